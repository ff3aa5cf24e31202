package local

import (
	"slices"

	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// none stands for a node that is no spot.
const none = -1

// visitors has a row for each spot: the candidates whose own walks are heavy there,
// and what a unit of charge on the spot adds to their score. The best come first.
type visitors struct {
	sparse.Matrix
	gain []float32 // the most that a unit adds to a score
}

func (m *visitors) bytes() int64 { return 8*int64(cap(m.Col)+cap(m.Start)) + 4*int64(cap(m.gain)) }

// newVisitors makes a row for each of so many spots, from one step of the candidates' walks.
// locate is a node's spot, which may be none, and a factor on its masses.
func (x *Index) newVisitors(s step, spots int, locate func(node int32) (spot int32, factor float32)) (m visitors) {
	each := func(do func(row int32, v topk.Entry)) {
		for v := int32(x.Sketch.Span.Lo); v < int32(x.Sketch.Span.Hi); v++ {
			cols, vals := s.row(v)
			for k := 0; k < len(cols) && x.leadBoost[v] > 0; k++ {
				if spot, factor := locate(cols[k]); spot != none {
					do(spot, topk.Entry{Node: v, Score: factor * vals[k] * x.leadBoost[v]})
				}
			}
		}
	}
	ends, longest, kept := make([]int, spots+1), max(LeastBudget, x.effort.Sample), 0
	each(func(row int32, _ topk.Entry) { ends[row+1]++ })
	for row := range spots {
		kept += min(ends[row+1], longest)
		ends[row+1] += ends[row]
	}
	all := make([]topk.Entry, ends[spots])
	each(func(row int32, v topk.Entry) {
		all[ends[row]] = v
		ends[row]++
	})
	m.Matrix = sparse.Matrix{Start: make([]int64, 1, spots+1), Col: make([]int32, 0, kept), Val: make([]float32, 0, kept)}
	m.gain = make([]float32, spots)
	from := 0
	var best topk.Heap
	for spot, end := range ends[:spots] {
		row := all[from:end]
		if len(row) > LeastBudget { // a shorter row is always read whole
			best.Reset(longest, 0)
			for _, e := range row {
				best.Offer(e.Node, e.Score)
			}
			row = best.Sorted()
		}
		for _, e := range row {
			m.Add(e.Node, e.Score)
			m.gain[spot] = max(m.gain[spot], e.Score)
		}
		m.EndRow()
		from = end
	}
	return m
}

// joined is the rows of all parts, in order.
func joined(parts []visitors) (m visitors) {
	var cols [][]int32
	var vals, gains [][]float32
	m.Start = []int64{0}
	for _, part := range parts {
		before := m.Start[len(m.Start)-1]
		for _, end := range part.Start[1:] {
			m.Start = append(m.Start, before+end)
		}
		cols, vals, gains = append(cols, part.Col), append(vals, part.Val), append(gains, part.gain)
	}
	m.Col, m.Val, m.gain = slices.Concat(cols...), slices.Concat(vals...), slices.Concat(gains...)
	return m
}
