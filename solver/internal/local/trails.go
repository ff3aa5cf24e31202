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
	spots    sparse.Matrix  // a row for each node
	visitors visitors       // of each spot
	echoes   visitors       // of each node at step 2
	sketch   *sketch.Sketch // of the trails alone, to take them out of the whole sketch
	squares  []float32      // what a node's trail adds to its far steps' square, less what its sketch takes away
}

func (t *trails) bytes() int64 {
	return 8*int64(len(t.spots.Col)+len(t.spots.Start)) + t.visitors.bytes() + t.echoes.bytes() + t.sketch.Bytes()
}

// step is the heavy masses of every node's walk after some steps, in pieces of nodesPerTask rows.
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
	start := pages.Make[int64](n + 1)
	for a := range int32(n) {
		start[a+1] = start[a]
		for _, s := range steps[1 : len(steps)-1] {
			if across.Has(a) {
				cols, _ := s.row(a)
				start[a+1] += int64(len(cols))
			}
		}
	}
	t := &trails{spots: sparse.Matrix{Start: start, Col: pages.Make[int32](int(start[n])), Val: pages.Make[float32](int(start[n]))}}
	t.echoes.add(x, steps[ExactSteps-1], n, func(node int32) (int32, float32) { return node, 1 })
	var places []sketch.Place
	next, spotOf, roots := slices.Clone(start), make([]int32, n), sketch.Roots(x.D)
	for at := ExactSteps + 1; at <= len(steps); at++ {
		scale, placer := series.Sqrt(x.Weight(at)), x.Sketch.Placer(x.Series, at)
		for node := range spotOf {
			spotOf[node] = none
		}
		for a := int32(across.Lo); a < int32(across.Hi); a++ {
			cols, vals := steps[at-2].row(a)
			for k, node := range cols {
				if spotOf[node] == none {
					spotOf[node], places = int32(len(places)), append(places, placer(node))
				}
				t.spots.Col[next[a]], t.spots.Val[next[a]] = spotOf[node], scale*roots[node]*vals[k]
				next[a]++
			}
		}
		t.visitors.add(x, steps[at-1], len(places), func(node int32) (int32, float32) { return spotOf[node], scale * roots[node] })
		steps[at-2] = nil
	}
	return t, x.sketchTrails(ctx, t, places)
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
	occupied := make([]bool, n) // most rows are empty, and this fits in the cache
	for a := range occupied {
		occupied[a] = before != nil && before[a/nodesPerTask].Len(int32(a%nodesPerTask)) > 0
	}
	err = parallel.Chunks(ctx, x.workers, n, nodesPerTask, func(worker, lo, hi int) {
		s := &workers[worker]
		if s.sum.Value == nil {
			s.sum.Value = kernel.Alloc(n)
		}
		s.rows.Reset()
		for a := int32(lo); a < int32(hi); a++ {
			ins, shares := x.W.In.Row(a)
			for k, i := range ins {
				if before == nil && shares[k] >= least {
					s.rows.Add(i, shares[k])
				} else if occupied[i] {
					cols, vals := before.row(i)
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
				cols, vals := t.spots.Row(b)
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

// Echoes reports whether trails are worth their cost: whether the walks of some
// sources are so concentrated at step 2 that the later steps are likely to be too.
func Echoes(w *sparse.Transition, sources []int32) bool {
	// Below this mean square, the heavy masses cause no more noise than the light ones together.
	const concentrated = 0.01
	var square float32
	var masses []series.Mass
	second := series.Vector{Value: make([]float32, w.Nodes())}
	for _, u := range sources {
		ins, shares := w.In.Row(u)
		for k, a := range ins {
			cols, vals := w.In.Row(a)
			second.Add(cols, vals, shares[k])
		}
		masses = second.Drain(masses[:0])
		for _, e := range masses {
			square += e.Value * e.Value
		}
	}
	return square > concentrated*float32(len(sources))
}
