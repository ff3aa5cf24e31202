package sweep

import (
	"context"
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/topk"
)

// The sketch is read only for a shortlist of so many candidates for each place in
// a list, and so many more. Deflation leaves it a small part of any score.
const shortlistedPerPlace, shortlistedBesides = 1.5, 16

// Of the nodes that are not scanned, step 1 names so many for each place, and so many more.
const namedPerPlace, namedBesides = 3, 16

// offerMargin is how far an estimate may fall short of a score that enters another list.
const offerMargin = 1.25

// lister is the working memory that turns a sweep into lists.
type lister struct {
	weighed    []float32 // D times the sources' rows of the tail, a column for each
	row        []float32 // the same for one source
	minor      []float32 // its row of the minor tail, times D
	loaded     []float32 // and its sketch
	common     []uint8   // for evidence: the in-neighbours that each node of the side has in common with each source
	shortlists [Lanes]topk.Heap
	named      topk.Selector
	list       topk.Heap
	results    []topk.Result
	fallback   *Sweeper
}

// List calls emit for each source in turn. watch may be nil.
func (s *Sweeper) List(ctx context.Context, sources []int32, watch *topk.Watch, emit func(topk.Result)) error {
	scanned := s.Scanned
	if watch.WantsOffers() { // any list may take a source
		scanned = 0
	}
	for len(s.results) < len(sources) {
		s.results = append(s.results, topk.Result{})
	}
	var unserved, positions []int32
	for done := 0; done < len(sources); done += len(s.sources) {
		if err := s.sweep(ctx, sources[done:][:Together(s.W, sources[done:])], scanned); err != nil {
			return err
		}
		for _, lane := range s.listSwept(s.results[done:], watch) {
			unserved, positions = append(unserved, s.sources[lane]), append(positions, int32(done+lane))
		}
	}
	if len(unserved) > 0 { // they are few, so those of several sweeps share one
		s.Fallbacks += len(unserved)
		err := s.deep().List(ctx, unserved, watch, func(found topk.Result) {
			r := &s.results[positions[0]]
			r.List, r.Offers, positions = append(r.List[:0], found.List...), append(r.Offers[:0], found.Offers...), positions[1:]
		})
		if err != nil {
			return err
		}
	}
	for _, result := range s.results[:len(sources)] {
		emit(result)
	}
	return nil
}

// listSwept sets the results of the sources that have been swept. It returns the lanes that need the fallback.
func (s *Sweeper) listSwept(results []topk.Result, watch *topk.Watch) (unserved []int) {
	s.shortlist()
	var reached [Lanes][]int32
	if watch.WantsOffers() {
		reached = s.reached(watch)
	}
	for lane, u := range s.sources {
		s.focus(lane)
		if s.scanned != s.side {
			s.shortlistUnscanned(lane)
		}
		s.list.Reset(s.rule.K, s.rule.MinScore)
		shortlist := s.shortlists[lane].Sorted()
		for i, e := range shortlist {
			s.fetchAhead(shortlist, i)
			s.rule.Offer(&s.list, u, e.Node, s.score(lane, e.Node)*s.rule.Boost[e.Node])
		}
		r := &results[lane]
		r.List, r.Offers = append(r.List[:0], s.list.Sorted()...), r.Offers[:0]
		for _, v := range reached[lane] {
			r.Offers = append(r.Offers, topk.Entry{Node: v, Score: s.score(lane, v) * s.rule.Boost[u]})
		}
		if s.drowned(r.List) || s.scanned != s.side && len(r.List) < s.rule.K {
			unserved = append(unserved, lane)
		}
	}
	return unserved
}

// drowned reports whether the focused source's last score is lost in the sketch's noise.
// That is so for the odd node whose walk stays by itself, and hardly meets any other.
func (s *Sweeper) drowned(list []topk.Entry) bool {
	const mostNoise = 0.1 // as a part of the score
	if s.Sketch == nil || s.Fallback == 0 || len(list) == 0 {
		return false
	}
	last := list[len(list)-1]
	v, square := s.W.Inner[last.Node], kernel.Dot(s.loaded, s.loaded)
	s.Sketch.Load(s.loaded, v)
	return series.Sqrt(square*kernel.Dot(s.loaded, s.loaded)/float32(len(s.loaded)))*s.rule.Boost[v] > mostNoise*last.Score
}

func (s *Sweeper) deep() *Sweeper {
	if s.fallback == nil {
		s.fallback = New(Method{Series: s.Series, Depth: s.Fallback, Closed: true, Rounded: s.Rounded, Fold: s.Fold}, s.rule, Room{Workers: s.room.Workers, Steps: min(s.room.Steps, fallbackSteps)})
	}
	return s.fallback
}

// fallbackSteps keeps the buffers of a sweep that is seldom needed few.
const fallbackSteps = 4

func (s *Sweeper) shortlist() {
	size, least := int(shortlistedPerPlace*float64(s.rule.K))+shortlistedBesides, max(s.rule.MinScore/offerMargin, topk.Smallest)
	var floors [Lanes]float32
	for lane := range s.sources {
		s.shortlists[lane].Reset(size, least)
		floors[lane] = least
	}
	s.Each(&floors, func(lane int, v int32, score float32) {
		if s.rule.Candidate(s.sources[lane], v) {
			s.shortlists[lane].Offer(v, score)
			floors[lane] = s.shortlists[lane].Floor()
		}
	})
}

// shortlistUnscanned offers the focused lane's shortlist the best nodes by step 1.
func (s *Sweeper) shortlistUnscanned(lane int) {
	u := s.sources[lane]
	ins, shares := s.W.In.Row(u)
	nodes, sums := s.column.sum(&s.W.Out, ins, shares, 1, s.side)
	s.named.Weigh(nodes, sums, s.rule.Boost)
	named := slices.DeleteFunc(s.named.Best(namedPerPlace*s.rule.K+namedBesides), func(e topk.Entry) bool {
		return s.scanned.Has(e.Node) || !s.rule.Candidate(u, e.Node)
	})
	for _, e := range named {
		kernel.PrefetchRow(s.W.In.Row(e.Node))
		kernel.PrefetchValues(s.Tail.rows(int(e.Node), int(e.Node)+1))
	}
	for _, e := range named {
		v := e.Node
		estimate := s.Near(lane, v) + kernel.Dot(s.row, s.Tail.rows(int(v), int(v)+1))
		s.shortlists[lane].Offer(v, estimate*s.evidence(lane, v)*s.rule.Boost[v])
	}
}

// fetchAhead is called before scoring each of a shortlist in turn, with its position.
func (s *Sweeper) fetchAhead(shortlist []topk.Entry, at int) {
	const ahead = 3
	if at+ahead < len(shortlist) && s.Sketch != nil {
		v := shortlist[at+ahead].Node
		s.Sketch.Prefetch(v, s.Sketch.Width)
		kernel.PrefetchValues(s.Minor.rows(int(v), int(v)+1))
	}
}

// reached lists, for each source, the nodes whose lists hold it or may take it.
func (s *Sweeper) reached(watch *topk.Watch) (nodes [Lanes][]int32) {
	// A score enters where score·boost reaches the floor. FindAbove wants the node's part as a factor, and the lane's as a bound.
	bounds := [Lanes]float32(slices.Repeat([]float32{float32(math.Inf(1))}, Lanes))
	for lane, u := range s.sources {
		nodes[lane], bounds[lane] = append(nodes[lane], watch.Holders(u)...), 1/(offerMargin*s.rule.Boost[u])
	}
	for lo := s.side.Lo; lo < s.side.Hi; lo += series.RowsPerTask {
		hi := min(lo+series.RowsPerTask, s.side.Hi)
		var factors [series.RowsPerTask]float32
		for i, floor := range watch.Floor[lo:hi] {
			factors[i] = 1 / floor
		}
		rows, _ := s.estimate(lo, hi)
		eachAbove(rows, factors[:hi-lo], &bounds, func(row, lane int) { nodes[lane] = append(nodes[lane], int32(lo+row)) })
	}
	return nodes
}
