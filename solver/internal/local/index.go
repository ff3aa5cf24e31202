// Package local finds a node's neighbours in time that does not grow with the graph.
//
// By the definition, s(u,v) = c Σ W[a,u] W[b,v] s(a,b) over the in-neighbours a and b.
// The pairs with a = b count exactly 1, and decide most of a ranking. The others are
// summed by the steps of the series.
//
//	charge     what the source u puts on a node at a step: cᵗ·d·hₜ(u)
//	pull       to sum, for an in-neighbour b of a candidate, the charge one step beyond it; this makes step 2 exact
//	sample     some in-edges of a hub, which stand for all of them
//	sketch     gives the steps beyond 2, with a noise that grows with the walks' heaviest masses
//	trail      those heaviest masses of one node's walk, which are summed exactly and taken out of the sketch
//	own        what makes a node's similarity to itself exactly 1, whatever errors the above have
//	route      a node's out-edges to candidates, the most promising first
//	hint       a node b that heavy charge leads to; its route has candidates that share no in-neighbour with u
package local

import (
	"cmp"
	"context"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// ExactSteps is the steps that the sketch usually leaves out.
const ExactSteps = 2

// Effort bounds a query's work. As both parts grow, the search tends to an exact one.
type Effort struct {
	Budget int // out-edges that are followed from one node, in search of candidates
	Sample int // in-edges that stand for all of a hub's; trails also grow with it
	Depth  int // the last step of the trails; with ExactSteps there are none, and with 1 no pulls
}

// LeastBudget is the out-edges that every query follows. Only longer rows need an order.
const LeastBudget = 32

// Index is what all queries share.
type Index struct {
	*series.Series
	Rule   *topk.Rule
	Sketch *sketch.Sketch

	workers int
	effort  Effort
	trails  *trails // or nil
	own     []float32
	// Two independent samples of each hub's in-edges: for sources, and for candidates.
	sourceSample, candidateSample sparse.Matrix
	// routes has, for a long row of W, its candidates by falling score. It is empty where W is in that order.
	routes sparse.Matrix
	// leadBoost is the rule's boost, and 0 for the twins that another node stands for.
	leadBoost []float32
	ungrouped bool // no side has nodes of different groups
	// gain[t] is the most that a unit of charge on a node at step t+1 adds to a score along one path.
	gain [ExactSteps][]float32
}

// NewIndex returns an index that still needs SetEffort.
func NewIndex(ctx context.Context, s *series.Series, rule *topk.Rule, far *sketch.Sketch, workers int) (*Index, error) {
	x := &Index{Series: s, Rule: rule, Sketch: far, workers: workers, ungrouped: true, leadBoost: make([]float32, s.W.Nodes())}
	for v := far.Span.Lo; v < far.Span.Hi; v++ {
		x.ungrouped = x.ungrouped && rule.SameGroup(int32(v), int32(s.W.SideOf(int32(v)).Hi-1))
		if rule.Lead[v] == int32(v) {
			x.leadBoost[v] = rule.Boost[v]
		}
	}
	nearer := x.leadBoost
	for t := range x.gain {
		gain := make([]float32, s.W.Nodes())
		err := series.Rows(ctx, workers, s.W.After(far.Span, t+1), func(_, lo, hi int) {
			for a := lo; a < hi; a++ {
				cols, vals := s.W.Out.Row(int32(a))
				var best float32
				for k, v := range cols {
					if through := vals[k] * nearer[v]; through > best {
						best = through
					}
				}
				gain[a] = best
			}
		})
		if err != nil {
			return nil, err
		}
		x.gain[t], nearer = gain, gain
	}
	x.orderRoutes()
	return x, nil
}

// SetEffort must not be called while a query runs. It cuts the trails short, or leaves them out, where
// they would take more than room bytes.
func (x *Index) SetEffort(ctx context.Context, e Effort, room int64) error {
	before := x.effort
	x.effort = e
	if e.Sample == before.Sample && e.Depth == before.Depth {
		return nil
	}
	x.trails = nil
	if x.pulls() {
		x.sourceSample, x.candidateSample = x.sampleHubs(x.sourceEdges(), 1), x.sampleHubs(e.Sample, 2)
	}
	if e.Depth > ExactSteps {
		steps, err := x.followWalks(ctx, e.Depth, room-x.Bytes()-x.Sketch.Bytes())
		if err == nil && len(steps) >= ExactSteps {
			x.trails, err = x.newTrails(ctx, steps)
		}
		if err != nil {
			return err
		}
	}
	return x.findOwn(ctx)
}

// pulls reports whether step 2 is exact. With a small c the sketch can take it too.
func (x *Index) pulls() bool { return x.Sketch.First > ExactSteps }

// sourceEdges is the size of the sample for the source's own in-neighbours. Near-ties
// between their thin out-neighbours need more than a candidate's do, if they need trails.
func (x *Index) sourceEdges() int {
	const finer = 8
	if x.effort.Depth > ExactSteps {
		return finer * x.effort.Sample
	}
	return x.effort.Sample
}

// findOwn takes from 1 all that the later steps add to a node's similarity to itself.
// Any error in that, or in d, would reorder the near-ties around hubs.
func (x *Index) findOwn(ctx context.Context) error {
	x.own = make([]float32, x.W.Nodes())
	c := float32(x.Decay)
	return series.Rows(ctx, x.workers, x.W.After(x.Sketch.Span, 1), func(_, lo, hi int) {
		for a := lo; a < hi; a++ {
			far := x.Sketch.Before[a]
			if x.trails != nil {
				far += x.trails.squares[a]
			}
			x.own[a] = 1 - far/c
			if x.pulls() {
				x.own[a] -= c * kernel.Diagonal(x.W, int32(a), x.D)
			}
		}
	})
}

// sampleHubs draws one edge from each of size equal parts of every longer row of Wᵀ.
func (x *Index) sampleHubs(size int, stream uint64) sparse.Matrix {
	m := sparse.Matrix{Start: make([]int64, 1, x.W.Nodes()+1)}
	for b := range int32(x.W.Nodes()) {
		if cols, shares := x.W.In.Row(b); len(cols) > size {
			key, k, covered := series.Mix(^x.Keys[b]+stream), 0, float64(shares[0])
			for part := range size {
				at := (float64(part) + series.Uniform(series.Mix(key+uint64(part)*series.Golden))) / float64(size)
				for covered < at && k < len(cols)-1 {
					k++
					covered += float64(shares[k])
				}
				m.Add(cols[k], 1/float32(size))
			}
		}
		m.EndRow()
	}
	return m
}

// inRow is b's in-edges, or their sample if they are more than so many.
func (x *Index) inRow(sample *sparse.Matrix, most int, b int32) ([]int32, []float32) {
	if x.W.In.Len(b) > most {
		return sample.Row(b)
	}
	return x.W.In.Row(b)
}

func (x *Index) orderRoutes() {
	type route struct {
		node         int32
		share, score float32
	}
	falling := func(a, b route) int { return cmp.Compare(b.score, a.score) }
	x.routes.Start = make([]int64, 1, x.W.Nodes()+1)
	var row []route
	for a := range int32(x.W.Nodes()) {
		if cols, vals := x.W.Out.Row(a); len(cols) > LeastBudget && x.gain[0][a] > 0 {
			row = row[:0]
			for k, v := range cols {
				if x.leadBoost[v] > 0 {
					row = append(row, route{v, vals[k], vals[k] * x.leadBoost[v]})
				}
			}
			if len(row) < len(cols) || !slices.IsSortedFunc(row, falling) {
				slices.SortStableFunc(row, falling)
				for _, r := range row {
					x.routes.Add(r.node, r.share)
				}
			}
		}
		x.routes.EndRow()
	}
}

// route is the candidates that a refers to. If they are many, the best come first.
func (x *Index) route(a int32) ([]int32, []float32) {
	if x.W.Out.Len(a) > LeastBudget && x.routes.Len(a) > 0 {
		return x.routes.Row(a)
	}
	return x.W.Out.Row(a)
}

// Bytes is the size of the index's edges and trails.
func (x *Index) Bytes() int64 {
	bytes := 8 * int64(cap(x.routes.Col)+cap(x.sourceSample.Col)+cap(x.candidateSample.Col))
	if x.trails != nil {
		bytes += x.trails.bytes()
	}
	return bytes
}
