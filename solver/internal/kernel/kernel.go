// Package kernel holds the solver's hot loops, in AVX-512, AVX2 and portable Go.
//
// Dense matrices are row-major float32, and their widths are multiples of Lanes.
// A destination must not overlap a source. Every function runs on the calling
// goroutine, and panics if a slice is too short; sparse indexes are trusted.
// The paths agree within rounding, and each of them is deterministic.
package kernel

import (
	"os"

	"github.com/simrank/simrank/solver/internal/sparse"
)

// Lanes is the number of float32 values in a cache line.
const Lanes = 16

// Width rounds a number of columns up to a multiple of Lanes.
func Width(columns int) int { return (columns + Lanes - 1) / Lanes * Lanes }

// path is one implementation of the kernels. It gets slices of the exact length,
// and no empty dense matrix.
type path struct {
	name      string
	sparseMul func(dst []float32, m *sparse.Matrix, lo, hi int, x []float32, width int)
	mulAdd    func(dst, a, b []float32, rows, inner, width int)
	gram      func(dst, a, b []float32, rows, widthA, widthB int)
	gatherDot func(index []int32, values, x []float32) float32
	dot       func(a, b []float32) float32
}

var active = choose(os.Getenv("SIMRANK_KERNEL"))

// supported lists the paths that this CPU can run, the fastest first.
func supported() []path { return append(vectorPaths(), portable) }

// choose returns the named path if this CPU can run it, and else the fastest.
func choose(name string) path {
	paths := supported()
	for _, p := range paths {
		if p.name == name {
			return p
		}
	}
	return paths[0]
}

// Name is the path in use: "avx512", "avx2" or "portable". The environment
// variable SIMRANK_KERNEL selects any of them that the CPU supports.
func Name() string { return active.name }

// SparseMul overwrites dst with the rows lo to hi of m·x. x needs a row for each
// column that those rows mention. No column of the result depends on another.
func SparseMul(dst []float32, m *sparse.Matrix, lo, hi int, x []float32, width int) {
	checkWidth(width)
	if dst = first(dst, hi-lo, width); len(dst) > 0 {
		active.sparseMul(dst, m, lo, hi, x, width)
	}
}

// MulAdd adds a·b to dst, where a is rows × inner and b is inner × width.
// inner need not be a multiple of Lanes.
func MulAdd(dst, a, b []float32, rows, inner, width int) {
	checkWidth(width)
	dst, a, b = first(dst, rows, width), first(a, rows, inner), first(b, inner, width)
	if len(a) > 0 && len(b) > 0 {
		active.mulAdd(dst, a, b, rows, inner, width)
	}
}

// Gram adds aᵀ·b to dst, where a is rows × widthA and b is rows × widthB.
func Gram(dst, a, b []float32, rows, widthA, widthB int) {
	checkWidth(widthA)
	checkWidth(widthB)
	dst, a, b = first(dst, widthA, widthB), first(a, rows, widthA), first(b, rows, widthB)
	if len(a) > 0 && len(b) > 0 {
		active.gram(dst, a, b, rows, widthA, widthB)
	}
}

// GatherDot is the sum of values[i]·x[index[i]].
func GatherDot(index []int32, values, x []float32) float32 {
	return active.gatherDot(index, first(values, 1, len(index)), x)
}

// Dot is the sum of a[i]·b[i] over the length of a.
func Dot(a, b []float32) float32 { return active.dot(a, first(b, 1, len(a))) }

// first cuts s to a rows × width matrix, and never reaches into spare capacity.
func first(s []float32, rows, width int) []float32 {
	if rows < 0 || width < 0 || rows*width > len(s) {
		panic("kernel: slice is shorter than its matrix")
	}
	return s[:rows*width]
}

func checkWidth(width int) {
	if width%Lanes != 0 {
		panic("kernel: width is not a multiple of 16")
	}
}
