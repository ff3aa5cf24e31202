//go:build unix

package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"unsafe"

	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/sparse"
)

var (
	oddSizes = []int{0, 1, 2, 3, 5, 7, 11, 16, 17, 31, 67, 97, 193}
	widths   = []int{0, 16, 32, 48, 64, 80, 96, 176}
)

// inputs makes seeded operands in guarded memory.
type inputs struct {
	*rand.Rand
	t     *testing.T
	atEnd bool
}

func (in inputs) floats(n int) []float32 {
	values := make([]float32, n)
	for i := range values {
		values[i] = 2*in.Float32() - 1
	}
	return guarded(in.t, values, in.atEnd)
}

func (in inputs) indexes(n, limit int) []int32 {
	values := make([]int32, n)
	for i := range values {
		values[i] = in.Int32N(int32(limit))
	}
	return guarded(in.t, values, in.atEnd)
}

func (in inputs) matrix(lengths []int, columns int) *sparse.Matrix {
	start := []int64{0}
	for i, n := range lengths {
		start = append(start, start[i]+int64(n))
	}
	size := int(start[len(lengths)])
	return &sparse.Matrix{Start: guarded(in.t, start, in.atEnd), Col: in.indexes(size, columns), Val: in.floats(size)}
}

func with[T any](p path, do func() T) T {
	defer func(before path) { active = before }(active)
	active = p
	return do()
}

func eachPath(t *testing.T, test func(t *testing.T, in inputs)) {
	for _, p := range supported() {
		for _, atEnd := range []bool{false, true} {
			with(p, func() bool {
				return t.Run(fmt.Sprintf("%s/atEnd=%v", p.name, atEnd), func(t *testing.T) {
					test(t, inputs{rand.New(rand.NewPCG(1, 2)), t, atEnd})
				})
			})
		}
	}
}

// check runs a kernel on dst, and compares the result with the portable path's and
// with want, a float64 reference whose entries are sums of so many terms.
func check(t *testing.T, name string, dst []float32, terms int, kernel func(dst []float32), want func(i int, before float64) float64) {
	t.Helper()
	before, plain := slices.Clone(dst), slices.Clone(dst)
	with(portable, func() bool { kernel(plain); return true })
	kernel(dst)
	tolerance := 3e-7 * float64(terms+1)
	for i, got := range dst {
		exact := want(i, float64(before[i]))
		if !(math.Abs(float64(got)-exact) <= tolerance && math.Abs(float64(got-plain[i])) <= tolerance) {
			t.Fatalf("%s: value %d is %v, want %v; the portable path gives %v", name, i, got, exact, plain[i])
		}
	}
}

// reference is op(a)·b by gonum, as a function of the position in the result.
func reference(a, b []float32, rowsA, columnsA, width int, transpose bool) func(int, float64) float64 {
	if len(a) == 0 || len(b) == 0 {
		return func(_ int, before float64) float64 { return before }
	}
	dense := func(values []float32, rows, columns int) mat.Matrix {
		m := mat.NewDense(rows, columns, nil)
		for i, v := range values {
			m.RawMatrix().Data[i] = float64(v)
		}
		return m
	}
	left := dense(a, rowsA, columnsA)
	if transpose {
		left = left.T()
	}
	var product mat.Dense
	product.Mul(left, dense(b, len(b)/width, width))
	return func(i int, before float64) float64 { return before + product.At(i/width, i%width) }
}

func TestMulAdd(t *testing.T) {
	eachPath(t, func(t *testing.T, in inputs) {
		for _, width := range widths {
			for _, rows := range oddSizes {
				inner := oddSizes[in.IntN(len(oddSizes))]
				a, b := in.floats(rows*inner), in.floats(inner*width)
				check(t, fmt.Sprint(rows, inner, width), in.floats(rows*width), inner,
					func(dst []float32) { MulAdd(dst, a, b, rows, inner, width) },
					reference(a, b, rows, inner, width, false))
			}
		}
	})
}

func TestGram(t *testing.T) {
	eachPath(t, func(t *testing.T, in inputs) {
		for _, widthA := range append(widths, 208) {
			for _, widthB := range widths {
				rows := oddSizes[in.IntN(len(oddSizes))]
				a, b := in.floats(rows*widthA), in.floats(rows*widthB)
				check(t, fmt.Sprint(rows, widthA, widthB), in.floats(widthA*widthB), rows,
					func(dst []float32) { Gram(dst, a, b, rows, widthA, widthB) },
					reference(a, b, rows, widthA, widthB, true))
			}
		}
	})
}

func TestGramUpper(t *testing.T) {
	eachPath(t, func(t *testing.T, in inputs) {
		for _, width := range widths {
			for _, rows := range []int{0, 1, 13, 101} {
				a, b := in.floats(rows*width), in.floats(rows*width)
				whole := reference(a, b, rows, width, width, true)
				check(t, fmt.Sprint(rows, width), in.floats(width*width), rows,
					func(dst []float32) { GramUpper(dst, a, b, rows, width) },
					func(i int, before float64) float64 {
						if i/width/Lanes > i%width/Lanes {
							return before
						}
						return whole(i, before)
					})
			}
		}
	})
}

func TestRowKernels(t *testing.T) {
	eachPath(t, func(t *testing.T, in inputs) {
		for _, width := range widths {
			for _, rows := range oddSizes {
				a, scale, weights := in.floats(rows*width), in.floats(rows), in.floats(width)
				check(t, "AddScaledRows", in.floats(rows*width), 1,
					func(dst []float32) { AddScaledRows(dst, a, scale, width) },
					func(i int, before float64) float64 { return before + float64(scale[i/width])*float64(a[i]) })
				check(t, "WeightedSquares", in.floats(rows), width,
					func(dst []float32) { WeightedSquares(dst, a, weights) },
					func(i int, _ float64) (sum float64) {
						for j, w := range weights {
							sum += float64(w) * float64(a[i*width+j]) * float64(a[i*width+j])
						}
						return sum
					})
			}
		}
	})
}

func TestFindAbove(t *testing.T) {
	eachPath(t, func(t *testing.T, in inputs) {
		floors := (*[PairLanes]float32)(in.floats(PairLanes))
		for lane := range floors {
			floors[lane] += 5 // above every random value, times its factor
		}
		for _, rows := range append(oddSizes, run, run+1) {
			x, factors := in.floats(rows*PairLanes), in.floats(rows)
			if rows > 0 {
				x[0] = float32(math.NaN())
			}
			if row, lanes := FindAbove(x, factors, floors); row != rows || lanes != 0 {
				t.Errorf("found lanes %b in row %d of %d, want none", lanes, row, rows)
			}
			for want := rows - 1; want >= 0; want -= 1 + want/2 {
				equal, above := in.IntN(PairLanes), in.IntN(PairLanes)
				factors[want], x[want*PairLanes+equal], x[want*PairLanes+above] = 2, floors[equal]/2, 3.5
				if row, lanes := FindAbove(x, factors, floors); row != want || lanes != 1<<equal|1<<above {
					t.Errorf("found lanes %b in row %d, want %d and %d in row %d", lanes, row, equal, above, want)
				}
			}
		}
	})
}

func TestDotHalf(t *testing.T) {
	eachPath(t, func(t *testing.T, in inputs) {
		for n := 0; n <= 9*Lanes; n += Lanes {
			a, b := in.floats(n), make([]uint16, n)
			var dot float64
			for i, v := range in.floats(n) {
				b[i] = Half(v)
				if math.Abs(float64(Full(b[i])-v)) > math.Abs(float64(v))/256 {
					t.Fatalf("%v was rounded to %v", v, Full(b[i]))
				}
				dot += float64(a[i]) * float64(Full(b[i]))
			}
			PrefetchHalves(b)
			check(t, fmt.Sprint("length ", n), make([]float32, 1), n,
				func(dst []float32) { dst[0] = DotHalf(a, b) }, func(int, float64) float64 { return dot })
		}
	})
}

func TestDots(t *testing.T) {
	eachPath(t, func(t *testing.T, in inputs) {
		lengths := []int{run - 1, run, run + 1, 2*run + 3}
		for n := range 150 {
			lengths = append(lengths, n)
		}
		vectors := [][]float32{in.floats(53), in.floats(1<<20 + 1)} // the second is prefetched
		for _, n := range lengths {
			x := vectors[in.IntN(2)]
			a, b, index := in.floats(n), in.floats(n), in.indexes(n, len(x))
			PrefetchRow(index, a)
			var dot, gathered float64
			for i, v := range a {
				dot += float64(v) * float64(b[i])
				gathered += float64(v) * float64(x[index[i]])
			}
			check(t, fmt.Sprint("length ", n), make([]float32, 2), n,
				func(dst []float32) { dst[0], dst[1] = Dot(a, b), GatherDot(index, a, x) },
				func(i int, _ float64) float64 { return []float64{dot, gathered}[i] })
		}
	})
}

func TestSparseMul(t *testing.T) {
	eachPath(t, func(t *testing.T, in inputs) {
		shapes := [][]int{nil, {0, 0}, {1}, oddSizes, {4, 0, 0, 6, 0}, {3, run + 1, run, 0, 2}, slices.Repeat([]int{1, 0, 2}, run/2)}
		for _, width := range widths {
			for _, lengths := range shapes {
				columns := 37
				if width == Lanes && in.atEnd {
					columns = 20_001 // too large for the kernel that does not prefetch
				}
				m, x := in.matrix(lengths, columns), in.floats(columns*width)
				lo, hi := len(lengths)/5, len(lengths)
				check(t, fmt.Sprint(len(lengths), width), in.floats((hi-lo)*width), slices.Max(append(lengths, 0)),
					func(dst []float32) { SparseMul(dst, m, lo, hi, x, width) },
					func(i int, _ float64) (sum float64) {
						cols, vals := m.Row(int32(lo + i/width))
						for k, j := range cols {
							sum += float64(vals[k]) * float64(x[int(j)*width+i%width])
						}
						return sum
					})
			}
		}
	})
}

func TestSparseMulKeepsLanesAndRowsApart(t *testing.T) {
	eachPath(t, func(t *testing.T, in inputs) {
		m, x := in.matrix(append(oddSizes, run+5, 9), 50), in.floats(50*Lanes)
		whole, row := make([]float32, m.Rows()*Lanes), make([]float32, Lanes)
		SparseMul(whole, m, 0, m.Rows(), x, Lanes)
		for values := range slices.Chunk(x, Lanes) {
			values[11] = values[2]
			values[2] = float32(math.NaN())
		}
		for i := range m.Rows() {
			SparseMul(row, m, i, i+1, x, Lanes)
			if row[11] != whole[i*Lanes+2] {
				t.Errorf("row %d is %v alone in lane 11, and %v among the others in lane 2", i, row[11], whole[i*Lanes+2])
			}
		}
	})
}

func TestMillionTermsStayAccurate(t *testing.T) {
	const terms = 1_000_000
	m := &sparse.Matrix{Start: []int64{0, terms}, Col: make([]int32, terms), Val: slices.Repeat([]float32{1e-6}, terms)}
	ones := slices.Repeat([]float32{1}, terms)
	eachPath(t, func(t *testing.T, _ inputs) {
		row := make([]float32, Lanes)
		SparseMul(row, m, 0, 1, ones, Lanes)
		for _, sum := range []float32{row[0], GatherDot(m.Col, m.Val, ones), Dot(m.Val, ones)} {
			if math.Abs(float64(sum)-1) > 1e-4 {
				t.Errorf("a million millionths add up to %v", sum)
			}
		}
	})
}

var tiny float32 = 1e-20 // a variable, so that its square is computed at run time

func TestSubnormalsWorkAgainAfterACall(t *testing.T) {
	eachPath(t, func(t *testing.T, in inputs) {
		dst, a := in.floats(Lanes), in.floats(Lanes)
		MulAdd(dst, a, a, 1, 1, Lanes)
		SparseMul(dst, in.matrix([]int{1}, 1), 0, 1, a, Lanes)
		AddScaledRows(dst, a, a[:1], Lanes)
		WeightedSquares(dst[:1], a, a)
		if math.Float32bits(tiny*tiny) == 0 {
			t.Error("a kernel left the processor flushing subnormals to zero")
		}
	})
}

func TestBadShapesPanic(t *testing.T) {
	long := make([]float32, 256)
	short := long[:15] // with capacity to spare
	m := &sparse.Matrix{Start: []int64{0, 1}, Col: []int32{0}, Val: []float32{1}}
	for name, call := range map[string]func(){
		"SparseMul dst":   func() { SparseMul(short, m, 0, 1, long, 16) },
		"SparseMul rows":  func() { SparseMul(long, m, 0, 2, long, 16) },
		"SparseMul width": func() { SparseMul(long, m, 0, 1, long, 8) },
		"MulAdd":          func() { MulAdd(long, long, short, 1, 1, 16) },
		"Gram":            func() { Gram(long, short, long, 1, 16, 16) },
		"AddScaledRows":   func() { AddScaledRows(long, short, long[:1], 16) },
		"WeightedSquares": func() { WeightedSquares(long[:1], short, long[:16]) },
		"GatherDot":       func() { GatherDot(make([]int32, 16), short, long) },
		"Dot":             func() { Dot(long, short) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			call()
		})
	}
}

func TestAllocIsAlignedAndZero(t *testing.T) {
	for _, n := range []int{1, 3, 100, 4097, 2<<20 + 1} {
		s := Alloc(n)
		if address := uintptr(unsafe.Pointer(&s[0])); len(s) != n || address%64 != 0 || slices.Max(s) != 0 {
			t.Errorf("Alloc(%d) gave %d values up to %v at %#x", n, len(s), slices.Max(s), address)
		}
	}
}

func TestChoice(t *testing.T) {
	for _, p := range supported() {
		if got := choose(p.name).name; got != p.name {
			t.Errorf("asked for %s, got %s", p.name, got)
		}
	}
	if got, want := choose("neon").name, supported()[0].name; got != want {
		t.Errorf("an unknown name gave %s, want %s", got, want)
	}
	if os.Getenv("SIMRANK_KERNEL") == "portable" && Name() != "portable" {
		t.Errorf("SIMRANK_KERNEL=portable gave %s", Name())
	}
}

func TestPairedRowsMultiplyAsTheirRoundedValuesDo(t *testing.T) {
	eachPath(t, func(t *testing.T, in inputs) {
		const columns = 50
		m, x := in.matrix([]int{0, 1, 2, 3, 17, 0, run + 5, 4}, columns), in.floats(columns*PairLanes)
		paired := guarded(t, make([]uint16, len(x)), true)
		Pair(paired, x)
		check(t, "SparseMulPairs", in.floats(m.Rows()*PairLanes), run, func(dst []float32) { SparseMulPairs(dst, m, 0, m.Rows(), paired) },
			func(i int, _ float64) (sum float64) {
				cols, vals := m.Row(int32(i / PairLanes))
				for k, col := range cols {
					sum += float64(vals[k]) * float64(Full(Half(x[int(col)*PairLanes+i%PairLanes])))
				}
				return sum
			})
	})
}

func TestMinisRoundToTheNearestAndMultiplyAsTheirValuesDo(t *testing.T) {
	eachPath(t, func(t *testing.T, in inputs) {
		for _, width := range widths {
			a, x, codes := in.floats(width), in.floats(width), guarded(t, make([]byte, width), true)
			for i := range x {
				x[i] *= float32(math.Exp2(float64(2 - in.IntN(40))))
			}
			ToMinis(codes, x)
			var want float64
			for i, code := range codes {
				for other := range 256 {
					if off := func(m byte) float64 { return math.Abs(float64(FromMini(m)) - float64(x[i])) }; off(byte(other)) < off(code) {
						t.Fatalf("%v became %v, though %v is nearer", x[i], FromMini(code), FromMini(byte(other)))
					}
				}
				want += float64(a[i]) * float64(FromMini(code))
			}
			check(t, fmt.Sprint(width), in.floats(width), 1,
				func(sums []float32) { AddMinis(sums, codes, 0.75) },
				func(i int, before float64) float64 { return before + 0.75*float64(FromMini(codes[i])) })
			if got := DotMinis(a, codes); !(math.Abs(float64(got)-want) <= 1e-5) {
				t.Errorf("width %d: got %v, want %v", width, got, want)
			}
		}
	})
}
