package lowrank

import (
	"math"
	"unsafe"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// panel is a tall matrix whose rows a sparse product gathers.
type panel interface {
	Store(lo, hi int, rows []float32)
	Load(dst []float32, lo, hi int)
	SparseMul(dst []float32, m *sparse.Matrix, lo, hi int)
}

func (m tall) Store(lo, hi int, rows []float32) { copy(m.values[lo*m.width:hi*m.width], rows) }
func (m tall) Load(dst []float32, lo, hi int)   { copy(dst, m.values[lo*m.width:hi*m.width]) }

func (m tall) SparseMul(dst []float32, w *sparse.Matrix, lo, hi int) {
	kernel.SparseMul(dst, w, lo, hi, m.values, m.width)
}

// packedValues is the size from which a panel is gathered faster as float16: a few second-level caches.
const packedValues = 1 << 20

// shouldPack leaves a solve that must settle more finely than float16 rounds to float32.
func (p *part) shouldPack() bool {
	tooFine := p.Tolerance > 0 && p.Tolerance < 2*kernel.PackedError
	return kernel.CanPack() && !p.Fresh && !tooFine && (p.hi-p.lo)*p.fullWidth() >= packedValues
}

// A part owns its rows of the spare memory. They hold one tall matrix, or two packed
// ones: Z from the start, and T up to the end.

func (s *state) fullWidth() int { return len(s.sketches) / max(1, s.w.Nodes()) }

// within lays a matrix out in the part's rows of memory, so that the parts never overlap.
func (p *part) within(memory []float32, width int) tall {
	return tall{memory[p.lo*(p.fullWidth()-width):], width}
}

// packedFrom starts row 0 so that the given row keeps its place at any width.
func (p *part) packedFrom(row int, bounds []float64) kernel.Packed {
	halves := unsafe.Slice((*uint16)(unsafe.Pointer(unsafe.SliceData(p.spare))), 2*len(p.spare))
	return kernel.NewPacked(halves[row*(2*p.fullWidth()-len(bounds)):], bounds)
}

// newPanelOfZ returns the form in which z, whose columns have p.lengths, is to be gathered.
func (p *part) newPanelOfZ() panel {
	if !p.packs {
		return p.z
	}
	return p.packedFrom(p.lo, p.lengths)
}

// newPanelOfT returns room for factor·WZ + U·duwz, in the source's rows. duwz may be nil.
func (p *part) newPanelOfT(factor float64, duwz []float32) panel {
	from, width := p.source, p.z.width
	if !from.packs {
		return from.within(p.spare, width)
	}
	bounds := make([]float64, width)
	for j := range bounds {
		bounds[j] = factor * from.longestRow * p.lengths[j]
	}
	for k, v := range duwz {
		bounds[k%width] += from.lengths[k/width] * math.Abs(float64(v))
	}
	return from.packedFrom(from.hi, bounds)
}

// boundRows bounds the length of the part's rows of W, none of whose entries is above 1.
func (p *part) boundRows() float64 {
	most := 0
	for i := p.lo; i < p.hi; i++ {
		most = max(most, p.w.Out.Len(int32(i)))
	}
	return math.Sqrt(float64(most))
}
