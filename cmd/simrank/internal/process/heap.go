package process

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	leastHeadroom = 32 << 20
	mostHeadroom  = 128 << 20
	usualPercent  = 15
	leastPercent  = 5
	mostPercent   = 400
)

// KeepHeapTight lets the heap outgrow its live data by 15%, where Go would let it
// double. A small heap gets 32 MiB, and a large one 128 MiB or 5%. The large arrays
// hold no pointers, so the extra collections cost little.
func KeepHeapTight() {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	debug.SetGCPercent(gcPercent(sample[0].Value.Uint64()))
	// The next collection frees this object, and so calls again.
	runtime.AddCleanup(new([64]byte), func(struct{}) { KeepHeapTight() }, struct{}{})
}

// LimitHeap has the collector keep the whole process within so many bytes, if it can.
func LimitHeap(bytes int64) {
	const programPages = 36 << 20 // what a run uses of the binary, which the collector does not count
	debug.SetMemoryLimit(max(bytes-programPages, bytes/2))
}

func gcPercent(live uint64) int {
	live = max(live, 1)
	return int(min(mostPercent, max(min(usualPercent, 100*mostHeadroom/live), 100*leastHeadroom/live, leastPercent)))
}
