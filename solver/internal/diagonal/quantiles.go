package diagonal

import (
	"context"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// quantiles finds the edge at some part of a row's weight without a search. It has an entry for each of In.
type quantiles []quantile

type quantile struct {
	sum  float32 // of the row's shares up to this one; above 1 for the last
	skip int32   // from the k-th of n entries to the first whose sum reaches k/n
}

// newQuantiles returns nil for an unweighted graph. It stops short if ctx ends.
func newQuantiles(ctx context.Context, w *sparse.Transition, workers int) quantiles {
	if !w.Weighted {
		return nil
	}
	all := pages.Make[quantile](len(w.In.Val))
	_ = series.Rows(ctx, workers, w.All(), func(_, lo, hi int) {
		for v := lo; v < hi; v++ {
			_, shares := w.In.Row(int32(v))
			row, sum, next := all[w.In.Start[v]:][:len(shares)], 0.0, 0
			for k, share := range shares {
				sum += float64(share)
				if k == len(row)-1 {
					sum = 2
				}
				row[k].sum = float32(sum)
				for ; next < len(row) && float64(next) <= sum*float64(len(row)); next++ {
					row[next].skip = int32(k - next)
				}
			}
		}
	})
	return all
}

// find moves each position, which is at a part of its row's length, to the edge at that part of the row's weight.
func (all quantiles) find(positions []int64, parts []float32) {
	for i, k := range positions { // apart, these cache misses overlap
		positions[i] += int64(all[k].skip)
	}
	for i, part := range parts {
		for all[positions[i]].sum < part {
			positions[i]++
		}
	}
}
