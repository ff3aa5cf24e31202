package sketch

import (
	"context"
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// A node's row is the weighted mean of what its in-neighbours give, and so on. A sketch
// that can be mended keeps those sums for the steps up to this one. With step 2 kept, even
// a new node whose in-neighbours are all new gets its far steps.
const lastLayer = 2

// layer is the sums from some step on, for the nodes at that step.
type layer struct {
	*Sketch
	used int // rows; those of nodes that have left are not used again
}

// withSpare leaves rows for the nodes to come.
func withSpare(rows int) int { return rows + rows/16 + block }

func blankWithLayers(w *sparse.Transition, shape Shape) *Sketch {
	var layers []*layer
	for step := range lastLayer + 1 {
		span := w.After(shape.Span, step)
		layers = append(layers, &layer{blank(Shape{Span: span, Rows: withSpare(span.Len()), Width: shape.Width, Coarse: true}), span.Len()})
	}
	k := layers[0].Sketch
	k.Shape, k.layers = shape, layers
	return k
}

// Change is how a graph differs from the one that a sketch was made for.
type Change struct {
	Was []int32 // each node's number then, or less than 0
	// Edited is the nodes whose in-edges changed notably, and Moved those of the span whose walks did.
	Edited, Moved []int32
	// The columns from the part From of the width to the part To, counted round, are made anew.
	// That bounds how stale the deeper steps get.
	From, To float64
}

// Mend makes k, in place, the sketch of a graph that has changed a little. It reports false, and
// leaves k of no use, if k is not of that shape or has too few rows left.
func (k *Sketch) Mend(ctx context.Context, s *series.Series, shape Shape, c Change, workers int) (bool, error) {
	if shape.Across == 0 || k.Across == 0 || k.First != shape.First || k.Last != shape.Last || k.Width != shape.Width {
		return false, nil
	}
	before := make([]float32, len(c.Was))
	for a, was := range c.Was {
		if was >= 0 {
			before[a] = k.Before[was]
		}
	}
	changed := [lastLayer + 1][]int32{c.Moved, c.Edited}
	for step, l := range k.layers {
		span := s.W.After(shape.Span, step)
		added, fits := l.renumber(span, c.Was)
		if !fits {
			return false, nil
		}
		nodes := slices.DeleteFunc(append(added, changed[step]...), func(v int32) bool { return !span.Has(v) })
		slices.Sort(nodes)
		changed[step] = slices.Compact(nodes)
	}
	k.Shape, k.Before = shape, before
	for step := lastLayer - 1; step >= 0; step-- {
		if err := k.averageRows(ctx, &s.W.In, step, changed[step], workers); err != nil {
			return false, err
		}
	}
	k.renewColumns(ctx, s, c, workers)
	return true, ctx.Err()
}

// renumber gives each node of span its earlier row, or a spare one. It lists the latter nodes.
func (l *layer) renumber(span sparse.Span, was []int32) (added []int32, fits bool) {
	slots := make([]int32, span.Len())
	for i, earlier := range was[span.Lo:span.Hi] {
		if l.Span.Has(earlier) {
			slots[i] = int32(l.start(earlier) / l.Width)
			continue
		}
		slots[i], added = int32(l.used), append(added, int32(span.Lo+i))
		l.used++
	}
	l.Span, l.Slots = span, slots
	return added, l.used*l.Width <= len(l.Minis)
}

// averageRows sets some nodes' rows at a step from those at the next.
func (k *Sketch) averageRows(ctx context.Context, in *sparse.Matrix, step int, nodes []int32, workers int) error {
	const nodesPerTask, rowsAhead = 64, 4
	here, deeper := k.layers[step], k.layers[step+1]
	return parallel.Chunks(ctx, workers, len(nodes), nodesPerTask, func(_, lo, hi int) {
		row := make([]float32, k.Width)
		for _, v := range nodes[lo:hi] {
			clear(row)
			ins, shares := in.Row(v)
			for i, a := range ins {
				deeper.Prefetch(ins[min(i+rowsAhead, len(ins)-1)], k.Width)
				kernel.AddMinis(row, deeper.Minis[deeper.start(a):], shares[i])
			}
			here.Set(v, row)
			if step == 1 {
				k.Before[v] = kernel.Dot(row, row)
			}
		}
	})
}

func (k *Sketch) renewColumns(ctx context.Context, s *series.Series, c Change, workers int) {
	blocks := k.Width / block
	first, end := int(c.From*float64(blocks)), int(math.Min(c.To, c.From+1)*float64(blocks))
	if first == end {
		return
	}
	horner, roots := series.Horner{W: s.W, Workers: workers}, Roots(s.D)
	for at := first; at < end; at++ {
		column := at % blocks * block
		k.buildBlock(ctx, s, &horner, column, roots, func(step, lo, hi int, rows []float32) {
			if step == 1 {
				k.addSquares(lo, hi, column, -1)
			}
			if step <= lastLayer {
				k.layers[step].store(lo, column, rows, nil)
			}
			if step == 1 {
				k.addSquares(lo, hi, column, 1)
			}
		})
	}
}

// addSquares adds to Before, or takes from it, a block of step 1. It reads
// the values as they are stored, or else their rounding would add up.
func (k *Sketch) addSquares(lo, hi, column int, sign float32) {
	l := k.layers[1]
	for a := lo; a < hi; a++ {
		k.Before[a] += sign * kernel.SquareMinis(l.Minis[l.start(int32(a))+column:][:block])
	}
}
