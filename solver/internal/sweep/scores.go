package sweep

import (
	"math"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/topk"
)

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

// estimate is the rows lo to hi of the scores, without the sketch and the boost, and their exact part.
func (s *Sweeper) estimate(lo, hi int, pieces *[2][]float32) (rows, near []float32) {
	near = pieces[0][:(hi-lo)*Lanes]
	s.near.Load(near, lo-s.first, hi-s.first)
	rows = near
	if len(s.Tail.D) > 0 {
		rows = pieces[1][:len(near)]
		copy(rows, near)
		kernel.MulAdd(rows, s.Tail.rows(lo, hi), s.weighed, hi-lo, len(s.Tail.D), Lanes)
	}
	if s.rule.Evidence {
		for i, count := range s.common[(lo-s.side.Lo)*Lanes : (hi-s.side.Lo)*Lanes] {
			rows[i] *= topk.Evidence(int(count))
		}
	}
	return rows, near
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
		rows, near := s.estimate(lo, hi, &s.pieces[0])
		boosts := s.rule.Boost[lo:hi]
		eachAbove(rows, boosts, floors, func(row, lane int) {
			if near[row*Lanes+lane] > 0 || s.Tail.Alone {
				visit(lane, int32(lo+row), rows[row*Lanes+lane]*boosts[row])
			}
		})
	}
}

// eachTaker visits the nodes from lo to hi whose floor a source reaches, with its own boost and a margin.
func (s *Sweeper) eachTaker(lo, hi int, pieces *[2][]float32, floors []float32, margin float32, visit func(lane int, v int32, score float32)) {
	// FindAbove wants the node's part of that as a factor, and the lane's as a bound.
	var factors [series.RowsPerTask]float32
	var bounds [Lanes]float32
	for i, floor := range floors[lo:hi] {
		factors[i] = 1 / floor
	}
	for lane := range bounds {
		bounds[lane] = float32(math.Inf(1))
		if lane < len(s.sources) {
			bounds[lane] = 1 / (margin * s.rule.Boost[s.sources[lane]])
		}
	}
	rows, _ := s.estimate(lo, hi, pieces)
	eachAbove(rows, factors[:hi-lo], &bounds, func(row, lane int) { visit(lane, int32(lo+row), rows[row*Lanes+lane]) })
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
	return (score + rest) * s.evidence(lane, v)
}

func (s *Sweeper) evidence(lane int, v int32) float32 {
	if !s.rule.Evidence {
		return 1
	}
	return topk.Evidence(int(s.common[(int(v)-s.side.Lo)*Lanes+lane]))
}
