package kernel

import (
	"math"

	"github.com/simrank/simrank/solver/internal/sparse"
)

// PackedError bounds the relative error of a value in a Packed matrix. One that is
// under 2⁻²⁷ of its column's bound has the absolute error of one that large.
const PackedError = 1.0 / (1 << 11)

// Packed is a dense matrix of float16, with a scale for each column. A sparse product
// waits for the rows that it gathers, so with these it takes about half as long.
type Packed struct {
	values         []uint16
	scale, unscale []float32
}

// packing is the kernels for Packed. They take what a path's do.
type packing struct {
	pack         func(dst *uint16, x, scale *float32, rows, lines int)
	unpack       func(dst *float32, x *uint16, scale *float32, rows, lines int)
	scaleColumns func(dst, x, scale *float32, rows, lines int)
	sparseMul    func(dst []float32, start []int64, m *sparse.Matrix, x []uint16, width int)
}

// CanPack reports whether the path in use has Packed matrices. Portable Go would convert too slowly.
func CanPack() bool { return activePacking() != nil }

// NewPacked returns a matrix in memory, with a column for each bound. No value may be over twice its column's.
func NewPacked(memory []uint16, bounds []float64) Packed {
	checkWidth(len(bounds))
	const (
		scaledBound = 14  // 2¹⁴ is a quarter of the greatest float16
		widest      = 100 // keeps both scales among float32's normal numbers
	)
	p := Packed{memory, make([]float32, len(bounds)), make([]float32, len(bounds))}
	for j, bound := range bounds {
		// A power of two rounds a value in the same way whatever the bound.
		_, exponent := math.Frexp(bound)
		shift := min(max(scaledBound-exponent, -widest), widest)
		p.scale[j], p.unscale[j] = float32(math.Ldexp(1, shift)), float32(math.Ldexp(1, -shift))
	}
	return p
}

func (p Packed) rows(lo, hi int) []uint16 {
	return p.values[lo*len(p.scale) : hi*len(p.scale) : len(p.values)]
}

// Store sets the rows lo to hi. Pass it a few hundred at a time.
func (p Packed) Store(lo, hi int, x []float32) {
	if rows := p.rows(lo, hi); len(rows) > 0 {
		activePacking().pack(&rows[0], &first(x, 1, len(rows))[0], &p.scale[0], hi-lo, len(p.scale)/Lanes)
	}
}

// Load overwrites dst with the rows lo to hi. Ask for a few hundred at a time.
func (p Packed) Load(dst []float32, lo, hi int) {
	if rows := p.rows(lo, hi); len(rows) > 0 {
		activePacking().unpack(&first(dst, 1, len(rows))[0], &rows[0], &p.unscale[0], hi-lo, len(p.scale)/Lanes)
	}
}

// Clear sets the rows lo to hi to zero.
func (p Packed) Clear(lo, hi int) { clear(p.rows(lo, hi)) }

// At is one value, which must not be negative.
func (p Packed) At(row, column int) float32 {
	return widen(p.values[row*len(p.scale)+column]) * p.unscale[column]
}

// AddToColumn adds values to some rows of a column. Neither they nor the column may be negative.
func (p Packed) AddToColumn(column int, rows []int32, values []float32) {
	stored, width, scale := p.values[column:], len(p.scale), p.scale[column]
	for i, row := range rows {
		at := &stored[int(row)*width]
		*at = narrow(widen(*at) + scale*values[i])
	}
}

// A float16 has the bits of a float32 that is so much smaller, less the last few.
const packedRatio, packedShift = 1 << (127 - 15), 23 - 10

func widen(h uint16) float32 { return math.Float32frombits(uint32(h)<<packedShift) * packedRatio }

func narrow(x float32) uint16 {
	return uint16((math.Float32bits(x/packedRatio) + 1<<(packedShift-1)) >> packedShift)
}

// SparseMul is the function SparseMul, with p for x.
func (p Packed) SparseMul(dst []float32, m *sparse.Matrix, lo, hi int) {
	kernels, width := activePacking(), len(p.scale)
	inRuns(dst, m.Start[lo:hi+1], width, func(dst []float32, start []int64) {
		kernels.sparseMul(dst, start, m, p.values, width)
		kernels.scaleColumns(&dst[0], &dst[0], &p.unscale[0], len(start)-1, width/Lanes)
	})
}
