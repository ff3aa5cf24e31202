package local

import (
	"cmp"
	"slices"

	"github.com/simrank/simrank/solver/internal/sparse"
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
	type visit struct {
		node         int32
		value, score float32
	}
	first := int32(m.Rows())
	each := func(do func(row int32, v visit)) {
		for v := int32(x.Sketch.Span.Lo); v < int32(x.Sketch.Span.Hi); v++ {
			cols, vals := s.row(v)
			for k := 0; k < len(cols) && x.leadBoost[v] > 0; k++ {
				if spot, factor := locate(cols[k]); spot != none {
					do(spot-first, visit{v, factor * vals[k], factor * vals[k] * x.leadBoost[v]})
				}
			}
		}
	}
	ends := make([]int, spots-int(first)+1)
	each(func(row int32, _ visit) { ends[row+1]++ })
	for row := range len(ends) - 1 {
		ends[row+1] += ends[row]
	}
	all := make([]visit, ends[len(ends)-1])
	each(func(row int32, v visit) {
		all[ends[row]] = v
		ends[row]++
	})
	from := 0
	for _, end := range ends[:len(ends)-1] {
		row, gain := all[from:end], float32(0)
		if len(row) > LeastBudget { // a shorter row is always read whole
			slices.SortFunc(row, func(a, b visit) int { return cmp.Or(cmp.Compare(b.score, a.score), cmp.Compare(a.node, b.node)) })
		}
		for _, v := range row[:min(len(row), max(LeastBudget, x.effort.Sample))] {
			m.Add(v.node, v.value)
			gain = max(gain, v.score)
		}
		m.EndRow()
		m.gain, from = append(m.gain, gain), end
	}
}
