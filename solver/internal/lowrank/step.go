package lowrank

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/simrank/simrank/solver/internal/kernel"
)

// rounding bounds the error of an eigenvalue that should be zero, relative to M's entries.
func (p *part) rounding() float64 {
	if p.packs || p.source.packs {
		return 2 * kernel.PackedError // Z and T are each rounded
	}
	return 1e-5
}

// step replaces Z by Y = (M + σI)·Z, and finds the rotation and the values that follow from it.
func (p *part) step() error {
	p.source.advance()
	p.advance()
	largest := p.findDiagonal()
	// Repeated products favour the eigenvalues of largest magnitude, and we want the
	// largest. The others lie between -max Δ and the floor: centre those.
	shift := max(0, largest-max(0, p.floor)) / 2
	p.multiply(float32(shift), true)
	zy, frame := p.zy.symmetric(p.columns), p.frame
	basis, err := p.whiten()
	if err != nil {
		return err
	}
	pairs, err := cancellable(p.ctx, func() (eigenpairs, error) {
		ritzPairs, err := ritz(zy, frame)
		if err != nil {
			return ritzPairs, err
		}
		return basis.follow(ritzPairs), nil
	})
	if err == nil {
		floats.AddConst(-shift, pairs.values)
		p.accept(pairs, largest)
	}
	return err
}

// accept takes eigenpairs of M, none of whose entries is much above largest.
func (p *part) accept(pairs eigenpairs, largest float64) {
	for i, value := range pairs.values {
		if math.Abs(value) <= p.rounding()*largest {
			value = 0 // so that a graph without similar nodes scores exactly zero
		}
		pairs.values[i] = p.Decay * value
	}
	p.rotation, p.frame, p.values, p.stale = pairs.vectors, nil, pairs.values, true
}

// advance multiplies out the last step's rotation, and computes R from the new U.
func (p *part) advance() {
	if !p.stale || p.columns == 0 {
		return
	}
	y, inner, out := p.z, p.columns, p.u
	var rotation []float32
	if p.rotation != nil {
		_, p.columns = p.rotation.Dims()
		rotation, p.lengths = padded(p.rotation, inner, kernel.Width(p.columns)), slices.Repeat([]float64{1}, y.width)
	}
	narrower := kernel.Width(p.columns) < y.width
	if narrower {
		p.layOut()
		out = p.within(p.spare, p.z.width) // in place, one band would overwrite another's rows
	}
	p.gathered = p.newPanelOfZ()
	p.tail, p.weights = nil, make([]float32, out.width)
	for j, value := range p.values[:p.share()] {
		if value != 0 {
			p.tail, p.weights[j] = p.values[:j+1], float32(value)
		}
	}
	p.referencedRows(func(b block) {
		u, rest := out.rows(b), b.of(p.rest, 1)
		if rotation != nil {
			rotated := b.zeros(out.width)
			kernel.MulAddLeading(rotated, y.rows(b), rotation, b.rows(), inner, y.width, out.width)
			copy(u, rotated)
		}
		kernel.WeightedSquares(rest, u, p.weights)
		for i, tail := range rest {
			rest[i] = 1 - tail
		}
		if p.packs && !narrower {
			p.gathered.Store(b.lo, b.hi, u)
		}
	})
	if narrower {
		clear(p.z.values[p.lo*out.width : p.first*out.width])
		p.referencedRows(func(b block) { copy(p.z.rows(b), out.rows(b)) })
	}
	if p.packs && narrower {
		p.allRows(func(b block) { p.gathered.Store(b.lo, b.hi, p.z.rows(b)) })
	}
	p.rotation, p.stale = nil, false
}

// findDiagonal computes Δ and (WᵀU)ᵀZ, and returns the largest entry of Δ. WᵀU itself is not kept.
func (p *part) findDiagonal() float64 {
	// In a pass of its own, R stays in cache.
	p.referencedRows(func(b block) {
		for i := b.lo; i < b.hi; i++ {
			p.diagonal[i] = kernel.Diagonal(p.w, int32(i), p.rest)
		}
	})
	if from := p.source; len(from.tail) > 0 {
		columns := min(kernel.Width(len(from.tail)), from.u.width)
		if p.uwz == nil || len(p.uwz.parts[0]) != columns*p.z.width {
			p.uwz = p.newSum(columns, p.z.width)
		}
		u, wz := from.gathered, p.newPanelOfT(1, nil)
		if p.Fresh {
			u = from.u
		}
		p.referencedRows(func(b block) {
			tails, diagonal := b.scalar[:b.rows()], b.of(p.diagonal, 1)
			if p.sharesReads() {
				p.bothProducts(b)
				wz.Store(b.lo, b.hi, b.b)
			} else {
				u.SparseMul(b.a, &p.w.In, b.lo, b.hi)
			}
			kernel.WeightedSquares(tails, b.a, from.weights)
			for i, tail := range tails {
				diagonal[i] += tail
			}
			kernel.GramLeading(p.uwz.parts[b.band], b.a, p.z.rows(b), b.rows(), columns, from.u.width, p.z.width)
		}, p.uwz)
	}
	return float64(slices.Max(p.diagonal[p.first:p.hi]))
}

// sharesReads reports whether WᵀU and WZ read the same rows of the same matrix, as
// they do in an undirected graph. findDiagonal then computes WZ too.
func (p *part) sharesReads() bool {
	return p.source == p && !p.Fresh && len(p.tail) > 0 && p.w.Symmetric()
}

// bothProducts puts the block's rows of WᵀZ in b.a, and those of WZ in b.b.
func (p *part) bothProducts(b block) {
	const cachedRows = 8 // few enough for what the first product reads to be in cache for the second
	for lo := b.lo; lo < b.hi; lo += cachedRows {
		hi := min(lo+cachedRows, b.hi)
		p.gathered.SparseMul(b.a[(lo-b.lo)*p.z.width:], &p.w.In, lo, hi)
		p.gathered.SparseMul(b.b[(lo-b.lo)*p.z.width:], &p.w.Out, lo, hi)
	}
}

// multiply computes Y = WᵀT + (σI - Δ)·Z, where T = R·WZ + U·D·(WᵀU)ᵀZ, and the
// sums ZᵀY and YᵀY. It follows findDiagonal. Y replaces Z, or is not kept.
func (p *part) multiply(shift float32, replace bool) {
	from, width := p.source, p.z.width
	var duwz []float32
	if len(from.tail) > 0 {
		uwz := p.uwz.total(len(from.tail), p.columns)
		for i, d := range from.tail {
			floats.Scale(d, uwz.RawRowView(i))
		}
		duwz = padded(uwz, len(from.tail), width)
	}
	largestRest := 1.0
	for _, rest := range p.rest[from.first:from.hi] {
		if size := math.Abs(float64(rest)); size > largestRest {
			largestRest = size
		}
	}
	wz, t := p.newPanelOfT(1, nil), p.newPanelOfT(largestRest, duwz)
	from.allRows(func(b block) {
		rows := b.b[:b.rows()*width]
		if b.referenced && p.sharesReads() {
			wz.Load(b.a, b.lo, b.hi)
		} else {
			p.gathered.SparseMul(b.a, &p.w.Out, b.lo, b.hi)
		}
		clear(rows)
		kernel.AddScaledRows(rows, b.a, b.of(p.rest, 1), width)
		if duwz != nil && b.referenced {
			kernel.MulAddLeading(rows, from.u.rows(b), duwz, b.rows(), len(from.tail), from.u.width, width)
		}
		t.Store(b.lo, b.hi, rows)
	})
	p.referencedRows(func(b block) {
		y, z, scale := b.a, p.z.rows(b), b.scalar[:b.rows()]
		for i, diagonal := range b.of(p.diagonal, 1) {
			scale[i] = shift - diagonal
		}
		t.SparseMul(y, &p.w.In, b.lo, b.hi)
		kernel.AddScaledRows(y, z, scale, width)
		kernel.GramUpper(p.zy.parts[b.band], z, y, b.rows(), width)
		kernel.GramUpper(p.yy.parts[b.band], y, y, b.rows(), width)
		if replace {
			copy(z, y)
		}
	}, p.zy, p.yy)
}
