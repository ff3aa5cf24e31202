package main

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"time"
)

// usage is what a whole process took, and what it printed. Its megabytes are NaN
// when this process, by holding a graph, hides them.
type usage struct {
	seconds, cpuSeconds, megabytes float64
	stdout                         []byte
}

func measure(name string, args ...string) (usage, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.Command(name, args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	inherited := resetPeakMemory()
	began := time.Now()
	if err := cmd.Run(); err != nil {
		return usage{}, fmt.Errorf("%v: %w\n%s%s", cmd.Args, err, &stdout, &stderr)
	}
	state := cmd.ProcessState
	peak := float64(state.SysUsage().(*syscall.Rusage).Maxrss)
	if runtime.GOOS != "darwin" {
		peak *= 1024
	}
	if peak <= inherited {
		peak = math.NaN()
	}
	return usage{time.Since(began).Seconds(), (state.UserTime() + state.SystemTime()).Seconds(), peak / 1e6, stdout.Bytes()}, nil
}

// resetPeakMemory lowers this process's peak, at which Linux starts a child's. It
// returns the bytes up to which a child's peak may be only inherited.
func resetPeakMemory() float64 {
	const growth = 8 << 20 // what this process may take before the child starts
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0) // other systems have no such file
	status, _ := os.ReadFile("/proc/self/status")
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kibibytes float64
	_, _ = fmt.Sscan(rest, &kibibytes)
	return 1024*kibibytes + growth
}

// python runs a script in the environment of scripts/install-python.sh.
func python(args ...string) (usage, error) {
	cache := cmp.Or(os.Getenv("XDG_CACHE_HOME"), filepath.Join(os.Getenv("HOME"), ".cache"))
	interpreter := filepath.Join(cache, "simrank/python/bin/python")
	if _, err := os.Stat(interpreter); err != nil {
		return usage{}, fmt.Errorf("%w: run scripts/install-python.sh", err)
	}
	return measure(interpreter, args...)
}

func medianBy[T any](values []T, key func(T) float64) T {
	return slices.SortedFunc(slices.Values(values), func(a, b T) int { return cmp.Compare(key(a), key(b)) })[len(values)/2]
}
