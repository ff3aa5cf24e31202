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
//	close call a score so near the last place's that the sketch's noise would decide; step 3 is then partly made exact
//	own        what makes a node's similarity to itself exactly 1, whatever errors the above have
//	hub        a busy node; under a boost, sweeps give the scores of the busiest
//	route      a node's out-edges to candidates, the most promising first
//	hint       a node b that heavy charge leads to; its route has candidates that share no in-neighbour with u
//	push       gives the list of a secluded source, whose walk stays on a few nodes, without the sketch
package local

import (
	"context"
	"math"
	"slices"

	"github.com/simrank/simrank/internal/base/pages"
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
	Hubs   *topk.Hubs // nil, or nodes whose scores are given, and which are therefore on no route

	workers int
	effort  Effort
	trails  *trails // or nil
	own     []float32
	// loudest is the most that a unit of walk on a node at step 1 adds to a score along one path through step 2.
	loudest []float32
	// Two independent samples of each hub's in-edges: for sources, and for candidates.
	sourceSample, candidateSample sparse.Matrix
	ones                          []float32 // as many as the longer of them has
	// routes has, for a row of W, its candidates and their shares times their boosts. Long rows
	// are by falling score. Without a boost, it is empty where the row of W will do.
	routes sparse.Matrix
	// leadBoost is the rule's boost, and 0 for the hubs and for the twins that another node stands for.
	leadBoost []float32
	listable  []uint64 // a bit for each node whose leadBoost is not 0
	ungrouped bool     // no side has nodes of different groups
	// gain[t] is the most that a unit of charge on a node at step t+1 adds to a score along one path.
	gain [ExactSteps][]float32
}

// NewIndex returns an index that still needs SetEffort.
func NewIndex(ctx context.Context, s *series.Series, rule *topk.Rule, far *sketch.Sketch, hubs *topk.Hubs, workers int) (*Index, error) {
	x := &Index{Series: s, Rule: rule, Sketch: far, Hubs: hubs, workers: workers, ungrouped: true, leadBoost: make([]float32, s.W.Nodes())}
	x.listable = make([]uint64, s.W.Nodes()/64+1)
	for v := far.Span.Lo; v < far.Span.Hi; v++ {
		x.ungrouped = x.ungrouped && rule.SameGroup(int32(v), int32(s.W.SideOf(int32(v)).Hi-1))
		if rule.Lead[v] == int32(v) && rule.Boost[v] > 0 && !hubs.Has(int32(v)) {
			x.leadBoost[v] = rule.Boost[v]
			x.listable[v/64] |= 1 << (v % 64)
		}
	}
	nearer := x.leadBoost
	for t := range x.gain {
		gain := make([]float32, s.W.Nodes())
		err := series.Rows(ctx, workers, s.W.After(far.Span, t+1), func(_, lo, hi int) {
			for a := lo; a < hi; a++ {
				gain[a] = largest(&s.W.Out, int32(a), nearer)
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

// largest is the largest term of a row's product with x.
func largest(m *sparse.Matrix, row int32, x []float32) float32 {
	var best uint32 // no term is negative, so their bits rise with them and need no branch
	cols, vals := m.Row(row)
	for k, v := range cols {
		best = max(best, math.Float32bits(vals[k]*x[v]))
	}
	return math.Float32frombits(best)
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
		x.ones = slices.Repeat([]float32{1}, x.sourceEdges())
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
	x.own, x.loudest = make([]float32, x.W.Nodes()), make([]float32, x.W.Nodes())
	c := float32(x.Decay)
	return series.Rows(ctx, x.workers, x.W.After(x.Sketch.Span, 1), func(_, lo, hi int) {
		for a := lo; a < hi; a++ {
			far := x.Sketch.Before[a]
			if x.trails != nil {
				far += x.trails.squares[x.Rule.Lead[a]]
			}
			x.own[a] = 1 - far/c
			if x.pulls() {
				x.own[a] -= c * kernel.Diagonal(x.W, int32(a), x.D)
				x.loudest[a] = c * c * largest(&x.W.In, int32(a), x.gain[1])
			}
		}
	})
}

func (x *Index) orderRoutes() {
	x.routes.Start = make([]int64, 1, x.W.Nodes()+1)
	if !x.Rule.Uniform {
		arcs := int(x.W.In.Arcs(x.Sketch.Span))
		x.routes.Col, x.routes.Val = pages.Make[int32](arcs)[:0], pages.Make[float32](arcs)[:0]
	}
	// W's own order will do where its values fall, and no twin takes up a place.
	ordered := x.Rule.Uniform && !x.W.Weighted
	var (
		row      []topk.Entry
		selector topk.Selector
	)
	for a := range int32(x.W.Nodes()) {
		cols, vals := x.W.Out.Row(a)
		row = row[:0]
		if x.gain[0][a] > 0 && (!x.Rule.Uniform || len(cols) > LeastBudget && (!ordered || slices.ContainsFunc(cols, x.unlisted))) {
			for k, v := range cols {
				if !x.unlisted(v) {
					row = append(row, topk.Entry{Node: v, Score: vals[k] * x.leadBoost[v]})
				}
			}
		}
		if len(row) > LeastBudget {
			selector.Sort(row)
		}
		for _, e := range row {
			x.routes.Add(e.Node, e.Score)
		}
		x.routes.EndRow()
	}
}

func (x *Index) unlisted(v int32) bool { return x.listable[v/64]>>(v%64)&1 == 0 }

// route is the nodes that a refers to, with their boosted shares. If they are many, the best come first.
func (x *Index) route(a int32) ([]int32, []float32) {
	if !x.Rule.Uniform || x.W.Out.Len(a) > LeastBudget && x.routes.Len(a) > 0 {
		return x.routes.Row(a)
	}
	return x.W.Out.Row(a)
}

// Bytes is the size of the index's edges, hubs and trails.
func (x *Index) Bytes() int64 {
	bytes := x.Hubs.Bytes() + 8*int64(cap(x.routes.Col)+cap(x.sourceSample.Col)+cap(x.candidateSample.Col))
	if x.trails != nil {
		bytes += x.trails.bytes()
	}
	return bytes
}
