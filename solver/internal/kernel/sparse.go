package kernel

import (
	"slices"

	"github.com/simrank/simrank/solver/internal/sparse"
)

// run is the most terms that one call adds up. Summing a hub's million terms in
// one float32 would be wrong by a percent; summing them in runs is not.
const run = 4096

// SparseMul overwrites dst with the rows lo to hi of m·x. x needs a row for each
// column that those rows mention. An entry of the result depends on no other
// column of x, and not on lo and hi.
func SparseMul(dst []float32, m *sparse.Matrix, lo, hi int, x []float32, width int) {
	checkWidth(width)
	inRuns(dst, m.Start[lo:hi+1], width, func(dst []float32, start []int64) { active.sparseMul(dst, start, m, x, width) })
}

// inRuns has multiply compute the rows that start delimits, a run of terms at a time.
func inRuns(dst []float32, start []int64, width int, multiply func(dst []float32, start []int64)) {
	dst = first(dst, len(start)-1, width)
	for len(dst) > 0 {
		rows := min(len(start)-1, run)
		if limit := start[0] + run; start[rows] > limit {
			over, _ := slices.BinarySearch(start[:rows], limit+1)
			rows = over - 1
		}
		if rows > 0 {
			multiply(dst, start[:rows+1])
		} else {
			rows = 1
			longRow(dst[:width], start[0], start[1], multiply)
		}
		dst, start = dst[rows*width:], start[rows:]
	}
}

// longRow computes one row from the entries lo to hi, a run at a time.
func longRow(dst []float32, lo, hi int64, multiply func(dst []float32, start []int64)) {
	total, start := make([]float64, len(dst)), make([]int64, 2)
	for ; lo < hi; lo += run {
		start[0], start[1] = lo, min(lo+run, hi)
		multiply(dst, start)
		for j, v := range dst {
			total[j] += float64(v)
		}
	}
	for j, v := range total {
		dst[j] = float32(v)
	}
}

// GatherDot is the sum of values[i]·x[index[i]].
func GatherDot(index []int32, values, x []float32) float32 {
	values = first(values, 1, len(index))
	var total float64
	for ; len(index) > run; index, values = index[run:], values[run:] {
		total += float64(active.gatherDot(index[:run], values, x))
	}
	return float32(total) + active.gatherDot(index, values, x)
}

// Diagonal is the node's entry on the diagonal of Wᵀ·diag(d)·W.
func Diagonal(w *sparse.Transition, node int32, d []float32) float32 {
	cols, vals := w.In.Row(node)
	if !w.Weighted && len(cols) > 0 {
		return vals[0] * GatherDot(cols, vals, d)
	}
	var total float64
	for k, a := range cols {
		total += float64(vals[k]) * float64(vals[k]) * float64(d[a])
	}
	return float32(total)
}

// Dot is the sum of a[i]·b[i] over the length of a.
func Dot(a, b []float32) float32 {
	b = first(b, 1, len(a))
	var total float64
	for ; len(a) > run; a, b = a[run:], b[run:] {
		total += float64(active.dot(a[:run], b))
	}
	return float32(total) + active.dot(a, b)
}
