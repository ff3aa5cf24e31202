package kernel

import (
	"unsafe"

	"golang.org/x/sys/cpu"

	"github.com/simrank/simrank/solver/internal/sparse"
)

type (
	sparseFunc func(dst *float32, start *int64, rows int, col, ahead *int32, val, x *float32, stride int)
	tileFunc   func(dst, a, b *float32, tiles, inner, stride, down, across, ahead int)
	rowsFunc   func(dst, a, vector *float32, rows, lines int)
)

type tile struct {
	rows int
	add  tileFunc
}

// assembly is the generated code for one instruction set. Wide matrices are
// handled in strips, and the tables have an entry for each width of strip, from
// one cache line up.
type assembly struct {
	sparse       []sparseFunc
	sparseCached sparseFunc // one line wide
	tiles        [][]tile   // the tallest first, down to one row

	sparsePairs func(dst *float32, start *int64, rows int, col, ahead *int32, val *float32, x *uint16)
	pair        func(dst *uint16, x *float32, rows int)

	addScaledRows, weightedSquares rowsFunc

	findAbove func(x, factors, floors *float32, rows int) (row int, lanes uint32)
	gatherDot func(index []int32, values, x []float32) float32
	dot       func(a, b []float32) float32
	dotMinis  func(a []float32, b []byte) float32
	addMinis  func(a []float32, b []byte, scale float32)
	dotHalf   func(a []float32, b []uint16) float32
	dotCodes  func(a []float32, b []byte) float32
	addCodes  func(a []float32, b []byte, scale float32)
}

var avx512 = assembly{
	sparse:       []sparseFunc{sparse1AVX512, sparse2AVX512, sparse3AVX512, sparse4AVX512, sparse5AVX512},
	sparseCached: sparse1CachedAVX512,
	tiles: [][]tile{
		{{8, tile8x1AVX512}, {1, tile1x1AVX512}},
		{{8, tile8x2AVX512}, {1, tile1x2AVX512}},
		{{8, tile8x3AVX512}, {1, tile1x3AVX512}},
		{{4, tile4x4AVX512}, {1, tile1x4AVX512}},
		{{4, tile4x5AVX512}, {1, tile1x5AVX512}},
	},
	addScaledRows: addScaledRowsAVX512, weightedSquares: weightedSquaresAVX512,
	findAbove: findAboveAVX512,
	gatherDot: gatherDotAVX512, dot: dotAVX512, dotHalf: dotHalfAVX512,
	dotCodes: dotCodesAVX512, addCodes: addCodesAVX512,
	sparsePairs: sparsePairsAVX512, pair: pairAVX512, dotMinis: dotMinisAVX512, addMinis: addMinisAVX512,
}

var avx2 = assembly{
	sparse:        []sparseFunc{sparse1AVX2, sparse2AVX2, sparse3AVX2, sparse4AVX2, sparse5AVX2},
	sparseCached:  sparse1CachedAVX2,
	tiles:         [][]tile{{{6, tile6x1AVX2}, {4, tile4x1AVX2}, {1, tile1x1AVX2}}},
	addScaledRows: addScaledRowsAVX2, weightedSquares: weightedSquaresAVX2,
	findAbove: findAboveAVX2,
	gatherDot: gatherDotAVX2, dot: dotAVX2, dotHalf: dotHalfAVX2,
	dotCodes: dotCodesAVX2, addCodes: addCodesAVX2,
	sparsePairs: sparsePairsAVX2, pair: pairAVX2, dotMinis: dotMinisAVX2, addMinis: addMinisAVX2,
}

func vectorPaths() []path {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	if !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ {
		return []path{avx2.path("avx2")}
	}
	return []path{avx512.path("avx512"), avx2.path("avx2")}
}

func (asm *assembly) path(name string) path {
	return path{
		name:           name,
		sparseMul:      asm.sparseMul,
		sparseMulPairs: asm.sparseMulPairs,
		pair:           func(dst []uint16, x []float32) { asm.pair(&dst[0], &x[0], len(x)/PairLanes) },
		mulAdd:         asm.mulAdd,
		addScaledRows: func(dst, a, scale []float32, width int) {
			asm.addScaledRows(&dst[0], &a[0], &scale[0], len(scale), width/Lanes)
		},
		weightedSquares: func(dst, a, weights []float32) {
			asm.weightedSquares(&dst[0], &a[0], &weights[0], len(dst), len(weights)/Lanes)
		},
		findAbove: func(x, factors []float32, floors *[PairLanes]float32) (int, uint32) {
			return asm.findAbove(&x[0], &factors[0], &floors[0], len(factors))
		},
		gatherDot: func(index []int32, values, x []float32) float32 {
			if len(x) > 4*cachedValues {
				PrefetchAt(x, index)
			}
			return asm.gatherDot(index, values, x)
		},
		dot: asm.dot, dotHalf: asm.dotHalf, dotMinis: asm.dotMinis, addMinis: asm.addMinis,
		dotCodes: asm.dotCodes, addCodes: asm.addCodes,
	}
}

// cachedValues is the size of an x that a second-level cache holds.
const cachedValues = 1 << 18

// linesAhead is how many cache lines of x are on their way at any time.
const linesAhead = 192

// PrefetchRow asks for the start of a sparse row without waiting for it, on amd64.
func PrefetchRow(cols []int32, vals []float32) {
	const maxLines = 32
	if n := min(len(cols), len(vals)); n > 0 {
		prefetchPair(&cols[0], &vals[0], min(Width(n)/Lanes+1, maxLines)) // a row may start in mid-line
	}
}

// PrefetchColumns is PrefetchRow without the values.
func PrefetchColumns(cols []int32) {
	const maxLines = 32
	if len(cols) > 0 {
		later := min(Width(len(cols))/Lanes/2+1, maxLines/2)
		prefetchPair(&cols[0], (*float32)(unsafe.Pointer(&cols[min(later*Lanes, len(cols)-1)])), later)
	}
}

// PrefetchValues asks for whole cache lines of values without waiting, on amd64.
func PrefetchValues(values []float32) {
	if lines := len(values) / Lanes; lines > 0 {
		half := (lines + 1) / 2
		prefetchPair((*int32)(unsafe.Pointer(&values[0])), &values[(lines-half)*Lanes], half)
	}
}

// PrefetchAt asks for table[i], for each i in index, without waiting, on amd64.
func PrefetchAt[T any](table []T, index []int32) {
	if len(index) > 0 && len(table) > 0 {
		prefetchIndexed(&index[0], len(index), (*byte)(unsafe.Pointer(&table[0])), int(unsafe.Sizeof(table[0])))
	}
}

func (asm *assembly) sparseMul(dst []float32, start []int64, m *sparse.Matrix, x []float32, width int) {
	rows := len(start) - 1
	end := int(start[rows])
	if end == int(start[0]) {
		clear(dst[:rows*width])
		return
	}
	col, val := m.Col[:end], m.Val[:end]
	for j := 0; j < width; j += len(asm.sparse) * Lanes {
		lines := min((width-j)/Lanes, len(asm.sparse))
		strip := asm.sparse[lines-1]
		if lines == 1 && len(x) <= cachedValues {
			strip = asm.sparseCached
		}
		ahead := min(linesAhead/lines, len(m.Col)-end)
		strip(&dst[j], &start[0], rows, &col[0], &m.Col[ahead], &val[0], &x[j], 4*width)
	}
}

func (asm *assembly) sparseMulPairs(dst []float32, start []int64, m *sparse.Matrix, x []uint16) {
	rows := len(start) - 1
	end := int(start[rows])
	if end == int(start[0]) {
		clear(dst[:rows*PairLanes])
		return
	}
	asm.sparsePairs(&dst[0], &start[0], rows, &m.Col[:end][0], &m.Col[min(linesAhead, len(m.Col)-end)], &m.Val[:end][0], &x[0])
}

func (asm *assembly) mulAdd(p product) {
	// Callers go through a tall a from top to bottom, so what follows this piece is wanted next.
	ahead := 4 * max(p.rows*p.down, p.inner*p.across)
	for j := 0; j < p.width; j += len(asm.tiles) * Lanes {
		i := 0
		for _, t := range asm.tiles[min((p.width-j)/Lanes, len(asm.tiles))-1] {
			if tiles := (p.rows - i) / t.rows; tiles > 0 {
				t.add(&p.dst[i*p.stride+j], &p.a[i*p.down], &p.b[j], tiles, p.inner, 4*p.stride, 4*p.down, 4*p.across, ahead)
				i += tiles * t.rows
			}
		}
	}
}
