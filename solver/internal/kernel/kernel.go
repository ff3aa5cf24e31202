// Package kernel holds the solver's hot loops, in AVX-512, AVX2 and portable Go.
//
// Dense matrices are row-major float32, and their widths are multiples of Lanes.
// A destination must not overlap a source. Every function runs on the calling
// goroutine, and panics if a slice is too short; sparse indexes are trusted.
// The paths agree within rounding, and each of them is deterministic. The vector
// paths may treat subnormal numbers as zero.
package kernel

import (
	"os"

	"github.com/simrank/simrank/solver/internal/sparse"
)

//go:generate go run -C gen . -pkg kernel -out ../asm_amd64.s -stubs ../asm_amd64.go

// Lanes is the number of float32 values in a cache line.
const Lanes = 16

// Width rounds a number of columns up to a multiple of Lanes.
func Width(columns int) int { return (columns + Lanes - 1) / Lanes * Lanes }

// path is one implementation of the kernels. It gets slices that are long enough,
// no empty dense matrix, and short jobs, because assembly cannot be preempted.
type path struct {
	name            string
	sparseMul       func(dst []float32, start []int64, m *sparse.Matrix, x []float32, width int)
	sparseMulPairs  func(dst []float32, start []int64, m *sparse.Matrix, x []uint16)
	pair            func(dst []uint16, x []float32)
	mulAdd          func(p product)
	addScaledRows   func(dst, a, scale []float32, width int)
	weightedSquares func(dst, a, weights []float32)
	findAbove       func(x, factors []float32, floors *[PairLanes]float32) (row int, lanes uint32)
	gatherDot       func(index []int32, values, x []float32) float32
	dot             func(a, b []float32) float32
	dotMinis        func(a []float32, b []byte) float32
	addMinis        func(a []float32, b []byte, scale float32)
	dotHalf         func(a []float32, b []uint16) float32
	dotCodes        func(a []float32, b []byte) float32
	addCodes        func(a []float32, b []byte, scale float32)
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
