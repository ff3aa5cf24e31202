package pages

import (
	"runtime"
	"slices"
	"testing"
	"unsafe"
)

func TestMakeClearsMemoryThatWasUsed(t *testing.T) {
	dirty := func(memory []byte) {
		for i := range memory {
			memory[i] = 0xff
		}
	}
	for round, size := range []int{1, 3 * hugePage, hugePage + 1, 5*hugePage - 1, 3 * hugePage, 1000} {
		dirty(make([]byte, 8*hugePage+round))
		runtime.GC()
		memory := Make[byte](size)
		if len(memory) != size || uintptr(unsafe.Pointer(&memory[0]))%cacheLine != 0 || slices.Max(memory) != 0 {
			t.Fatalf("%d bytes are not aligned zeros", size)
		}
		dirty(memory)
	}
}
