package local

import (
	"slices"

	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// none stands for a node that is no spot.
const none = -1

// visitors has a row for each spot: the candidates whose own walks are heavy there,
// and what a unit of charge on the spot adds to their similarity. The best come first.
type visitors struct {
	sparse.Matrix
	gain []float32 // the most that a unit adds to a score
}

func (m *visitors) bytes() int64 { return 8*int64(cap(m.Col)+cap(m.Start)) + 4*int64(cap(m.gain)) }

// add gives m rows up to so many spots, from one step of the candidates' walks.
// locate is a node's spot, which is none or among the new ones, and a factor on its masses.
func (m *visitors) add(x *Index, s step, spots int, locate func(node int32) (spot int32, factor float32)) {
	if m.Start == nil {
		m.Reset()
	}
	first := int32(m.Rows())
	each := func(do func(row int32, v topk.Entry)) {
		for v := int32(x.Sketch.Span.Lo); v < int32(x.Sketch.Span.Hi); v++ {
			cols, vals := s.row(v)
			for k := 0; k < len(cols) && x.leadBoost[v] > 0; k++ {
				if spot, factor := locate(cols[k]); spot != none {
					do(spot-first, topk.Entry{Node: v, Score: factor * vals[k] * x.leadBoost[v]})
				}
			}
		}
	}
	ends := make([]int, spots-int(first)+1)
	each(func(row int32, _ topk.Entry) { ends[row+1]++ })
	for row := range len(ends) - 1 {
		ends[row+1] += ends[row]
	}
	all := make([]topk.Entry, ends[len(ends)-1])
	each(func(row int32, v topk.Entry) {
		all[ends[row]] = v
		ends[row]++
	})
	m.Col, m.Val = slices.Grow(m.Col, len(all)), slices.Grow(m.Val, len(all))
	from := 0
	var best topk.Heap
	for _, end := range ends[:len(ends)-1] {
		row, gain := all[from:end], float32(0)
		if len(row) > LeastBudget { // a shorter row is always read whole
			best.Reset(max(LeastBudget, x.effort.Sample), 0)
			for _, e := range row {
				best.Offer(e.Node, e.Score)
			}
			row = best.Sorted()
		}
		for _, e := range row {
			m.Add(e.Node, e.Score/x.leadBoost[e.Node])
			gain = max(gain, e.Score)
		}
		m.EndRow()
		m.gain, from = append(m.gain, gain), end
	}
}
