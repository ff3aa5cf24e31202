package sparse

import "slices"

// Reset empties m, keeping its memory, so that rows can be added to it.
func (m *Matrix) Reset() { m.Start, m.Col, m.Val = append(m.Start[:0], 0), m.Col[:0], m.Val[:0] }

// Add appends an entry to the row being built.
func (m *Matrix) Add(col int32, val float32) { m.Col, m.Val = append(m.Col, col), append(m.Val, val) }

// ClearRow empties the row being built.
func (m *Matrix) ClearRow() {
	end := m.Start[m.Rows()]
	m.Col, m.Val = m.Col[:end], m.Val[:end]
}

// EndRow closes the row being built.
func (m *Matrix) EndRow() { m.Start = append(m.Start, int64(len(m.Col))) }

// Clone returns a copy without spare capacity.
func (m *Matrix) Clone() Matrix {
	return Matrix{slices.Clone(m.Start), slices.Clone(m.Col), slices.Clone(m.Val)}
}

// AppendRows adds the rows of other below m's.
func (m *Matrix) AppendRows(other *Matrix) {
	for _, end := range other.Start[1:] {
		m.Start = append(m.Start, int64(len(m.Col))+end)
	}
	m.Col, m.Val = append(m.Col, other.Col...), append(m.Val, other.Val...)
}
