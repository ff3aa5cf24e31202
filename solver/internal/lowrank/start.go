package lowrank

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/kernel"
)

// warmRow is nil for a node that the warm factors do not have.
func (s *state) warmRow(node int) []float32 {
	row := s.w.Outer[node]
	if s.WarmRows != nil {
		row = s.WarmRows[row]
	}
	if row < 0 {
		return nil
	}
	return s.Warm.U[int(row)*len(s.Warm.D):][:len(s.Warm.D)]
}

func (s *state) warmSpectrum() []float64 {
	d := make([]float64, s.rank)
	copy(d, s.Warm.D)
	return d
}

// dealWarmColumns gives each leading column of the warm U to the part that has most of its length.
func (s *state) dealWarmColumns() {
	kept := min(len(s.Warm.D), s.rank)
	smaller, larger := s.parts[0], s.parts[len(s.parts)-1]
	squares := smaller.newSum(1, kept)
	if smaller != larger && kept > 0 {
		smaller.referencedRows(func(b block) {
			sums := squares.parts[b.band]
			for i := b.lo; i < b.hi; i++ {
				if row := s.warmRow(i); row != nil {
					for j, v := range row[:len(sums)] {
						sums[j] += v * v
					}
				}
			}
		})
	}
	for j := range kept {
		var length float32
		for _, sums := range squares.parts {
			length += sums[j]
		}
		p := larger
		if length > 0.5 {
			p = smaller
		}
		if len(p.warmColumns) < p.referenced() {
			p.warmColumns = append(p.warmColumns, j)
		}
	}
}

// start makes the first sketches: the warm columns, and perhaps Gaussian spares.
func (s *state) start(spares bool) error {
	for _, p := range s.parts {
		p.columns = len(p.warmColumns)
		if spares {
			p.columns = min(s.rank+min(s.Oversample, p.referenced()), p.referenced())
		}
		p.rotation, p.values, p.floor, p.stale = nil, nil, math.Inf(1), true
		for _, j := range p.warmColumns {
			p.values = append(p.values, s.Warm.D[j])
		}
		if len(p.values) > 0 {
			p.floor = s.Warm.D[min(len(s.Warm.D), s.rank)-1] / s.Decay
		}
	}
	s.allocate()
	for i := range s.rest {
		s.rest[i] = 1
	}
	if s.Fresh {
		return s.eachPart((*part).freshStart)
	}
	return s.eachPart(func(p *part) error { return p.drawSketch(spares) })
}

// loadWarm sets the leading columns of a row.
func (p *part) loadWarm(row []float32, node int) {
	warm, kept := p.warmRow(node), len(p.warmColumns)
	switch {
	case warm == nil || kept == 0:
	case p.warmColumns[kept-1] == kept-1:
		copy(row, warm[:kept])
	default:
		row = row[:kept]
		for i, j := range p.warmColumns {
			row[i] = warm[j]
		}
	}
}

func (p *part) unseen(node int) bool {
	return !slices.ContainsFunc(p.warmRow(node), func(v float32) bool { return v != 0 })
}

// newcomers is the share of the nodes that the warm factors know nothing of.
func (p *part) newcomers() float32 {
	unseen := p.newSum(1, 1)
	p.referencedRows(func(b block) {
		for i := b.lo; i < b.hi; i++ {
			if p.unseen(i) {
				unseen.parts[b.band][0]++
			}
		}
	})
	return float32(unseen.total(1, 1).At(0, 0)) / float32(p.referenced())
}

func (p *part) drawSketch(spares bool) error {
	kept, scale := len(p.warmColumns), slices.Repeat([]float32{1}, p.columns)
	// A few Gaussian columns can let in only a few eigenvectors, and a large new part
	// of the graph may need most of the rank. So new nodes get noise in the warm
	// columns too: next to none if they are few, as in a cold start if they are many.
	if spares && kept > 0 {
		copy(scale, slices.Repeat([]float32{p.newcomers()}, kept))
	}
	gaussian, width := p.random.next(), p.z.width
	p.referencedRows(func(b block) {
		z := p.z.rows(b)
		for i := b.lo; i < b.hi; i++ {
			row := z[(i-b.lo)*width:][:width]
			p.loadWarm(row, i)
			if spares && p.unseen(i) {
				gaussian.addRow(row, scale, i)
			} else if spares {
				gaussian.addRow(row[kept:], scale[kept:], i)
			}
		}
		kernel.GramUpper(p.yy.parts[b.band], z, z, b.rows(), width)
	}, p.yy)
	basis, err := p.whiten()
	if err != nil {
		return err
	}
	// The warm columns make the first tail as they are, unless nodes that came or left have bent them.
	const bent = 0.1
	p.frame = basis.x
	straight := !basis.replaced
	for j := range kept {
		straight = straight && math.Abs(basis.back.At(j, j)-1) < bent
	}
	for j := range p.columns {
		p.lengths[j] = floats.Norm(mat.Col(nil, j, basis.back), 2)
	}
	if !straight {
		p.rotation, p.frame = mat.DenseCopyOf(basis.x), nil
		for j := range kept {
			square := math.Pow(basis.back.At(j, j), 2)
			p.values[j] *= min(square, 1/square)
		}
	}
	return nil
}
