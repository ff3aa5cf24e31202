// Package sparse holds the graph as compressed sparse rows.
package sparse

import "github.com/simrank/simrank/internal/base/pages"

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
	t := Matrix{Col: pages.Make[int32](len(m.Col)), Val: pages.Make[float32](len(m.Col))}
	t.Start, _ = starts(m.Rows(), m.Col, nil)
	next := append([]int64(nil), t.Start...)
	for i := range int32(m.Rows()) {
		cols, vals := m.Row(i)
		for k, j := range cols {
			at := next[j]
			t.Col[at], t.Val[at] = i, vals[k]
			next[j]++
		}
	}
	return t
}

// starts returns where each of n rows starts when every key in a and b adds an
// entry to its row, and the number of entries.
func starts(n int, a, b []int32) ([]int64, int64) {
	start := pages.Make[int64](n + 1)
	for _, keys := range [][]int32{a, b} {
		for _, key := range keys {
			start[key+1]++
		}
	}
	for i := range n {
		start[i+1] += start[i]
	}
	return start, start[n]
}
