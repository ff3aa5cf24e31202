package kernel

import "unsafe"

const (
	cacheLine = 64
	hugePage  = 2 << 20
)

// Alloc returns n zeros that start on a cache line.
func Alloc(n int) []float32 {
	s := make([]float32, n+Lanes)
	s = s[gap(s, cacheLine):][:n:n]
	if 4*n >= 2*hugePage {
		// Rows are read at random, so with small pages most reads would miss the TLB.
		whole := s[gap(s, hugePage):]
		adviseHugePages(unsafe.Slice((*byte)(unsafe.Pointer(&whole[0])), 4*len(whole)/hugePage*hugePage))
	}
	return s
}

// AllocIndexes is Alloc for indexes.
func AllocIndexes(n int) []int32 {
	return unsafe.Slice((*int32)(unsafe.Pointer(unsafe.SliceData(Alloc(n)))), n)
}

// gap is the number of values in s before the first one with the given alignment.
func gap(s []float32, alignment uintptr) int {
	return int(-uintptr(unsafe.Pointer(unsafe.SliceData(s))) % alignment / 4)
}
