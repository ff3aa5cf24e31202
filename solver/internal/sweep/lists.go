package sweep

import (
	"context"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/topk"
)

// The sketch is read only for a shortlist of so many candidates for each place in
// a list, and so many more. Deflation leaves it a small part of any score.
const shortlistedPerPlace, shortlistedBesides = 1.5, 16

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
	list       topk.Heap
	results    []topk.Result
	fallback   *Sweeper
}

// List calls emit for each source in turn. watch may be nil.
func (s *Sweeper) List(ctx context.Context, sources []int32, watch *topk.Watch, emit func(topk.Result)) error {
	for len(s.results) < len(sources) {
		s.results = append(s.results, topk.Result{})
	}
	var unserved, positions []int32
	for done := 0; done < len(sources); done += len(s.sources) {
		if err := s.Sweep(ctx, sources[done:][:Together(s.W, sources[done:])]); err != nil {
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
		if s.drowned(r.List) {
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
	for lane, u := range s.sources {
		nodes[lane] = append(nodes[lane], watch.Holders(u)...)
	}
	for lo := s.side.Lo; lo < s.side.Hi; lo += series.RowsPerTask {
		s.eachTaker(lo, min(lo+series.RowsPerTask, s.side.Hi), &s.pieces[0], watch.Floor, offerMargin, func(lane int, v int32, _ float32) {
			nodes[lane] = append(nodes[lane], v)
		})
	}
	return nodes
}
