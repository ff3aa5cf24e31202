//go:build unix

package kernel

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/simrank/simrank/solver/internal/sparse"
)

// probes are the loops that do nothing but multiply-add, or nothing but read.
var probes = map[string]struct {
	spin          func(rounds int)
	flopsPerRound float64
	stream        func(x *float32, lines int)
}{
	"avx512": {spinAVX512, 12 * 2 * 16, streamAVX512},
	"avx2":   {spinAVX2, 12 * 2 * 8, streamAVX2},
}

// job is some work, in flops or bytes.
type job struct {
	amount float64
	do     func()
}

// threadNanoseconds is the thread's CPU time, which other processes disturb less than the clock.
func threadNanoseconds(b *testing.B) int64 {
	var now unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_THREAD_CPUTIME_ID, &now); err != nil {
		b.Fatal(err)
	}
	return now.Nano()
}

// compare runs a kernel and a probe in turn, and reports the best rate of each.
func compare(b *testing.B, unit string, kernel, probe job) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var best [2]float64
	for b.Loop() {
		for i, j := range []job{kernel, probe} {
			start := threadNanoseconds(b)
			j.do()
			best[i] = math.Max(best[i], j.amount/float64(threadNanoseconds(b)-start))
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(best[0], unit)
	b.ReportMetric(best[1], "limit-"+unit)
	b.ReportMetric(100*best[0]/best[1], "%-of-limit")
}

func filled(n int) []float32 {
	s := Alloc(n)
	for i := range s {
		s[i] = float32(i%13-6) / 64
	}
	return s
}

// scattered has rows of 1 to 59 entries in uniformly random columns, which is the
// worst case for the caches.
func scattered(n int) *sparse.Matrix {
	random := rand.New(rand.NewPCG(1, 1))
	m := &sparse.Matrix{Start: []int64{0}}
	for range n {
		for range 1 + random.IntN(59) {
			m.Col = append(m.Col, random.Int32N(int32(n)))
		}
		m.Start = append(m.Start, int64(len(m.Col)))
	}
	m.Val = filled(len(m.Col))
	return m
}

// BenchmarkLimits gives each kernel's share of what one core can do, at the shapes
// of a rank 64 solve on 150,000 nodes. A product of dense matrices is held against
// the rate of multiply-adds. Any other kernel is held against reading its largest
// operand in order, and every row that it fetches counts, however often.
func BenchmarkLimits(b *testing.B) {
	const nodes, rank, width, rows = 150_000, 64, 80, 96
	large, small := scattered(nodes), scattered(nodes/32)
	x, out, square := filled(nodes*width), filled(rows*width), filled(width*width)

	for name, probe := range probes {
		if choose(name).name != name {
			continue
		}
		measure := func(kernel, unit string, work, limit job) {
			b.Run(name+"/"+kernel, func(b *testing.B) {
				defer func(before path) { active = before }(active)
				active = choose(name)
				compare(b, unit, work, limit)
			})
		}
		// blocks goes through all rows of x, as a pass of the solver does.
		blocks := func(perRow int, do func(block []float32)) job {
			return job{float64(nodes / rows * rows * perRow), func() {
				for i := range nodes / rows {
					do(x[i*rows*width:])
				}
			}}
		}
		read := func(values int) job {
			passes := len(x) / values
			return job{float64(4 * values * passes), func() {
				for range passes {
					probe.stream(&x[0], values/Lanes)
				}
			}}
		}
		const rounds = 1 << 20
		peak := job{rounds * probe.flopsPerRound, func() { probe.spin(rounds) }}
		measure("MulAdd", "GFLOP/s", blocks(2*width*width, func(a []float32) { MulAdd(out, a, square, rows, width, width) }), peak)
		sums := Alloc(width * width)
		measure("Gram", "GFLOP/s", blocks(2*width*width, func(a []float32) { Gram(sums, a, a, rows, width, width) }), peak)
		measure("GramUpper", "GFLOP/s", blocks(width*(width+Lanes), func(a []float32) { GramUpper(sums, a, a, rows, width) }), peak)
		measure("AddScaledRows", "GB/s", blocks(4*width, func(a []float32) { AddScaledRows(out, a, square[:rows], width) }), read(len(x)))
		measure("WeightedSquares", "GB/s", blocks(4*width, func(a []float32) { WeightedSquares(out[:rows], a, square[:width]) }), read(len(x)))
		unreached := (*[PairLanes]float32)(slices.Repeat([]float32{2}, PairLanes))
		measure("FindAbove", "GB/s", job{float64(4 * len(x)), func() { FindAbove(x, x[:len(x)/PairLanes], unreached) }}, read(len(x)))
		measure("Dot", "GB/s", job{float64(4 * len(x)), func() { Dot(x[:len(x)/2], x[len(x)/2:]) }}, read(len(x)))
		measure("GatherDot", "GB/s", job{float64(12 * len(large.Col)), func() {
			for i := range int32(nodes) {
				cols, vals := large.Row(i)
				GatherDot(cols, vals, x[:nodes])
			}
		}}, read(2*len(large.Col)))

		product := func(kernel string, m *sparse.Matrix, width int) {
			operand := x[:m.Rows()*width]
			measure(kernel, "GB/s", job{float64(len(m.Col) * (4*width + 8)), func() {
				for lo := 0; lo < m.Rows(); lo += rows {
					SparseMul(out, m, lo, min(lo+rows, m.Rows()), operand, width)
				}
			}}, read(len(operand)))
		}
		product("SparseMul64", large, rank)
		product("SparseMul32", large, 2*Lanes)
		product("SparseMul16", large, Lanes)
		product("SparseMul16Cached", small, Lanes)
	}
}
