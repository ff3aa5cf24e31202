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

// apply replaces Z by Y = Wᵀ(RWZ) + (WᵀU)·D·(UᵀWZ) + (σI - Δ)·Z, and finds Δ on the way.
func (s *state) apply() {
	duwz := padded(s.timesD(s.uwz.total(s.rank, s.columns)), s.rankWidth, s.width)
	// In a pass of its own, R stays in cache.
	s.referencedRows(func(b block) {
		for i := b.lo; i < b.hi; i++ {
			s.diagonal[i] = kernel.Diagonal(s.w, int32(i), s.rest)
		}
	})
	s.referencedRows(func(b block) {
		y, scale, diagonal := b.a[:b.rows()*s.width], b.scalar[:b.rows()], b.of(s.diagonal, 1)
		kernel.SparseMul(y, &s.w.In, b.lo, b.hi, s.t, s.width)
		clear(scale)
		if s.hasTail {
			wu := b.b
			kernel.SparseMul(wu, &s.w.In, b.lo, b.hi, s.u, s.rankWidth)
			kernel.WeightedSquares(scale, wu, s.weights)
			kernel.MulAdd(y, wu, duwz, b.rows(), s.rankWidth, s.width)
		}
		for i, tail := range scale {
			diagonal[i] += tail
			scale[i] = s.shift - diagonal[i]
		}
		kernel.AddScaledRows(y, b.of(s.z, s.width), scale, s.width)
		s.storeY(b, y)
	}, s.yy, s.yDy)
}

// storeY sets the block's rows of Y, and adds them to YᵀY and YᵀΔY.
func (s *state) storeY(b block, y []float32) {
	copy(b.of(s.z, s.width), y)
	kernel.GramUpper(s.yy.parts[b.band], y, y, b.rows(), s.width)
	s.addWeightedGram(b, s.yDy, y, s.diagonal)
}

// addWeightedGram adds the block's part of xᵀ·diag(weights)·x to a sum. It overwrites b.b.
func (s *state) addWeightedGram(b block, to *sum, x, weights []float32) {
	weighted := b.b[:len(x)]
	clear(weighted)
	kernel.AddScaledRows(weighted, x, b.of(weights, 1), s.width)
	kernel.GramUpper(to.parts[b.band], x, weighted, b.rows(), s.width)
}

// project computes W·Y, and from it the sums that projection needs.
func (s *state) project() {
	s.allRows(func(b block) {
		wy := b.of(s.t, s.width)
		kernel.SparseMul(wy, &s.w.Out, b.lo, b.hi, s.z, s.width)
		s.addWeightedGram(b, s.yWRWy, wy, s.rest)
		if b.referenced && s.hasTail {
			kernel.Gram(s.uwy.parts[b.band], b.of(s.u, s.rankWidth), wy, b.rows(), s.rankWidth, s.width)
		}
	}, s.yWRWy, s.uwy)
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
