package kernel

import (
	"math"
	"unsafe"
)

// Half rounds x to bfloat16, the upper half of a float32.
func Half(x float32) uint16 { return uint16((math.Float32bits(x) + 1<<15) >> 16) }

// Full is the value of a bfloat16.
func Full(h uint16) float32 { return math.Float32frombits(uint32(h) << 16) }

// DotHalf is the sum of a[i]·Full(b[i]) over the length of a, which is a width.
func DotHalf(a []float32, b []uint16) float32 {
	checkWidth(len(a))
	if len(b) < len(a) {
		panic("kernel: slice is shorter than its matrix")
	}
	return active.dotHalf(a, b)
}

// PrefetchHalves is PrefetchValues for bfloat16.
func PrefetchHalves(values []uint16) {
	values = values[:min(cap(values), max(len(values), 2*Lanes))] // at least a line
	PrefetchValues(unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(values))), len(values)/2))
}

func dotHalfGo(a []float32, b []uint16) (sum float32) {
	for i, h := range b[:len(a)] {
		sum += a[i] * Full(h)
	}
	return sum
}
