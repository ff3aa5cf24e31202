package lowrank

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/kernel"
)

// export returns U and D in the caller's numbering, and ends the solve.
//
// When the rank exceeds the number of nodes with in-edges, the others' unit
// vectors fill it. They are eigenvectors of M too, with the eigenvalue zero.
func (s *state) export() Factors {
	n, leaders := s.w.Nodes(), s.leaders()
	rank, positive := min(s.Rank, n), 0
	for positive < len(leaders) && leaders[positive].value() >= 0 {
		positive++
	}
	fillers := rank - len(leaders)
	leaders = slices.Insert(leaders, positive, make([]leader, fillers)...)

	f := Factors{U: s.spare[: n*rank : n*rank], D: make([]float64, rank)}
	for j, l := range leaders {
		if l.part != nil {
			f.D[j] = l.value()
		}
	}
	for _, p := range s.parts {
		p.export(f.U, leaders)
		for i := p.lo; i < p.first && fillers > 0; i++ {
			fillers--
			j, sign := positive+fillers, float32(1)
			if warm := s.warmRow(i); j < len(warm) && warm[j] < 0 {
				sign = -1
			}
			f.U[int(s.w.Outer[i])*rank+j] = sign
		}
	}
	return f
}

// export sets the part's rows of U.
func (p *part) export(u []float32, leaders []leader) {
	rank, width := len(leaders), kernel.Width(len(leaders))
	var v []float32
	if p.share() > 0 {
		v = padded(p.combinations(leaders), p.columns, width)
	}
	p.allRows(func(b block) {
		rows := b.zeros(width)
		if b.referenced && v != nil {
			kernel.MulAddLeading(rows, p.z.rows(b), v, b.rows(), p.columns, p.z.width, width)
		}
		for i, node := range p.w.Outer[b.lo:b.hi] {
			copy(u[int(node)*rank:][:rank], rows[i*width:])
		}
	})
}

// combinations returns the V for which z·V is U. Each column's sign makes its dot product with the
// same column of the warm factors, or with ones where they have no such column, at least zero.
func (p *part) combinations(leaders []leader) *mat.Dense {
	rotation := p.rotation
	if rotation == nil {
		rotation = identity(p.columns)
	}
	overlap, v := p.overlap(len(leaders)), mat.NewDense(p.columns, len(leaders), nil)
	for j, l := range leaders {
		if l.part != p {
			continue
		}
		column := mat.VecDenseCopyOf(rotation.ColView(l.column))
		if mat.Dot(overlap.RowView(min(j, len(p.Warm.D))), column) < 0 {
			column.ScaleVec(-1, column)
		}
		v.SetCol(j, column.RawVector().Data)
	}
	return v
}

// overlap is Xᵀz, where X is the warm U and then, if that is narrower than rank, a column of ones.
func (p *part) overlap(rank int) *mat.Dense {
	columns := min(rank, len(p.Warm.D)+1)
	sum := p.newSum(columns, p.z.width)
	p.referencedRows(func(b block) {
		x := b.zeros(columns)
		for i := range b.rows() {
			row := x[i*columns:][:columns]
			copy(row, p.warmRow(b.lo+i))
			if columns > len(p.Warm.D) {
				row[columns-1] = 1
			}
		}
		kernel.GramLeading(sum.parts[b.band], x, p.z.rows(b), b.rows(), columns, columns, p.z.width)
	})
	return sum.total(columns, p.columns)
}
