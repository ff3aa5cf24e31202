package trails

import (
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
)

// accumulator is a dense vector that remembers where it is not zero.
type accumulator struct {
	value   []float32
	touched []int32
}

func newAccumulator(n int) accumulator { return accumulator{value: kernel.Alloc(n)} }

// add adds factor times a sparse vector.
func (a *accumulator) add(cols []int32, vals []float32, factor float32) {
	count, value := len(a.touched), a.value
	touched := slices.Grow(a.touched, len(cols))[:count+len(cols)]
	vals = vals[:len(cols)]
	for k, col := range cols {
		old := value[col]
		value[col] = old + factor*vals[k]
		// Whether a node is new cannot be predicted, so this must not be a branch.
		touched[count] = col
		count += int((uint64(math.Float32bits(old)) - 1) >> 63)
	}
	a.touched = touched[:count]
}

func (a *accumulator) clear() {
	value := a.value
	for _, col := range a.touched {
		value[col] = 0
	}
	a.touched = a.touched[:0]
}
