package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// dotMinis decodes as the kernel package's FromMini does.
func (s isa) dotMinis() {
	s.begin("dotMinis", "func(a []float32, b []byte) float32", "is the sum of a[i]·b[i], for whole lines of a and a b of one-byte floats.")
	a, b, n := base("a"), base("b"), Load(Param("a").Len(), GP64())
	regs := registers{isa: s}
	bits, exponent := s.everyLane(&regs, 0x8fe00000), s.everyLane(&regs, 0x30000000)
	wide, sums := regs.next(), regs.take(s.vectors(2))
	zero(sums...)
	addTo := func(sums []reg.VecPhysical) func() {
		return func() {
			for i, sum := range sums {
				VPMOVSXBD(Mem{Base: b, Disp: i * s.bytes / 4}, wide)
				VPSLLD(U8(21), wide, wide)
				VANDPS(bits, wide, wide)
				VORPS(exponent, wide, wide)
				VFMADD231PS(Mem{Base: a, Disp: i * s.bytes}, wide, sum)
			}
			ADDQ(U32(len(sums)*s.bytes/4), b)
		}
	}
	whileLeft("two", n, 2*lineBytes/4, []reg.Register{a}, addTo(sums))
	whileLeft("one", n, lineBytes/4, []reg.Register{a}, addTo(sums[:s.vectors(1)]))
	s.returnSum(wide, sums...)
}
