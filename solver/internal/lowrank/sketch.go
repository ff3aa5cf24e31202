package lowrank

import (
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
)

// start sets U and D to the warm factors, if any, and makes the first sketch.
func (s *state) start() {
	kept := min(len(s.Warm.D), s.rank)
	d := make([]float64, s.rank)
	copy(d, s.Warm.D)
	s.setSpectrum(d)
	if kept > 0 {
		s.referencedRows(func(b block) {
			u := b.zeros(s.width)
			for i := range b.rows() {
				copy(u[i*s.width:], s.warmRow(b.lo + i)[:kept])
			}
			s.storeU(b, u)
		})
	}
	s.findDiagonal()
	if s.Fresh {
		kept = 0
	}
	s.drawSketch(kept)
}

func (s *state) warmRow(node int) []float32 {
	return s.Warm.U[int(s.w.Outer[node])*len(s.Warm.D):][:len(s.Warm.D)]
}

// drawSketch fills Z with the first kept columns of the warm U, and then Gaussian ones.
func (s *state) drawSketch(kept int) {
	unseen := func(node int) bool {
		return !slices.ContainsFunc(s.warmRow(node)[:kept], func(v float32) bool { return v != 0 })
	}
	var newNodes int
	for i := s.first; i < s.w.Nodes() && kept > 0; i++ {
		if unseen(i) {
			newNodes++
		}
	}
	// A few Gaussian columns can let in only a few eigenvectors, and a large new part
	// of the graph may need most of the rank. So new nodes get noise in the kept
	// columns too: next to none if they are few, as in a cold start if they are many.
	scale := slices.Repeat([]float32{1}, s.columns)
	for j := range kept {
		scale[j] = float32(newNodes) / float32(s.w.Nodes()-s.first)
	}
	gaussian := s.random.next()
	s.referencedRows(func(b block) {
		z := b.zeros(s.width)
		for i := b.lo; i < b.hi; i++ {
			row, from := z[(i-b.lo)*s.width:], 0
			if !unseen(i) {
				from = copy(row, s.warmRow(i)[:kept])
			}
			gaussian.addRow(row[from:], scale[from:], i)
		}
		s.z.store(b, z, s.width)
		if s.hasTail {
			s.wu.addGram(b, s.uwz, z)
		}
	}, s.uwz)
	for k, t := range s.t {
		s.allRows(func(b block) {
			kernel.SparseMul(b.a, &s.w.Out, b.lo, b.hi, s.z[k].values, t.width)
			scaledRows(t.rows(b), b.a, b.of(s.rest, 1), t.width)
		})
	}
}

// advance takes the Ritz vectors Y·V as the next Z, and the leading ones as U.
// W·Z then is (W·Y)·V, which saves a sparse product.
func (s *state) advance(v []float32) {
	s.allRows(func(b block) {
		if b.referenced {
			s.storeU(b, s.rotated(b, s.z, v))
		}
		if s.Fresh {
			return
		}
		wz := s.rotated(b, s.t, v)
		if b.referenced && s.hasTail {
			s.z[:len(s.wu)].addGram(b, s.uwz, wz)
		}
		s.t.store(b, scaledRows(b.b, wz, b.of(s.rest, 1), s.width), s.width)
	}, s.uwz)
	s.findDiagonal()
	if s.Fresh {
		s.drawSketch(0)
	}
}

// rotated returns the block's rows of x·v, in b.a.
func (s *state) rotated(b block, x tall, v []float32) []float32 {
	out := b.zeros(s.width)
	x.mulAdd(b, out, v, s.width)
	return out
}

// storeU sets the block's rows of Z to rows that start with U, and computes R from them.
func (s *state) storeU(b block, z []float32) {
	s.z.store(b, z, s.width)
	rest := b.of(s.rest, 1)
	kernel.WeightedSquares(rest, z, s.weights)
	for i, tail := range rest {
		rest[i] = 1 - tail
	}
}

// findDiagonal computes WᵀU and Δ, after storeU.
func (s *state) findDiagonal() {
	// In a pass of its own, R stays in cache.
	s.referencedRows(func(b block) {
		for i := b.lo; i < b.hi; i++ {
			s.diagonal[i] = kernel.Diagonal(s.w, int32(i), s.rest)
		}
	})
	if !s.hasTail {
		return
	}
	for k, wu := range s.wu {
		s.referencedRows(func(b block) {
			tails := b.scalar[:b.rows()]
			kernel.SparseMul(wu.rows(b), &s.w.In, b.lo, b.hi, s.z[k].values, wu.width)
			kernel.WeightedSquares(tails, wu.rows(b), s.weights[wu.column:][:wu.width])
			for i, tail := range tails {
				s.diagonal[b.lo+i] += tail
			}
		})
	}
}
