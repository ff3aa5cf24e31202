package trails

import (
	"cmp"
	"context"
	"slices"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Routes guides the search for candidates along the out-edges.
type Routes struct {
	Falling  sparse.Matrix // W with each row by falling value; empty when W is so already
	Listable sparse.Matrix // the same, only the nodes that may be listed; empty when all may
	// Gain[t·n + x] is the most that one path of t+1 steps back from x can add to
	// a score, for each unit on x.
	Gain []float32
}

func newRoutes(ctx context.Context, w *sparse.Transition, firstListable int32, steps, workers int) (Routes, error) {
	var r Routes
	if w.Weighted {
		r.Falling = fallingRows(w, 0)
	}
	if firstListable > w.FirstWithDegree(1) {
		r.Listable = fallingRows(w, firstListable)
	}
	n := w.Nodes()
	r.Gain = pages.Make[float32]((steps + 1) * n)
	before := slices.Repeat([]float32{1}, n)
	clear(before[:firstListable])
	for t := range steps + 1 {
		gain := r.Gain[t*n:][:n]
		err := parallel.Chunks(ctx, workers, n, 1024, func(_, lo, hi int) {
			for a := lo; a < hi; a++ {
				cols, vals := w.Out.Row(int32(a))
				var best float32
				for k, v := range cols {
					if through := vals[k] * before[v]; through > best {
						best = through
					}
				}
				gain[a] = best
			}
		})
		if err != nil {
			return r, err
		}
		before = gain
	}
	return r, nil
}

func fallingRows(w *sparse.Transition, first int32) sparse.Matrix {
	var m sparse.Matrix
	var row []topk.Entry
	m.Reset()
	for a := range int32(w.Nodes()) {
		cols, vals := w.Out.Row(a)
		row = row[:0]
		for k, v := range cols {
			if v >= first {
				row = append(row, topk.Entry{Node: v, Score: vals[k]})
			}
		}
		slices.SortFunc(row, func(p, q topk.Entry) int {
			leavesFirst := cmp.Compare(min(w.In.Len(p.Node), 2), min(w.In.Len(q.Node), 2))
			return cmp.Or(leavesFirst, cmp.Compare(q.Score, p.Score), cmp.Compare(w.Outer[p.Node], w.Outer[q.Node]))
		})
		for _, e := range row {
			m.Add(e.Node, e.Score)
		}
		m.EndRow()
	}
	return m
}
