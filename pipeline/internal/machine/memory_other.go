//go:build !linux && !darwin

package machine

func preferHugePages([]uint64) {}

func physicalMemory() int64 { return 0 }
