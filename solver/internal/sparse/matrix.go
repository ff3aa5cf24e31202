// Package sparse holds the graph as compressed sparse rows.
package sparse

import (
	"slices"

	"github.com/simrank/simrank/internal/base/pages"
)

// Matrix is a sparse matrix by rows. Row i has the entries Start[i] to Start[i+1].
type Matrix struct {
	Start []int64
	Col   []int32
	Val   []float32
}

// Rows is the number of rows.
func (m *Matrix) Rows() int { return len(m.Start) - 1 }

// Len is the number of entries in row i.
func (m *Matrix) Len(i int32) int { return int(m.Start[i+1] - m.Start[i]) }

// Row returns the columns and values of row i.
func (m *Matrix) Row(i int32) ([]int32, []float32) {
	lo, hi := m.Start[i], m.Start[i+1]
	return m.Col[lo:hi], m.Val[lo:hi]
}

// At is the value in row i and column j, or 0. The row's columns must be in order.
func (m *Matrix) At(i, j int32) float32 {
	cols, vals := m.Row(i)
	if at, found := slices.BinarySearch(cols, j); found {
		return vals[at]
	}
	return 0
}

// Transpose returns the transpose of a square matrix, with rising columns in each row.
func (m *Matrix) Transpose() Matrix {
	t := Matrix{Start: pages.Make[int64](m.Rows() + 1), Col: pages.Make[int32](len(m.Col)), Val: pages.Make[float32](len(m.Col))}
	for _, j := range m.Col {
		t.Start[j+1]++
	}
	for i := range m.Rows() {
		t.Start[i+1] += t.Start[i]
	}
	m.transposeTo(&t, true)
	return t
}

func (m *Matrix) sharesColumns(other *Matrix) bool {
	return len(m.Col) > 0 && &m.Col[0] == &other.Col[0]
}

// transposeTo fills the columns of t, whose rows have the right lengths, and perhaps its values.
func (m *Matrix) transposeTo(t *Matrix, values bool) {
	columns := !m.sharesColumns(t)
	inHalves(len(m.Col), func(h half) {
		next, step := make([]int64, t.Rows()), h.step()
		for j := range next {
			next[j] = h.firstPlace(t, int32(j))
		}
		toCols, toVals := t.Col, t.Val
		lo, hi := h.rows(m)
		i := lo
		if h == back {
			i = hi - 1
		}
		for ; lo <= i && i < hi; i += int32(step) {
			cols, vals := m.Row(i)
			for k, j := range cols {
				at := next[j]
				next[j] = at + step
				if columns {
					toCols[at] = i
				}
				if values {
					toVals[at] = vals[k]
				}
			}
		}
	})
}
