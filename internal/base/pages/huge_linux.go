package pages

import (
	"sync"
	"syscall"
	"unsafe"
)

// advised holds the addresses that have been given huge pages before. The advice outlives the array.
var advised = struct {
	sync.Mutex
	pages map[uintptr]bool
}{pages: map[uintptr]bool{}}

// adviseHugePages takes whole huge pages of zeros. Both calls are only advice: a refusal costs speed, nothing else.
func adviseHugePages(zeros []byte) {
	advised.Lock()
	defer advised.Unlock()
	for ; len(zeros) > 0; zeros = zeros[hugePage:] {
		address := uintptr(unsafe.Pointer(&zeros[0]))
		if !advised.pages[address] && syscall.Madvise(zeros[:hugePage], syscall.MADV_HUGEPAGE) == nil {
			// Memory that the heap has used before has small pages already. It comes back as zeros.
			_ = syscall.Madvise(zeros[:hugePage], syscall.MADV_DONTNEED)
		}
		advised.pages[address] = true
	}
}
