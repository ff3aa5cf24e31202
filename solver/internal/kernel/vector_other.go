//go:build !amd64

package kernel

func vectorPaths() []path { return nil }

// PrefetchRow asks for the start of a sparse row without waiting for it, on amd64.
func PrefetchRow([]int32, []float32) {}
