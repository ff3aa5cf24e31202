//go:build !unix

package machine

import "time"

// CPUTime is 0, for unknown.
func CPUTime() time.Duration { return 0 }
