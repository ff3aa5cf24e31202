// Package pages allocates arrays that are read at random. With small pages most
// such reads would miss the TLB.
package pages

import "unsafe"

const (
	cacheLine = 64
	hugePage  = 2 << 20
)

// Make returns n zeros that start on a cache line, in huge pages if they are many.
// T must hold no pointers.
func Make[T any](n int) []T {
	size := n * int(unsafe.Sizeof(*new(T)))
	var memory []byte
	if size >= hugePage {
		memory = hugeZeros((size + hugePage - 1) / hugePage * hugePage)
	} else {
		memory = make([]byte, (size+cacheLine-1)/cacheLine*cacheLine+cacheLine)
		memory = memory[gap(memory, cacheLine):]
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&memory[0])), n)
}

// gap is the number of bytes in s before the first one with the given alignment.
func gap(s []byte, alignment uintptr) int {
	return int(-uintptr(unsafe.Pointer(unsafe.SliceData(s))) % alignment)
}
