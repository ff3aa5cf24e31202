// Package machine asks the operating system about memory and CPU time.
package machine

import (
	"io/fs"
	"math"
	"os"
	"path"
	"strconv"
	"strings"
)

// Limit is a bound on the process's memory.
type Limit struct {
	Bytes  int64
	Origin string // for messages, as in "the container's limit"
}

// Lower returns l, or the other bound if that is known and smaller.
func (l Limit) Lower(bytes int64, origin string) Limit {
	if bytes > 0 && bytes < l.Bytes {
		return Limit{bytes, origin}
	}
	return l
}

// Memory is the smaller of the physical memory and the container's limit.
func Memory() Limit {
	return Limit{Bytes: math.MaxInt64}.
		Lower(physicalMemory(), "this machine's memory").
		Lower(cgroupLimit(os.DirFS("/")), "the container's limit")
}

// cgroupLimit is the least limit of the process's control groups, of version 1
// or 2, and of their parents. It is 0 when there is none.
func cgroupLimit(root fs.FS) (least int64) {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // absent outside Linux
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		var mount, file string
		switch {
		case len(fields) < 3:
			continue
		case fields[1] == "":
			mount, file = "sys/fs/cgroup", "memory.max"
		case strings.Contains(fields[1], "memory"):
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		default:
			continue
		}
		// A container may have its own group mounted as the root, so missing folders are usual.
		for group := path.Clean("/" + fields[2]); ; group = path.Dir(group) {
			text, _ := fs.ReadFile(root, path.Join(mount, group, file))
			if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && (least == 0 || limit < least) {
				least = limit
			}
			if group == "/" {
				break
			}
		}
	}
	return least
}
