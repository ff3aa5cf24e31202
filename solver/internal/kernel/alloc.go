package kernel

import "github.com/simrank/simrank/internal/base/pages"

// Alloc returns n zeros that start on a cache line.
func Alloc(n int) []float32 { return pages.Make[float32](n) }
