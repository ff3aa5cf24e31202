package lowrank

import "slices"

// export returns U = Y·V and D in the caller's numbering, and ends the solve.
//
// When the rank exceeds the number of nodes with in-edges, the others' unit
// vectors fill it. They are eigenvectors of M too, with the eigenvalue zero.
func (s *state) export(v []float32) Factors {
	n := s.w.Nodes()
	rank := min(s.Rank, n)
	zeros, positive := rank-s.rank, 0
	for positive < s.rank && s.d[positive] >= 0 {
		positive++
	}
	f := Factors{U: s.result[: n*rank : n*rank], D: slices.Concat(s.d[:positive], make([]float64, zeros), s.d[positive:])}

	agreement := s.newSum(1, rank)
	s.allRows(func(b block) {
		var u []float32
		if b.referenced {
			u = s.rotated(b, s.z, v)
		}
		for i := b.lo; i < b.hi; i++ {
			row := f.U[int(s.w.Outer[i])*rank:][:rank]
			clear(row)
			if b.referenced {
				from := u[(i-b.lo)*s.width:][:s.rank]
				copy(row, from[:positive])
				copy(row[positive+zeros:], from[positive:])
			} else if i < zeros {
				row[positive+i] = 1
			}
			addAgreement(agreement.parts[b.band], row, s.warmRow(i))
		}
	})
	if rank > 0 {
		s.flip(f.U, agreement.total(1, rank).RawRowView(0))
	}
	return f
}

// addAgreement adds a row's share of each column's dot product with the same column
// of the warm factors, or with a column of ones where they have no such column.
func addAgreement(dots, row, warm []float32) {
	shared := min(len(row), len(warm))
	for j, v := range warm[:shared] {
		dots[j] += v * row[j]
	}
	for j := shared; j < len(row); j++ {
		dots[j] += row[j]
	}
}

// flip negates the columns of u whose agreement is negative.
func (s *state) flip(u []float32, agreement []float64) {
	var columns []int
	for j, dot := range agreement {
		if dot < 0 {
			columns = append(columns, j)
		}
	}
	rank := len(agreement)
	s.allRows(func(b block) {
		for row := range slices.Chunk(b.of(u, rank), rank) {
			for _, j := range columns {
				row[j] = 0 - row[j] // unlike a minus sign, this makes no negative zeros
			}
		}
	})
}
