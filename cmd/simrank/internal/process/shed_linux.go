package process

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// ShedProgram takes the binary's pages out of the resident memory, until they are used again.
// Starting up touches most of them, in the cloud SDKs, and a run needs few.
func ShedProgram() {
	self, err := os.Executable()
	if err != nil {
		return
	}
	maps, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		return
	}
	for _, m := range pristineMappings(string(maps), self) {
		_, _, _ = unix.Syscall(unix.SYS_MADVISE, m.start, m.end-m.start, unix.MADV_DONTNEED) // only advice
	}
}

type mapping struct{ start, end uintptr }

// pristineMappings lists the read-only mappings of a file that nothing has written to, as a loader or a debugger may have.
func pristineMappings(smaps, file string) (found []mapping) {
	var (
		m        mapping
		readOnly bool
		written  int
	)
	for line := range strings.Lines(smaps) {
		var (
			next        mapping
			permissions string
			size        int
		)
		if n, _ := fmt.Sscanf(line, "%x-%x %s", &next.start, &next.end, &permissions); n == 3 {
			m, written = next, 0
			readOnly = strings.HasSuffix(line, " "+file+"\n") && !strings.Contains(permissions, "w")
		}
		for _, field := range []string{"Anonymous: %d", "Swap: %d"} {
			if n, _ := fmt.Sscanf(line, field, &size); n == 1 {
				written += size
			}
		}
		if strings.HasPrefix(line, "VmFlags:") && readOnly && written == 0 { // a mapping's last line
			found = append(found, m)
		}
	}
	return found
}
