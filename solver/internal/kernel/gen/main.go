// Gen writes the kernels' assembly for AVX-512 and AVX2. It is a module of its
// own, so that users of the solver do not depend on avo. Run it with go generate
// in the kernel package.
package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	lineBytes = 64
	// maxLines is the widest strip, in cache lines, that a kernel keeps in registers.
	maxLines = 5
)

// isa is a vector instruction set.
type isa struct {
	name  string
	bytes int // in a register
}

var (
	avx512 = isa{"AVX512", 64}
	avx2   = isa{"AVX2", 32}
)

func main() {
	for _, s := range []isa{avx512, avx2} {
		for lines := 1; lines <= maxLines; lines++ {
			s.sparse(lines, false)
		}
		s.sparse(1, true)
		s.sparsePairs()
		s.pair()
		s.addScaledRows()
		s.weightedSquares()
		s.dot()
		s.dotHalf()
		s.dotMinis()
		s.addMinis()
		s.dotCodes()
		s.addCodes()
		s.gatherDot()
		s.findAbove()
		s.probes()
		s.packed()
	}
	prefetchers()
	for i, rows := range []int{8, 8, 8, 4, 4} {
		avx512.tile(rows, i+1)
		avx512.tile(1, i+1)
	}
	for _, rows := range []int{6, 4, 1} {
		avx2.tile(rows, 1)
	}
	Generate()
}

// begin starts a function whose name ends in that of the instruction set.
func (s isa) begin(name, signature, doc string) {
	TEXT(name+s.name, NOSPLIT, signature)
	Pragma("noescape")
	Doc(fmt.Sprint(name, s.name, " ", doc))
}

// registers hands out vector registers in order. avo's allocator could give an
// AVX2 kernel one of the upper sixteen, which only AVX-512 has.
type registers struct {
	isa
	used int
}

func (r *registers) next() reg.VecPhysical {
	spec, limit := reg.S512, 32
	if r.isa == avx2 {
		spec, limit = reg.S256, 16
	}
	r.used++
	if r.used > limit {
		panic("out of vector registers")
	}
	return reg.Vector.Lookup(reg.Index(r.used-1), spec).(reg.VecPhysical)
}

func (r *registers) take(n int) []reg.VecPhysical {
	list := make([]reg.VecPhysical, n)
	for i := range list {
		list[i] = r.next()
	}
	return list
}

// vectors is the number of registers that hold this many cache lines.
func (s isa) vectors(lines int) int { return lines * lineBytes / s.bytes }

func param(name string) reg.Register { return Load(Param(name), GP64()) }

func copyOf(r reg.Register) reg.Register {
	c := GP64()
	MOVQ(r, c)
	return c
}

func zero(list ...reg.VecPhysical) {
	for _, v := range list {
		VXORPS(v, v, v)
	}
}

// addSets adds each set of sums to the first, and returns that.
func addSets(sets [][]reg.VecPhysical) []reg.VecPhysical {
	for _, others := range sets[1:] {
		for j, sum := range sets[0] {
			VADDPS(others[j], sum, sum)
		}
	}
	return sets[0]
}

// repeat emits a loop that counts a positive register down to zero.
func repeat(label string, count reg.Register, body func()) {
	Label(label)
	body()
	DECQ(count)
	JNZ(LabelRef(label))
}

// flushSubnormals makes tiny values count as zero, since some processors take a
// hundred cycles over each. It returns the function that undoes that and returns.
func flushSubnormals() (finish func()) {
	const flushToZero, denormalsAreZero = 1 << 15, 1 << 6
	saved, changed, mode := AllocLocal(4), AllocLocal(4), GP32()
	VSTMXCSR(saved)
	MOVL(saved, mode)
	ORL(U32(flushToZero|denormalsAreZero), mode)
	MOVL(mode, changed)
	VLDMXCSR(changed)
	return func() {
		VLDMXCSR(saved)
		VZEROUPPER()
		RET()
	}
}

// addLanes returns a register whose first lane is the sum of v's. v and spare
// must be among the first sixteen.
func (s isa) addLanes(v, spare reg.VecPhysical) reg.Register {
	if s == avx512 {
		VEXTRACTF64X4(U8(1), v, spare.AsY())
		VADDPS(spare.AsY(), v.AsY(), v.AsY())
	}
	x, other := v.AsX(), spare.AsX()
	VEXTRACTF128(U8(1), v.AsY(), other)
	VADDPS(other, x, x)
	VMOVHLPS(x, x, other)
	VADDPS(other, x, x)
	VMOVSHDUP(x, other)
	VADDSS(other, x, x)
	return x
}
