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
	sum   float32 // of the row's shares up to this one
	first int32   // for the k-th of n entries, the first whose sum reaches k/n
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
				row[k].sum = float32(sum)
				for ; next < len(row) && (float64(next) <= sum*float64(len(row)) || k == len(row)-1); next++ {
					row[next].first = int32(k)
				}
			}
		}
	})
	return all
}

// find is the first entry of a row whose sum reaches part. near is part times the row's length.
func (row quantiles) find(near int, part float32) int {
	k := int(row[near].first)
	for row[k].sum < part && k < len(row)-1 {
		k++
	}
	return k
}
