package local

import (
	"context"
	"math"
	"slices"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/sparse"
)

const (
	// A trail keeps the masses whose part of the walk's square, cᵗh², is at least (lightest/sample)².
	lightest = 2.5
	// nodesPerTask rows of a step are made together.
	nodesPerTask = 2048
)

// trails holds the heavy masses of each in-neighbour's walk beyond step 2, as entries
// √(cᵗd)·h. A *spot* is a step and a node, numbered among those that occur.
type trails struct {
	spots    sparse.Matrix // a row for each lead
	lead     []int32
	visitors visitors       // of each spot
	echoes   visitors       // of each node at step 2
	sketch   *sketch.Sketch // of the trails alone, to take them out of the whole sketch
	squares  []float32      // what a node's trail adds to its far steps' square, less what its sketch takes away

	third      []int32 // the nodes of the first spots, which are those of step 3
	placeThird func(node int32) sketch.Place
}

// of is a node's trail.
func (t *trails) of(a int32) ([]int32, []float32) { return t.spots.Row(t.lead[a]) }

func (t *trails) bytes() int64 {
	return 8*int64(len(t.spots.Col)+len(t.spots.Start)) + 4*int64(len(t.third)) + t.visitors.bytes() + t.echoes.bytes() + t.sketch.Bytes()
}

// step is the heavy masses of every lead's walk after some steps, in pieces of nodesPerTask rows.
type step []sparse.Matrix

func (s step) row(a int32) ([]int32, []float32) { return s[a/nodesPerTask].Row(a % nodesPerTask) }

// followWalks returns the heavy part of steps 1 to depth, or of as many as have any and fit in room bytes.
func (x *Index) followWalks(ctx context.Context, depth int, room int64) (steps []step, err error) {
	const bytesPerEntry = 20 // in its step, among the spots and, for some, among the visitors
	var last step
	for at := 1; at <= depth; at++ {
		var entries int64
		last, entries, err = x.nextStep(ctx, last, lightest/float32(x.effort.Sample)/series.Sqrt(x.Weight(at)))
		room -= bytesPerEntry * entries
		if err != nil || room < 0 || at > ExactSteps && entries == 0 {
			break
		}
		steps = append(steps, last)
	}
	return steps, err
}

// newTrails makes trails from the steps that followWalks returned. A source's step t is its in-neighbours' step t−1.
func (x *Index) newTrails(ctx context.Context, steps []step) (*trails, error) {
	n, across := x.W.Nodes(), x.W.After(x.Sketch.Span, 1)
	t, roots := &trails{lead: x.Rule.Lead}, sketch.Roots(x.D)
	// A lead needs a trail if it, or a twin, refers to some node.
	needed := make([]bool, n)
	for a := int32(across.Lo); a < int32(across.Hi); a++ {
		needed[t.lead[a]] = needed[t.lead[a]] || x.W.Out.Len(a) > 0
	}
	layers := make([]layer, len(steps)-ExactSteps)
	parts := make([]visitors, len(layers))
	err := parallel.Chunks(ctx, x.workers, len(layers)+1, 1, func(_, task, _ int) {
		if task == 0 {
			t.echoes = x.newVisitors(steps[ExactSteps-1], n, func(node int32) (int32, float32) { return node, 1 })
			return
		}
		at, l := ExactSteps+task, &layers[task-1]
		*l = x.newLayer(steps[at-2], at, needed)
		parts[task-1] = x.newVisitors(steps[at-1], len(l.places), func(node int32) (int32, float32) { return l.spotOf[node], l.scale * roots[node] })
	})
	if err != nil {
		return nil, err
	}
	t.visitors = joined(parts)
	if len(layers) > 0 {
		t.third, t.placeThird = layers[0].nodes, x.Sketch.Placer(x.Series, ExactSteps+1)
	}
	start := pages.Make[int64](n + 1)
	for a := range int32(n) {
		start[a+1] = start[a]
		for i := 0; i < len(layers) && needed[a]; i++ {
			cols, _ := layers[i].row(a)
			start[a+1] += int64(len(cols))
		}
	}
	t.spots = sparse.Matrix{Start: start, Col: pages.Make[int32](int(start[n])), Val: pages.Make[float32](int(start[n]))}
	err = series.Rows(ctx, x.workers, across, func(_, lo, hi int) {
		next, first := slices.Clone(start[lo:hi]), int32(0)
		for _, l := range layers {
			for a := lo; a < hi; a++ {
				cols, vals := l.row(int32(a))
				for k := 0; k < len(cols) && needed[a]; k++ {
					at := next[a-lo]
					t.spots.Col[at], t.spots.Val[at], next[a-lo] = first+l.spotOf[cols[k]], l.scale*roots[cols[k]]*vals[k], at+1
				}
			}
			first += int32(len(l.places))
		}
	})
	if err != nil {
		return nil, err
	}
	var places []sketch.Place
	for _, l := range layers {
		places = append(places, l.places...)
	}
	return t, x.sketchTrails(ctx, t, places)
}

// layer is the spots of one step of the series, numbered from 0.
type layer struct {
	step           // the in-neighbours' masses
	scale  float32 // √cᵗ
	spotOf []int32 // for each node, or none
	nodes  []int32 // for each spot
	places []sketch.Place
}

func (x *Index) newLayer(masses step, at int, needed []bool) layer {
	l, placer := layer{step: masses, scale: series.Sqrt(x.Weight(at)), spotOf: slices.Repeat([]int32{none}, len(needed))}, x.Sketch.Placer(x.Series, at)
	for a, is := range needed {
		cols, _ := masses.row(int32(a))
		for k := 0; k < len(cols) && is; k++ {
			if node := cols[k]; l.spotOf[node] == none {
				l.spotOf[node] = int32(len(l.nodes))
				l.nodes, l.places = append(l.nodes, node), append(l.places, placer(node))
			}
		}
	}
	return l
}

// nextStep uses hₜ₊₁(a) = Σ W[i,a]·hₜ(i). Unlike a walk forward, that finds the mass
// which scatters from a hub and returns to it. Without before, it is the first step.
func (x *Index) nextStep(ctx context.Context, before step, least float32) (next step, entries int64, err error) {
	n := x.W.Nodes()
	next = make(step, (n+nodesPerTask-1)/nodesPerTask)
	type scratch struct {
		sum    series.Vector
		masses []series.Mass
		rows   sparse.Matrix
	}
	workers := make([]scratch, parallel.Workers(x.workers))
	lead, occupied := x.Rule.Lead, make([]bool, n) // most rows are empty, and this fits in the cache
	for a := 0; a < n && before != nil; a++ {
		occupied[a] = before[lead[a]/nodesPerTask].Len(lead[a]%nodesPerTask) > 0
	}
	err = parallel.Chunks(ctx, x.workers, n, nodesPerTask, func(worker, lo, hi int) {
		s := &workers[worker]
		if s.sum.Value == nil {
			s.sum.Value = kernel.Alloc(n)
		}
		s.rows.Reset()
		for a := int32(lo); a < int32(hi); a++ {
			ins, shares := x.W.In.Row(a)
			if lead[a] != a {
				ins = nil
			}
			for k, i := range ins {
				if before == nil && shares[k] >= least {
					s.rows.Add(i, shares[k])
				} else if occupied[i] {
					cols, vals := before.row(lead[i])
					s.sum.Add(cols, vals, shares[k])
				}
			}
			s.masses = s.sum.Drain(s.masses[:0])
			for _, e := range s.masses {
				if e.Value >= least {
					s.rows.Add(e.Node, e.Value)
				}
			}
			s.rows.EndRow()
		}
		next[lo/nodesPerTask] = s.rows.Clone()
	})
	for _, piece := range next {
		entries += int64(len(piece.Col))
	}
	return next, entries, err
}

// sketchTrails fills t.sketch and t.squares.
func (x *Index) sketchTrails(ctx context.Context, t *trails, places []sketch.Place) error {
	t.sketch, t.squares = x.Sketch.Blank(), make([]float32, x.W.Nodes())
	type scratch struct {
		sum    series.Vector
		masses []series.Mass
		row    []float32
	}
	workers := make([]scratch, parallel.Workers(x.workers))
	for i := range workers {
		workers[i].sum.Value, workers[i].row = make([]float32, len(places)), make([]float32, t.sketch.Width)
	}
	err := series.Rows(ctx, x.workers, x.W.After(t.sketch.Span, 1), func(worker, lo, hi int) {
		row := workers[worker].row
		for a := int32(lo); a < int32(hi); a++ {
			if cols, vals := t.spots.Row(a); len(cols) > 0 {
				clear(row)
				for k, spot := range cols {
					places[spot].Add(row, vals[k])
				}
				t.squares[a] = kernel.Dot(vals, vals) - kernel.Dot(row, row)
			}
		}
	})
	if err != nil {
		return err
	}
	return series.Rows(ctx, x.workers, t.sketch.Span, func(worker, lo, hi int) {
		s := &workers[worker]
		for v := int32(lo); v < int32(hi); v++ {
			if x.Rule.Lead[v] != v {
				continue
			}
			ins, shares := x.W.In.Row(v)
			for k, b := range ins {
				cols, vals := t.of(b)
				s.sum.Add(cols, vals, shares[k])
			}
			s.masses = s.sum.Drain(s.masses[:0])
			clear(s.row)
			for _, e := range s.masses {
				places[e.Node].Add(s.row, e.Value)
			}
			t.sketch.Set(v, s.row)
		}
	})
}

// TrailDepth is the step beyond which even a walk that never scatters is too light for a trail.
func TrailDepth(decay float64, sample int) int {
	const mostSteps = 64
	return min(max(series.DepthFor(decay, math.Pow(lightest/float64(sample), 2)), ExactSteps+1), mostSteps)
}
