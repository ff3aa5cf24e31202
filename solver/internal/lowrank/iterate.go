package lowrank

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/kernel"
)

// rounding bounds the error of an eigenvalue that should be zero, relative to M's entries.
const rounding = 1e-5

// iterate finds the next D, and returns the V for which Y·V starts with the next U.
func (s *state) iterate() ([]float32, error) {
	if s.rank == 0 {
		return nil, s.ctx.Err()
	}
	s.apply()
	x, err := s.whiten()
	if err != nil {
		return nil, err
	}
	s.project()
	pairs, err := cancellable(s.ctx, func() (eigenpairs, error) { return ritz(s.projection(), x) })
	if err != nil {
		return nil, err
	}
	scale := float64(slices.Max(s.diagonal)) // no entry of M is much larger
	if !s.Fresh {
		// Repeated products favour the eigenvalues of largest magnitude, and we want the
		// largest. The others lie between -max Δ and the last Ritz value: centre those.
		s.shift = float32(max(0, scale-max(0, pairs.values[s.columns-1])) / 2)
	}
	for i, value := range pairs.values {
		if math.Abs(value) <= rounding*scale {
			value = 0 // so that a graph without similar nodes scores exactly zero
		}
		pairs.values[i] = s.Decay * value
	}
	s.setSpectrum(pairs.values[:s.rank])
	return padded(pairs.vectors, s.width, s.width), nil
}

// apply replaces Z by Y = Wᵀ(RWZ) + (σI - Δ)·Z + (WᵀU)·D·(UᵀWZ).
func (s *state) apply() {
	for k, z := range s.z {
		s.referencedRows(func(b block) {
			scale := b.scalar[:b.rows()]
			for i, diagonal := range b.of(s.diagonal, 1) {
				scale[i] = s.shift - diagonal
			}
			kernel.SparseMul(b.a, &s.w.In, b.lo, b.hi, s.t[k].values, z.width)
			kernel.AddScaledRows(b.a, z.rows(b), scale, z.width)
			copy(z.rows(b), b.a)
		})
	}
	duwz := padded(s.timesD(s.uwz.total(s.rank, s.columns)), s.rankWidth, s.width)
	s.referencedRows(func(b block) {
		s.z.load(b, b.a, s.width)
		if s.hasTail {
			s.wu.mulAdd(b, b.a, duwz, s.width)
		}
		s.storeY(b, b.a)
	}, s.yy, s.yDy, s.uwy)
}

// storeY sets the block's rows of Y, and adds them to YᵀY, YᵀΔY and UᵀWY.
func (s *state) storeY(b block, y []float32) {
	s.z.store(b, y, s.width)
	kernel.GramUpper(s.yy.parts[b.band], y, y, b.rows(), s.width)
	s.addWeightedGram(b, s.yDy, y, s.diagonal)
	if s.hasTail {
		s.wu.addGram(b, s.uwy, y)
	}
}

// addWeightedGram adds the block's part of xᵀ·diag(weights)·x to a sum. It overwrites b.b.
func (s *state) addWeightedGram(b block, to *sum, x, weights []float32) {
	kernel.GramUpper(to.parts[b.band], x, scaledRows(b.b, x, b.of(weights, 1), s.width), b.rows(), s.width)
}

// scaledRows returns diag(scale)·x, in dst.
func scaledRows(dst, x, scale []float32, width int) []float32 {
	dst = dst[:len(scale)*width]
	clear(dst)
	kernel.AddScaledRows(dst, x, scale, width)
	return dst
}

// project computes W·Y, and (WY)ᵀR(WY).
func (s *state) project() {
	for k, t := range s.t {
		s.allRows(func(b block) { kernel.SparseMul(t.rows(b), &s.w.Out, b.lo, b.hi, s.z[k].values, t.width) })
	}
	s.allRows(func(b block) {
		s.t.load(b, b.a, s.width)
		s.addWeightedGram(b, s.yWRWy, b.a, s.rest)
	}, s.yWRWy)
}

// projection is YᵀMY = (WY)ᵀR(WY) + (UᵀWY)ᵀD(UᵀWY) - YᵀΔY.
func (s *state) projection() *mat.Dense {
	var b mat.Dense
	uwy := s.uwy.total(s.rank, s.columns)
	b.Mul(uwy.T(), s.timesD(uwy))
	b.Add(&b, s.yWRWy.symmetric(s.columns))
	b.Sub(&b, s.yDy.symmetric(s.columns))
	return &b
}

func (s *state) timesD(m *mat.Dense) *mat.Dense {
	out := mat.DenseCopyOf(m)
	for i, d := range s.d {
		floats.Scale(d, out.RawRowView(i))
	}
	return out
}
