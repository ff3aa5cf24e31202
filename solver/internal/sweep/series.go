// Package sweep scores 16 sources against every node, one vector lane each, by
// passing through the whole graph. A lane's result does not depend on the others.
package sweep

import (
	"context"
	"math"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/tail"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Lanes is the number of sources in one sweep.
const Lanes = kernel.Lanes

// KeptLevels bounds the steps held in memory. A deeper series walks forward again for the earlier ones.
const KeptLevels = 10

const rowsPerTask = 512

// Series is s = Σₜ cᵗ (Wᵀ)ᵗ (d ∘ Wᵗe) for t from 1 to Depth, and a rest.
type Series struct {
	Decay    float64
	Depth    int
	Diagonal []float32 // d
	First    []float32 // if set, takes the place of d in the first step; see Fit
	// Last takes the place of d in the last step, and Tail is the rest. Without
	// them the last two terms are continued as a geometric series, which is
	// right once the walks have mixed, and keeps apart the sides of a bipartite graph.
	Last []float32
	Tail tail.Tail
	// TailAlone lets the tail list a pair whose walks did not meet within Depth.
	// Otherwise it could list pairs whose true score is zero.
	TailAlone bool
}

// term returns the weights of step t, and a factor on them.
func (s *Series) term(t int) ([]float32, float32) {
	factor := math.Pow(s.Decay, float64(t))
	switch {
	case s.First != nil && t == 1:
		return s.First, float32(factor)
	case s.Last != nil && t == s.Depth:
		return s.Last, float32(factor)
	case s.Last == nil && t >= s.Depth-1:
		factor /= 1 - s.Decay*s.Decay
	}
	return s.Diagonal, float32(factor)
}

// Sweeper holds the buffers of one sweep at a time.
type Sweeper struct {
	w       *sparse.Transition
	series  *Series
	rule    *topk.Rule
	workers int

	sources      []int32
	levels       [KeptLevels][]float32 // step t is in levels[t % KeptLevels]
	carry        []float32
	near, scores []float32
	scratch      [][]float32 // for each worker
	heaps        [Lanes]topk.Heap
}

// New returns a Sweeper that spreads the rows of each pass over workers.
func New(w *sparse.Transition, series *Series, rule *topk.Rule, workers int) *Sweeper {
	s := &Sweeper{w: w, series: series, rule: rule, workers: parallel.Workers(workers)}
	for range s.workers {
		s.scratch = append(s.scratch, kernel.Alloc(min(rowsPerTask, w.Nodes())*Lanes))
	}
	return s
}

// Blocks cuts sources into blocks of Lanes and calls do on each, in parallel.
// do can fail only by cancellation, which Blocks reports.
func Blocks(ctx context.Context, w *sparse.Transition, series *Series, rule *topk.Rule, sources, workers int, do func(s *Sweeper, lo, hi int)) error {
	count, each := Split(w, workers)
	sweepers := make([]*Sweeper, count)
	return parallel.Chunks(ctx, count, sources, Lanes, func(worker, lo, hi int) {
		if sweepers[worker] == nil {
			sweepers[worker] = New(w, series, rule, each)
		}
		do(sweepers[worker], lo, hi)
	})
}

// Split divides workers between sweepers and the rows of each. Small graphs
// cannot fill a pass with work; large ones cannot afford buffers for each worker.
func Split(w *sparse.Transition, workers int) (sweepers, each int) {
	if w.Nodes() < 50_000 {
		return parallel.Workers(workers), 1
	}
	return 1, parallel.Workers(workers)
}

func (s *Sweeper) block(buffer *[]float32) []float32 {
	if *buffer == nil {
		*buffer = kernel.Alloc(s.w.Nodes() * Lanes)
	}
	return *buffer
}

func (s *Sweeper) level(t int) []float32 { return s.block(&s.levels[t%KeptLevels]) }

// rows runs do over all rows, the longest first so that the workers end together.
func (s *Sweeper) rows(ctx context.Context, do func(worker, lo, hi int)) error {
	n := s.w.Nodes()
	return parallel.Chunks(ctx, s.workers, n, rowsPerTask, func(worker, lo, hi int) { do(worker, n-hi, n-lo) })
}

// Sweep scores at most Lanes sources.
func (s *Sweeper) Sweep(ctx context.Context, sources []int32) error {
	s.sources = sources
	var sum []float32 // Horner's rule, from the deepest step
	for last := s.series.Depth; last > 0; last -= KeptLevels {
		if sum != nil {
			copy(s.block(&s.carry), sum)
			sum = s.carry
		}
		if err := s.forward(ctx, last); err != nil {
			return err
		}
		for t := last; t > max(0, last-KeptLevels); t-- {
			if err := s.backward(ctx, t, sum); err != nil {
				return err
			}
			sum = s.level(t)
		}
	}
	if err := s.finish(ctx, sum); err != nil {
		return err
	}
	if s.rule.Evidence {
		s.applyEvidence()
	}
	return nil
}

// forward computes the walks' distributions up to step last.
func (s *Sweeper) forward(ctx context.Context, last int) error {
	for t := 1; t <= last; t++ {
		if err := s.step(ctx, t); err != nil {
			return err
		}
	}
	return nil
}

// step computes step t from the one before. The first two are still sparse.
func (s *Sweeper) step(ctx context.Context, t int) error {
	h := s.level(t)
	if t > 2 {
		before := s.level(t - 1)
		return s.rows(ctx, func(_, lo, hi int) { kernel.SparseMul(h[lo*Lanes:hi*Lanes], &s.w.Out, lo, hi, before, Lanes) })
	}
	clear(h)
	for lane, u := range s.sources {
		if t == 1 {
			s.spread(h[lane:], u, 1)
			continue
		}
		cols, vals := s.w.In.Row(u)
		for k, a := range cols {
			s.spread(h[lane:], a, vals[k])
		}
	}
	return ctx.Err()
}

func (s *Sweeper) spread(lane []float32, from int32, mass float32) {
	cols, vals := s.w.In.Row(from)
	for k, x := range cols {
		lane[int(x)*Lanes] += mass * vals[k]
	}
}

// backward turns step t's distribution into its term plus Wᵀ·deeper.
func (s *Sweeper) backward(ctx context.Context, t int, deeper []float32) error {
	h := s.level(t)
	weights, factor := s.series.term(t)
	return s.rows(ctx, func(worker, lo, hi int) {
		pulled := s.scratch[worker][:(hi-lo)*Lanes]
		if deeper == nil {
			clear(pulled)
		} else {
			kernel.SparseMul(pulled, &s.w.In, lo, hi, deeper, Lanes)
		}
		kernel.ScaleRowsAdd(h[lo*Lanes:hi*Lanes], weights[lo:hi], factor, pulled)
	})
}

// finish takes the last step back and adds the tail, for the nodes that may be listed.
func (s *Sweeper) finish(ctx context.Context, sum []float32) error {
	rest := &s.series.Tail
	width := len(rest.D)
	weighed := make([]float32, width*Lanes)
	for lane, u := range s.sources {
		for i, p := range rest.Row(u) {
			weighed[i*Lanes+lane] = p * rest.D[i]
		}
	}
	// Steps 2 and 3 are spent by now, so their buffers are free.
	s.near, s.scores = s.level(2), s.level(2)
	if width > 0 {
		s.scores = s.level(3)
	}
	return s.rows(ctx, func(_, lo, hi int) {
		if lo = max(lo, int(s.rule.First)); lo >= hi {
			return
		}
		near, scores := s.near[lo*Lanes:hi*Lanes], s.scores[lo*Lanes:hi*Lanes]
		if sum != nil {
			kernel.SparseMul(near, &s.w.In, lo, hi, sum, Lanes)
		}
		if width > 0 {
			copy(scores, near)
			kernel.MulAdd(scores, rest.P[lo*width:hi*width], weighed, hi-lo, width, Lanes)
		}
	})
}

func (s *Sweeper) applyEvidence() {
	common := s.level(1)
	clear(common)
	for lane, u := range s.sources {
		ins, _ := s.w.In.Row(u)
		for _, a := range ins {
			outs, _ := s.w.Out.Row(a)
			for _, v := range outs {
				common[int(v)*Lanes+lane]++
			}
		}
	}
	for i, count := range common {
		s.scores[i] *= topk.Evidence(int(count))
	}
}
