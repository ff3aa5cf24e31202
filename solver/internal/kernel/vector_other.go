//go:build !amd64

package kernel

func vectorPaths() []path { return nil }

// PrefetchRow asks for the start of a sparse row without waiting for it, on amd64.
func PrefetchRow([]int32, []float32) {}

// PrefetchAt asks for table[i], for each i in index, without waiting, on amd64.
func PrefetchAt[T any]([]T, []int32) {}

// PrefetchValues asks for whole cache lines of values without waiting, on amd64.
func PrefetchValues([]float32) {}

// PrefetchColumns does nothing here.
func PrefetchColumns([]int32) {}
