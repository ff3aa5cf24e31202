package pages

import "syscall"

// adviseHugePages takes zeros. Both calls are only advice: a refusal costs speed, nothing else.
func adviseHugePages(zeros []byte) {
	if syscall.Madvise(zeros, syscall.MADV_HUGEPAGE) == nil {
		// Memory that the heap has used before has small pages already. It comes back as zeros.
		_ = syscall.Madvise(zeros, syscall.MADV_DONTNEED)
	}
}
