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
	results    [Lanes]topk.Result
	fallback   *Sweeper
}

// prepare readies the rest of the scores, once the exact steps are summed.
func (s *Sweeper) prepare() {
	if s.weighed == nil {
		s.weighed, s.row = kernel.Alloc(len(s.Tail.D)*Lanes), make([]float32, len(s.Tail.D))
		if s.Sketch != nil {
			s.loaded = make([]float32, s.Sketch.Width)
		}
	}
	for lane, u := range s.sources {
		for i, p := range s.Tail.rows(int(u), int(u)+1) {
			s.weighed[i*Lanes+lane] = p * s.Tail.D[i]
		}
	}
	if !s.rule.Evidence {
		return
	}
	s.common = append(s.common[:0], make([]uint8, s.side.Len()*Lanes)...)
	for lane, u := range s.sources {
		ins, _ := s.W.In.Row(u)
		for _, a := range ins {
			outs, _ := s.W.Out.Row(a)
			for _, v := range outs {
				count := &s.common[(int(v)-s.side.Lo)*Lanes+lane]
				*count = min(*count, math.MaxUint8-1) + 1
			}
		}
	}
}

// estimate is the rows lo to hi of the scores, without the sketch and the boost.
func (s *Sweeper) estimate(lo, hi int) []float32 {
	rows := s.pieces[0][0][:(hi-lo)*Lanes]
	s.near.Load(rows, lo-s.first, hi-s.first)
	if len(s.Tail.D) > 0 {
		kernel.MulAdd(rows, s.Tail.rows(lo, hi), s.weighed, hi-lo, len(s.Tail.D), Lanes)
	}
	if s.rule.Evidence {
		for i, count := range s.common[(lo-s.side.Lo)*Lanes : (hi-s.side.Lo)*Lanes] {
			rows[i] *= topk.Evidence(int(count))
		}
	}
	return rows
}

// Each visits the listable nodes whose score, without the sketch, reaches their
// lane's floor. They include the source. visit may raise the floors.
func (s *Sweeper) Each(floors *[Lanes]float32, visit func(lane int, v int32, score float32)) {
	for lane := len(s.sources); lane < Lanes; lane++ {
		floors[lane] = float32(math.Inf(1))
	}
	pieces := (s.side.Len() + series.RowsPerTask - 1) / series.RowsPerTask
	for piece := range pieces {
		if !s.rule.Uniform { // the likely winners go first, and raise the floors at once
			piece = pieces - 1 - piece
		}
		lo := s.side.Lo + piece*series.RowsPerTask
		hi := min(lo+series.RowsPerTask, s.side.Hi)
		rows, boosts := s.estimate(lo, hi), s.rule.Boost[lo:hi]
		eachAbove(rows, boosts, floors, func(row, lane int) {
			if len(s.Tail.D) == 0 || s.Tail.Alone || s.Near(lane, int32(lo+row)) > 0 {
				visit(lane, int32(lo+row), rows[row*Lanes+lane]*boosts[row])
			}
		})
	}
}

// Near is the exact steps' part of a source's similarity to v.
func (s *Sweeper) Near(lane int, v int32) float32 {
	if !s.side.Has(v) {
		return 0
	}
	return s.near.At(int(v)-s.first, lane)
}

// focus makes score serve one lane.
func (s *Sweeper) focus(lane int) {
	for i := range s.row {
		s.row[i] = s.weighed[i*Lanes+lane]
	}
	s.minor = s.minor[:0]
	for i, p := range s.Minor.rows(int(s.sources[lane]), int(s.sources[lane])+1) {
		s.minor = append(s.minor, p*s.Minor.D[i])
	}
	if s.Sketch != nil {
		s.Sketch.Load(s.loaded, s.sources[lane])
	}
}

// score is a pair's whole score, without the boost.
func (s *Sweeper) score(lane int, v int32) float32 {
	score := s.Near(lane, v)
	if !s.side.Has(v) || score == 0 && !s.Tail.Alone {
		return 0
	}
	rest := kernel.Dot(s.row, s.Tail.rows(int(v), int(v)+1)) + kernel.Dot(s.minor, s.Minor.rows(int(v), int(v)+1))
	if s.Sketch != nil { // the far steps cannot be negative, nor the sum above c
		rest = min(max(rest+s.Sketch.Dot(s.loaded, v), 0), float32(s.Decay)-score)
	}
	score += rest
	if s.rule.Evidence {
		score *= topk.Evidence(int(s.common[(int(v)-s.side.Lo)*Lanes+lane]))
	}
	return score
}

// List calls emit for each source in turn. watch may be nil.
func (s *Sweeper) List(ctx context.Context, sources []int32, watch *topk.Watch, emit func(topk.Result)) error {
	for len(sources) > 0 {
		count := Together(s.W, sources)
		if err := s.Sweep(ctx, sources[:count]); err != nil {
			return err
		}
		if err := s.listSwept(ctx, watch); err != nil {
			return err
		}
		for _, result := range s.results[:count] {
			emit(result)
		}
		sources = sources[count:]
	}
	return nil
}

// listSwept sets the results of the sources that have been swept.
func (s *Sweeper) listSwept(ctx context.Context, watch *topk.Watch) error {
	s.shortlist()
	var reached [Lanes][]int32
	if watch != nil {
		reached = s.reached(watch)
	}
	var drowned []int32
	var lanes []int
	for lane, u := range s.sources {
		s.focus(lane)
		s.list.Reset(s.rule.K, s.rule.MinScore)
		for _, e := range s.shortlists[lane].Sorted() {
			s.rule.Offer(&s.list, u, e.Node, s.score(lane, e.Node)*s.rule.Boost[e.Node])
		}
		r := &s.results[lane]
		r.List, r.Offers = append(r.List[:0], s.list.Sorted()...), r.Offers[:0]
		for _, v := range reached[lane] {
			r.Offers = append(r.Offers, topk.Entry{Node: v, Score: s.score(lane, v) * s.rule.Boost[u]})
		}
		if s.drowned(r.List) {
			drowned, lanes = append(drowned, u), append(lanes, lane)
		}
	}
	if len(drowned) == 0 {
		return nil
	}
	s.Fallbacks++
	return s.deep().List(ctx, drowned, watch, func(found topk.Result) {
		r := &s.results[lanes[0]]
		r.List, r.Offers, lanes = append(r.List[:0], found.List...), append(r.Offers[:0], found.Offers...), lanes[1:]
	})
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

// reached lists, for each source, the nodes whose lists hold it or may take it.
func (s *Sweeper) reached(watch *topk.Watch) (nodes [Lanes][]int32) {
	// A score enters where score·boost reaches the floor. FindAbove wants the node's part as a factor, and the lane's as a bound.
	bounds := [Lanes]float32(slices.Repeat([]float32{float32(math.Inf(1))}, Lanes))
	for lane, u := range s.sources {
		nodes[lane], bounds[lane] = append(nodes[lane], watch.Holders(u)...), 1/(offerMargin*s.rule.Boost[u])
	}
	for lo := s.side.Lo; lo < s.side.Hi; lo += series.RowsPerTask {
		hi := min(lo+series.RowsPerTask, s.side.Hi)
		factors := s.pieces[0][1][:hi-lo]
		for i, floor := range watch.Floor[lo:hi] {
			factors[i] = 1 / floor
		}
		eachAbove(s.estimate(lo, hi), factors, &bounds, func(row, lane int) { nodes[lane] = append(nodes[lane], int32(lo+row)) })
	}
	return nodes
}
