package local

import (
	"slices"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// sampleHubs draws one edge from each of size equal parts of every longer row of Wᵀ.
func (x *Index) sampleHubs(size int, stream uint64) sparse.Matrix {
	entries := 0
	for b := range int32(x.W.Nodes()) {
		if x.W.In.Len(b) > size {
			entries += size
		}
	}
	m := sparse.Matrix{Start: pages.Make[int64](x.W.Nodes() + 1)[:1], Col: pages.Make[int32](entries)[:0], Val: pages.Make[float32](entries)[:0]}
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

// meanOver is the weighted mean of some values over b's in-edges, or over a candidate's sample of them if they are more than so many.
func (x *Index) meanOver(b int32, most int, values []float32) float32 {
	cols, shares := x.inRow(&x.candidateSample, most, b)
	if x.W.Weighted || len(cols) == 0 {
		return kernel.GatherDot(cols, shares, values)
	}
	return kernel.GatherDot(cols, x.ones, values) / float32(len(cols)) // equal shares are not worth fetching
}

// twoSteps is the part of u's walk that is on v at step 2.
//
// Where edges go both ways, the heaviest mass at step 2 is what returns to the walk's start. Whether
// a sample has that one edge would cause most of its error. So a pair's own two nodes are counted exactly.
func (x *Index) twoSteps(u, v int32) (sum float32) {
	const searchWork = 8
	few, fewShares := x.W.Out.Row(v)
	many, manyShares := x.W.In.Row(u)
	if u == v && x.W.Symmetric() {
		return kernel.Dot(fewShares, manyShares)
	}
	if len(few) > len(many) {
		few, fewShares, many, manyShares = many, manyShares, few, fewShares
	}
	at, search := 0, len(many) > searchWork*len(few)
	for k, a := range few {
		if search {
			at, _ = slices.BinarySearch(many, a)
		}
		for at < len(many) && many[at] < a {
			at++
		}
		if at < len(many) && many[at] == a {
			sum += fewShares[k] * manyShares[at]
		}
	}
	return sum
}

// massOn is twoSteps from the source. Its in-neighbours are flagged, which spares most comparisons.
func (q *Query) massOn(v int32) (sum float32) {
	const searchWork = 16
	outs, outShares := q.W.Out.Row(v)
	if len(outs) > searchWork*q.W.In.Len(q.source) {
		return q.twoSteps(q.source, v)
	}
	for k, a := range outs {
		if *q.knownFlag(a) {
			sum += outShares[k] * q.W.In.At(q.source, a)
		}
	}
	return sum
}

// unsampled is what the samples of the source's in-neighbours got wrong of its charge on v, as v's own walk meets it.
func (q *Query) unsampled(v int32) float32 {
	if !q.sampled || v == q.source || q.W.In.Len(v) > q.effort.Sample { // a hub's own sample errs more
		return 0
	}
	wrong := float32(q.Decay*q.Decay)*q.D[v]*q.massOn(v) - q.second.Value[v]
	return wrong * q.twoSteps(v, v)
}
