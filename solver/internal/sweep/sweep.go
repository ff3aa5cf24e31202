// Package sweep scores 32 sources against every node, one vector lane each, by
// passing through the whole graph. A lane's result does not depend on the others.
package sweep

import (
	"context"
	"math/bits"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Lanes is the number of sources in one sweep.
const Lanes = kernel.PairLanes

// Method says which steps are summed exactly, and what stands for the rest.
type Method struct {
	*series.Series
	Depth int
	// Closed lets the last two steps stand for the rest.
	Closed bool
	// Rounded keeps the steps in float16, where the processor can. A pass waits for cache lines, so that nearly
	// halves its time. Scores are then right to about 0.03%, or to 10⁻¹¹ if that is more.
	Rounded bool
	// Tail, Minor and Sketch, where they are set, add up to the rest. The last two are read only for a shortlist.
	Tail, Minor Tail
	Sketch      *sketch.Sketch
	// Fold, if set, is swept in place of the graph.
	Fold *Fold
	// Fallback, if not 0, is the depth of a closed sweep for sources that the sketch cannot serve.
	Fallback int
}

// Tail is the matrix P·diag(D)·Pᵀ.
type Tail struct {
	First int       // the node of P's first row
	P     []float32 // rows of len(D) values
	D     []float32 // padded with zeros to a multiple of kernel.Lanes
	// Alone lets the tail list a pair whose walks did not meet within Depth.
	// Otherwise it could list pairs whose true score is zero.
	Alone bool
}

// Split cuts t in two, before a column.
func (t *Tail) Split(column int) (left, right Tail) {
	part := func(lo, hi int) Tail {
		nodes := len(t.P) / len(t.D)
		p := Tail{First: t.First, P: kernel.Alloc(nodes * (hi - lo)), D: t.D[lo:hi]}
		for i := range nodes {
			copy(p.P[i*(hi-lo):], t.P[i*len(t.D):][lo:hi])
		}
		return p
	}
	return part(0, column), part(column, len(t.D))
}

func (t *Tail) rows(lo, hi int) []float32 { return t.P[(lo-t.First)*len(t.D) : (hi-t.First)*len(t.D)] }

// Room is what a Sweeper may use.
type Room struct {
	Workers int // share the rows of each pass
	// Steps is the steps that are held at once: even, and at least 2. A
	// deeper series walks forward again for the earlier ones.
	Steps int
}

// Sweeper holds the buffers of one sweep at a time.
type Sweeper struct {
	Method
	// Peaks, if it is set, receives from a sweep each source's largest mass on one node in the last two steps.
	Peaks *[Lanes]float32
	// Fallbacks counts the sources for which List has needed a deeper sweep.
	Fallbacks int

	rule *topk.Rule
	room Room

	sources []int32
	side    sparse.Span // the sources'
	buffers [][]float32 // the memory of the blocks
	carry   []float32   // and of the sum over deeper steps, while the earlier ones are walked again
	near    block       // the exact steps' part of each score
	first   int         // the node of its first row
	column  column
	pieces  [][2][]float32 // for each worker
	lister
}

// New returns a Sweeper.
func New(m Method, rule *topk.Rule, room Room) *Sweeper {
	room.Workers = parallel.Workers(room.Workers)
	s := &Sweeper{Method: m, rule: rule, room: room, buffers: make([][]float32, room.Steps)}
	for range room.Workers {
		s.pieces = append(s.pieces, [2][]float32{kernel.Alloc(series.RowsPerTask * Lanes), kernel.Alloc(series.RowsPerTask * Lanes)})
	}
	return s
}

// buffer is where a step is kept. Steps 1 and 0 come last, and take the places of 3 and 2.
func (s *Sweeper) buffer(step int) *[]float32 {
	slot := max(step-2, step%2) % s.room.Steps
	if s.W.Split > 0 { // the two sides' rows do not overlap
		slot /= 2
	}
	return &s.buffers[slot]
}

// walksAt is the block for where the walks are at a step.
func (s *Sweeper) walksAt(step int) block { return s.blockIn(s.buffer(step), s.W.Nodes(), 1) }

// sumAt is the block for the sum from a step on. It replaces the walks of that step.
func (s *Sweeper) sumAt(step int) block {
	return s.blockIn(s.buffer(step), s.W.Nodes(), s.weightFrom(step))
}

func (s *Sweeper) span(step int) sparse.Span { return s.W.After(s.side, step) }

func (s *Sweeper) weight(step int) float32 {
	if s.Closed {
		return s.ClosedWeight(step, s.Depth)
	}
	return s.Weight(step)
}

// weightFrom bounds the sum from a step on, since no mass and no d is above 1.
func (s *Sweeper) weightFrom(step int) float64 {
	return float64(s.Weight(max(step, 1))) / (1 - s.Decay)
}

// eachPiece gives do two pieces of working memory for some rows. Sweep reports a cancellation.
func (s *Sweeper) eachPiece(ctx context.Context, span sparse.Span, do func(lo, hi int, piece, spare []float32)) {
	_ = series.Rows(ctx, s.room.Workers, span, func(worker, lo, hi int) {
		do(lo, hi, s.pieces[worker][0][:(hi-lo)*Lanes], s.pieces[worker][1][:(hi-lo)*Lanes])
	})
}

// product sets dst to some rows of m·x. A nil x is zero.
func product(dst []float32, m *sparse.Matrix, lo, hi int, x block) {
	if x == nil {
		clear(dst)
	} else {
		x.SparseMul(dst, m, lo, hi)
	}
}

// multiply sets some rows of dst to m·x.
func (s *Sweeper) multiply(ctx context.Context, dst block, span sparse.Span, m *sparse.Matrix, x block) {
	if x == nil {
		dst.Clear(span.Lo, span.Hi)
		return
	}
	s.eachPiece(ctx, span, func(lo, hi int, piece, _ []float32) {
		x.SparseMul(piece, m, lo, hi)
		dst.Store(lo, hi, piece)
	})
}

// Sweep scores at most Lanes sources, which are on one side.
func (s *Sweeper) Sweep(ctx context.Context, sources []int32) error {
	s.sources, s.side = sources, s.W.SideOf(sources[0])
	if s.column.sums == nil {
		s.column.sums = kernel.Alloc(s.W.Nodes())
	}
	if s.Fold != nil {
		s.near, s.first = s.sweepFolded(ctx), s.side.Lo
	} else {
		s.near = s.sweepWhole(ctx)
	}
	s.prepare()
	return ctx.Err()
}

func (s *Sweeper) sweepWhole(ctx context.Context) block {
	var sum block
	switch {
	case s.Depth == 2 && s.Peaks == nil: // the walks need not be stored
		sum = s.addFirstStep(ctx, s.secondStep(s.sumAt(2), s.weight(2), s.D))
	case s.Depth > 0:
		sum = s.addFirstStep(ctx, s.sumFromDeepest(ctx))
	}
	near := s.sumAt(0)
	s.multiply(ctx, near, s.side, &s.W.In, sum)
	return near
}

// sumFromDeepest is Horner's rule down to step 2.
func (s *Sweeper) sumFromDeepest(ctx context.Context) (sum block) {
	for last := s.Depth; last >= 2; last -= s.room.Steps {
		if sum != nil {
			holder := s.buffer(last + 1)
			s.carry, *holder = *holder, s.carry
		}
		s.forward(ctx, last)
		if last == s.Depth {
			s.clearPeaks()
			s.raisePeaks(s.walksAt(last), s.span(last))
			s.raisePeaks(s.walksAt(max(last-1, 2)), s.span(max(last-1, 2)))
		}
		for step := last; step > max(1, last-s.room.Steps); step-- {
			sum = s.addStep(ctx, step, sum)
		}
	}
	return sum
}

// secondStep sets dst to factor times the walks at step 2, and times d if that is set. They are so thin that they go edge by edge.
func (s *Sweeper) secondStep(dst block, factor float32, d []float32) block {
	dst.Clear(s.side.Lo, s.side.Hi)
	for lane, u := range s.sources {
		ins, shares := s.W.In.Row(u)
		nodes, masses := s.column.sum(&s.W.In, ins, shares, factor, s.side)
		for i := 0; i < len(nodes) && d != nil; i++ {
			masses[i] *= d[nodes[i]]
		}
		dst.AddToColumn(lane, nodes, masses)
	}
	return dst
}

// forward computes where the walks are at each step from 2 to last.
func (s *Sweeper) forward(ctx context.Context, last int) {
	s.secondStep(s.walksAt(2), 1, nil)
	for step := 3; step <= last; step++ {
		s.multiply(ctx, s.walksAt(step), s.span(step), &s.W.Out, s.walksAt(step-1))
	}
}

// addStep turns the walks at a step into its term plus Wᵀ·deeper.
func (s *Sweeper) addStep(ctx context.Context, step int, deeper block) block {
	walks, sum, weight := s.walksAt(step), s.sumAt(step), s.weight(step)
	s.eachPiece(ctx, s.span(step), func(lo, hi int, piece, masses []float32) {
		product(piece, &s.W.In, lo, hi, deeper)
		walks.Load(masses, lo, hi)
		s.AddTerm(piece, masses, lo, hi, weight)
		sum.Store(lo, hi, piece)
	})
	return sum
}

// addFirstStep is addStep for step 1, whose walks are the sources' own rows.
func (s *Sweeper) addFirstStep(ctx context.Context, deeper block) block {
	sum, weight := s.sumAt(1), s.weight(1)
	s.multiply(ctx, sum, s.span(1), &s.W.In, deeper)
	for lane, u := range s.sources {
		ins, shares := s.W.In.Row(u)
		terms := s.column.values[:0]
		for k, a := range ins {
			terms = append(terms, weight*shares[k]*s.D[a])
		}
		sum.AddToColumn(lane, ins, terms)
		s.column.values = terms
	}
	return sum
}

func (s *Sweeper) clearPeaks() {
	for lane := 0; lane < Lanes && s.Peaks != nil; lane++ {
		s.Peaks[lane] = topk.Smallest
	}
}

var ones = slices.Repeat([]float32{1}, series.RowsPerTask)

func (s *Sweeper) raisePeaks(walks block, span sparse.Span) {
	for lo := span.Lo; lo < span.Hi && s.Peaks != nil; lo += series.RowsPerTask {
		rows, piece := min(series.RowsPerTask, span.Hi-lo), s.pieces[0][0]
		walks.Load(piece, lo, lo+rows)
		eachAbove(piece, ones[:rows], s.Peaks, func(row, lane int) { s.Peaks[lane] = piece[row*Lanes+lane] })
	}
}

// eachAbove visits the values of a piece that, times their row's factor, reach their lane's floor. visit may raise that.
func eachAbove(piece, factors []float32, floors *[Lanes]float32, visit func(row, lane int)) {
	for row := 0; row < len(factors); row++ {
		skipped, lanes := kernel.FindAbove(piece[row*Lanes:], factors[row:], floors)
		for row += skipped; lanes != 0; lanes &= lanes - 1 {
			visit(row, bits.TrailingZeros32(lanes))
		}
	}
}
