package pages

import (
	"slices"
	"strings"
	"sync"
	"syscall"
	"unsafe"
)

// advised holds the addresses that have been given huge pages before. The advice outlives the array.
var advised sync.Map

// hugeZeros returns whole huge pages. Both calls are only advice: a refusal costs speed, nothing else.
func hugeZeros(size int) []byte {
	memory := uncleared(size + hugePage)
	memory = memory[gap(memory, hugePage):][:size]
	for page := range slices.Chunk(memory, hugePage) {
		// Memory that the heap has used before has small pages already. It comes back as zeros.
		if !isNew(page) || syscall.Madvise(page, syscall.MADV_HUGEPAGE) != nil || syscall.Madvise(page, syscall.MADV_DONTNEED) != nil {
			clear(page)
		}
	}
	return memory
}

func isNew(page []byte) bool {
	_, seen := advised.LoadOrStore(uintptr(unsafe.Pointer(&page[0])), true)
	return !seen
}

// uncleared returns memory with any contents. To clear it, make would fault in
// all its small pages on one core, only for them to be dropped.
func uncleared(size int) []byte {
	var memory strings.Builder
	memory.Grow(size)
	memory.WriteByte(0) // an empty string need not point to it
	return unsafe.Slice(unsafe.StringData(memory.String()), size)
}
