package machine

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

func preferHugePages(table []uint64) {
	// A refusal costs only speed.
	_ = unix.Madvise(unsafe.Slice((*byte)(unsafe.Pointer(&table[0])), 8*len(table)), unix.MADV_HUGEPAGE)
}

func physicalMemory() int64 {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return 0
	}
	return int64(info.Totalram) * int64(info.Unit)
}
