package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The dot products leave subnormals alone: switching modes would cost as much as a short call.

func base(name string) reg.Register { return Load(Param(name).Base(), GP64()) }

// whileLeft emits a loop that takes count values at a time from the pointers,
// while n says that so many are left.
func whileLeft(label string, n reg.Register, count int, pointers []reg.Register, body func()) {
	Label(label)
	CMPQ(n, U8(count))
	JL(LabelRef(label + "Done"))
	body()
	for _, p := range pointers {
		ADDQ(U32(4*count), p)
	}
	SUBQ(U8(count), n)
	JMP(LabelRef(label))
	Label(label + "Done")
}

// maskTail returns a mask of the first n lanes, and a function that loads only
// those and zeroes the others. If n is zero it jumps to the label "sum".
func (s isa) maskTail(n reg.Register, regs *registers) (mask reg.Register, load func(Mem, reg.Register)) {
	TESTQ(n, n)
	JZ(LabelRef("sum"))
	bits := GP64()
	if s == avx512 {
		XORQ(bits, bits)
		BTSQ(n, bits)
		DECQ(bits)
		KMOVW(bits.As32(), reg.K1)
		return reg.K1, func(from Mem, to reg.Register) { VMOVUPS_Z(from, reg.K1, to) }
	}
	count, lanes := regs.next(), regs.next()
	MOVQ(U64(0x0706050403020100), bits)
	VMOVQ(bits, lanes.AsX())
	VPMOVZXBD(lanes.AsX(), lanes)
	VMOVQ(n, count.AsX())
	VPBROADCASTD(count.AsX(), count)
	VPCMPGTD(lanes, count, lanes)
	return lanes, func(from Mem, to reg.Register) { VMASKMOVPS(from, lanes, to) }
}

// returnSum emits the label "sum", which adds up all lanes of the sums and returns that.
func (s isa) returnSum(spare reg.VecPhysical, sums ...reg.VecPhysical) {
	Label("sum")
	for _, other := range sums[1:] {
		VADDPS(other, sums[0], sums[0])
	}
	total := s.addLanes(sums[0], spare)
	VZEROUPPER()
	Store(total, ReturnIndex(0))
	RET()
}

func (s isa) dot() {
	s.begin("dot", "func(a, b []float32) float32", "is the sum of a[i]·b[i].")
	a, b, n := base("a"), base("b"), Load(Param("a").Len(), GP64())
	regs := registers{isa: s}
	left, right, sums := regs.next(), regs.next(), regs.take(4)
	zero(sums...)
	addTo := func(sums []reg.VecPhysical) func() {
		return func() {
			for i, sum := range sums {
				VMOVUPS(Mem{Base: a, Disp: i * s.bytes}, left)
				VFMADD231PS(Mem{Base: b, Disp: i * s.bytes}, left, sum)
			}
		}
	}
	whileLeft("four", n, len(sums)*s.bytes/4, []reg.Register{a, b}, addTo(sums))
	whileLeft("one", n, s.bytes/4, []reg.Register{a, b}, addTo(sums[:1]))
	_, load := s.maskTail(n, &regs)
	load(Mem{Base: a}, left)
	load(Mem{Base: b}, right)
	VFMADD231PS(left, right, sums[1])
	s.returnSum(left, sums...)
}

func (s isa) gatherDot() {
	s.begin("gatherDot", "func(index []int32, values, x []float32) float32", "is the sum of values[i]·x[index[i]].")
	index, values, x, n := base("index"), base("values"), base("x"), Load(Param("index").Len(), GP64())
	regs := registers{isa: s}
	sum, offsets, gathered := regs.next(), regs.next(), regs.next()
	gather := func(mask reg.Register) { // clears the mask
		zero(gathered)
		if from := (Mem{Base: x, Index: offsets, Scale: 4}); s == avx512 {
			VGATHERDPS(from, mask, gathered)
		} else {
			VGATHERDPS(mask, from, gathered)
		}
	}
	zero(sum)
	whileLeft("whole", n, s.bytes/4, []reg.Register{index, values}, func() {
		VMOVUPS(Mem{Base: index}, offsets)
		if s == avx512 {
			KXNORW(reg.K0, reg.K0, reg.K1)
			gather(reg.K1)
		} else {
			all := regs.next()
			VPCMPEQD(all, all, all)
			gather(all)
		}
		VFMADD231PS(Mem{Base: values}, gathered, sum)
	})
	mask, load := s.maskTail(n, &regs)
	last := regs.next()
	load(Mem{Base: index}, offsets)
	load(Mem{Base: values}, last)
	gather(mask)
	VFMADD231PS(last, gathered, sum)
	s.returnSum(offsets, sum)
}

func (s isa) dotHalf() {
	s.begin("dotHalf", "func(a []float32, b []uint16) float32", "is the sum of a[i]·b[i], for whole lines of a and a b in bfloat16.")
	s.dotNarrow(2, func(*registers) decoder {
		return func(from Mem, to reg.Register) {
			VPMOVZXWD(from, to)
			VPSLLD(U8(16), to, to)
		}
	})
}

// decoder emits the loading of narrow values as float32.
type decoder func(from Mem, to reg.Register)

// dotNarrow emits the body of a dot product whose b has values of so many bytes.
func (s isa) dotNarrow(size int, prepare func(*registers) decoder) {
	a, b, n := base("a"), base("b"), Load(Param("a").Len(), GP64())
	regs := registers{isa: s}
	decode := prepare(&regs)
	wide, sums := regs.next(), regs.take(s.vectors(2))
	zero(sums...)
	addTo := func(sums []reg.VecPhysical) func() {
		return func() {
			for i, sum := range sums {
				decode(Mem{Base: b, Disp: i * s.bytes * size / 4}, wide)
				VFMADD231PS(Mem{Base: a, Disp: i * s.bytes}, wide, sum)
			}
			ADDQ(U32(len(sums)*s.bytes*size/4), b)
		}
	}
	whileLeft("two", n, 2*lineBytes/4, []reg.Register{a}, addTo(sums))
	whileLeft("one", n, lineBytes/4, []reg.Register{a}, addTo(sums[:s.vectors(1)]))
	s.returnSum(wide, sums...)
}
