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
			for i := b.lo; i < b.hi; i++ {
				copy(s.u[i*s.rankWidth:][:kept], s.warmRow(i))
			}
		})
	}
	if s.Fresh {
		kept = 0
	}
	s.drawSketch(kept)
}

func (s *state) warmRow(node int) []float32 {
	return s.Warm.U[int(s.w.Outer[node])*len(s.Warm.D):][:len(s.Warm.D)]
}

// drawSketch fills Z with the first kept columns of U, and then Gaussian ones.
func (s *state) drawSketch(kept int) {
	unseen := func(node int) bool {
		return !slices.ContainsFunc(s.u[node*s.rankWidth:][:kept], func(v float32) bool { return v != 0 })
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
		clear(b.of(s.z, s.width))
		for i := b.lo; i < b.hi; i++ {
			row, from := s.z[i*s.width:], 0
			if !unseen(i) {
				from = copy(row[:kept], s.u[i*s.rankWidth:])
			}
			gaussian.addRow(row[from:], scale[from:], i)
		}
	})
	s.allRows(func(b block) {
		kernel.SparseMul(b.a, &s.w.Out, b.lo, b.hi, s.z, s.width)
		s.weigh(b, b.a)
	}, s.uwz)
}

// advance takes the Ritz vectors Y·V as the next Z, and the leading ones as U.
// W·Z then is (W·Y)·V, which saves a sparse product.
func (s *state) advance(v []float32) {
	s.allRows(func(b block) {
		if b.referenced {
			z := s.rotated(b, s.z, v)
			copy(b.of(s.z, s.width), z)
			for i := range b.rows() {
				copy(s.u[(b.lo+i)*s.rankWidth:][:s.rank], z[i*s.width:])
			}
		}
		if !s.Fresh {
			s.weigh(b, s.rotated(b, s.t, v))
		}
	}, s.uwz)
	if s.Fresh {
		s.drawSketch(0)
	}
}

// rotated returns the block's rows of x·v, in b.a.
func (s *state) rotated(b block, x, v []float32) []float32 {
	out := b.a[:b.rows()*s.width]
	clear(out)
	kernel.MulAdd(out, b.of(x, s.width), v, b.rows(), s.width, s.width)
	return out
}

// weigh takes the block's rows of W·Z, and computes R, R·W·Z and UᵀW·Z from them.
func (s *state) weigh(b block, wz []float32) {
	rest, t := b.of(s.rest, 1), b.of(s.t, s.width)
	clear(rest)
	if b.referenced && s.hasTail {
		u := b.of(s.u, s.rankWidth)
		kernel.WeightedSquares(rest, u, s.weights)
		kernel.Gram(s.uwz.parts[b.band], u, wz, b.rows(), s.rankWidth, s.width)
	}
	for i, tail := range rest {
		rest[i] = 1 - tail
	}
	clear(t)
	kernel.AddScaledRows(t, wz, rest, s.width)
}
