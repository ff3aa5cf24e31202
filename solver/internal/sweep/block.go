package sweep

import (
	"math"
	"slices"
	"unsafe"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// block holds a value for each node and lane. None is negative. kernel.Packed is one.
type block interface {
	Store(lo, hi int, x []float32)
	Load(dst []float32, lo, hi int)
	Clear(lo, hi int)
	At(row, lane int) float32
	AddToColumn(lane int, rows []int32, values []float32)
	SparseMul(dst []float32, m *sparse.Matrix, lo, hi int)
}

// rowBytes is the size of a node's values in a block.
func rowBytes(rounded bool) int {
	if rounded && kernel.CanPack() {
		return 2 * Lanes
	}
	return 4 * Lanes
}

// blockIn lays out a block in memory, which it allocates if that is nil. No value may exceed bound.
func (s *Sweeper) blockIn(memory *[]float32, rows int, bound float64) block {
	if *memory == nil {
		*memory = kernel.Alloc(rows * rowBytes(s.Rounded) / 4)
	}
	if len(*memory) == rows*Lanes {
		return fullBlock(*memory)
	}
	halves := unsafe.Slice((*uint16)(unsafe.Pointer(unsafe.SliceData(*memory))), 2*len(*memory))
	return kernel.NewPacked(halves, slices.Repeat([]float64{bound}, Lanes))
}

// fullBlock is a block of float32.
type fullBlock []float32

func (b fullBlock) Store(lo, hi int, x []float32)  { copy(b[lo*Lanes:hi*Lanes], x) }
func (b fullBlock) Load(dst []float32, lo, hi int) { copy(dst, b[lo*Lanes:hi*Lanes]) }
func (b fullBlock) Clear(lo, hi int)               { clear(b[lo*Lanes : hi*Lanes]) }
func (b fullBlock) At(row, lane int) float32       { return b[row*Lanes+lane] }

func (b fullBlock) AddToColumn(lane int, rows []int32, values []float32) {
	for i, row := range rows {
		b[int(row)*Lanes+lane] += values[i]
	}
}

func (b fullBlock) SparseMul(dst []float32, m *sparse.Matrix, lo, hi int) {
	kernel.SparseMul(dst, m, lo, hi, b, Lanes)
}

// column sums sparse rows for one lane of a block. A block would round each addition, and miss the cache more often.
type column struct {
	sums   []float32 // zero between calls
	rows   []int32
	values []float32
}

// sum adds up some rows of m, each times factor and its weight. Their columns are in span.
// It returns the entries that are not zero, which are valid until the next call.
func (c *column) sum(m *sparse.Matrix, rows []int32, weights []float32, factor float32, span sparse.Span) ([]int32, []float32) {
	sums, entries := c.sums, 0
	for i, row := range rows {
		fetchAhead(m, rows, i, nil)
		cols, vals := m.Row(row)
		weight := factor * weights[i]
		for k, x := range cols {
			sums[x] += weight * vals[k]
		}
		entries += len(cols)
	}
	size := min(entries, span.Len()) + 1
	nodes, values, count := slices.Grow(c.rows[:0], size)[:size], slices.Grow(c.values[:0], size)[:size], 0
	if entries > span.Len() {
		for x := span.Lo; x < span.Hi; x++ {
			value := sums[x]
			nodes[count], values[count], sums[x] = int32(x), value, 0
			count += isPositive(value)
		}
	} else {
		for _, row := range rows {
			cols, _ := m.Row(row)
			for _, x := range cols {
				value := sums[x]
				nodes[count], values[count], sums[x] = x, value, 0
				count += isPositive(value)
			}
		}
	}
	c.rows, c.values = nodes, values
	return nodes[:count], values[:count]
}

// isPositive is 0 for zero and 1 for more, without a branch.
func isPositive(x float32) int { return int(-math.Float32bits(x) >> 31) }
