//go:build unix

package kernel

import (
	"os"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// guarded copies values to memory between two forbidden pages, touching the one
// before or the one after, so that a step outside them ends the test.
func guarded[T any](t *testing.T, values []T, atEnd bool) []T {
	t.Helper()
	var zero T
	size, page := len(values)*int(unsafe.Sizeof(zero)), os.Getpagesize()
	usable := (size/page + 1) * page
	memory, err := unix.Mmap(-1, 0, usable+2*page, unix.PROT_NONE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := unix.Munmap(memory); err != nil {
			t.Error(err)
		}
	})
	if err := unix.Mprotect(memory[page:page+usable], unix.PROT_READ|unix.PROT_WRITE); err != nil {
		t.Fatal(err)
	}
	at := page
	if atEnd {
		at += usable - size
	}
	out := unsafe.Slice((*T)(unsafe.Pointer(&memory[at])), len(values))
	copy(out, values)
	return out
}
