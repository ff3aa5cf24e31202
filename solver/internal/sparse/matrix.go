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

// transposeTo fills the columns of t, whose rows have the right lengths, and perhaps its values.
func (m *Matrix) transposeTo(t *Matrix, values bool) {
	next, cols, vals := slices.Clone(t.Start), t.Col, t.Val
	for i := range int32(m.Rows()) {
		lo := m.Start[i]
		for k, j := range m.Col[lo:m.Start[i+1]] {
			at := next[j]
			next[j], cols[at] = at+1, i
			if values {
				vals[at] = m.Val[lo+int64(k)]
			}
		}
	}
}
