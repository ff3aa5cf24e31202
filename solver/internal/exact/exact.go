// Package exact runs the dense SimRank iteration, in O(n²) memory.
package exact

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// SimRank is Iterate with no way to cancel, as a matrix. w must have a node.
func SimRank(w *sparse.Transition, c, tol float64) *mat.Dense {
	s, _ := Iterate(context.Background(), w, c, tol) // the only error is the context's
	return mat.NewDense(w.Nodes(), w.Nodes(), s)
}

// tile is the number of rows mirrored together, which fills whole cache lines.
const tile = 16

// Iterate repeats S = I + c·offdiag(WᵀSW) from S = I, until no score is further
// than tol from the fixed point. It returns S by rows, in the caller's numbering.
func Iterate(ctx context.Context, w *sparse.Transition, c, tol float64) ([]float64, error) {
	n := w.Nodes()
	s, next := make([]float64, n*n), make([]float64, n*n)
	for a := range n {
		s[a*n+a] = 1
	}
	in := inEdges(w)
	workers := make([]worker, parallel.Workers(0))
	changes := make([]float64, n)
	// A step shrinks the distance to the fixed point by c, which gives two bounds on it.
	for distance := c; distance > tol && n > 0; {
		err := parallel.Chunks(ctx, len(workers), n, tile, func(k, lo, hi int) {
			changes[lo] = workers[k].step(next, s, in, c, lo, hi)
		})
		if err != nil {
			return nil, err
		}
		s, next = next, s
		distance = c * min(distance, slices.Max(changes)/(1-c))
	}
	return s, nil
}

type edge struct {
	from  int
	share float64
}

// inEdges is Wᵀ in the caller's numbering, scaled anew so that rows sum to 1 in float64.
func inEdges(w *sparse.Transition) [][]edge {
	in := make([][]edge, w.Nodes())
	for v := range in {
		cols, vals := w.In.Row(w.Inner[v])
		var total float64
		for _, share := range vals {
			total += float64(share)
		}
		for k, a := range cols {
			in[v] = append(in[v], edge{int(w.Outer[a]), float64(vals[k]) / total})
		}
	}
	return in
}

type worker struct {
	half []float64 // a row of c·WᵀS
}

// step computes the rows lo to hi of the next S up to the diagonal, mirrors them,
// and returns the largest change.
func (w *worker) step(next, s []float64, in [][]edge, c float64, lo, hi int) (change float64) {
	n := len(in)
	if w.half == nil {
		w.half = make([]float64, n)
	}
	half := w.half
	for a := lo; a < hi; a++ {
		clear(half)
		for _, e := range in[a] {
			floats.AddScaled(half, c*e.share, s[e.from*n:][:n])
		}
		row, old := next[a*n:][:a], s[a*n:][:a]
		for b := range row {
			var score float64
			for _, e := range in[b] {
				score += e.share * half[e.from]
			}
			if d := math.Abs(score - old[b]); d > change {
				change = d
			}
			row[b] = score
		}
		next[a*n+a] = 1
	}
	for b := range hi {
		for a := max(lo, b+1); a < hi; a++ {
			next[b*n+a] = next[a*n+b]
		}
	}
	return change
}
