package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// eachLineOfCodes emits a loop over lines of the floats a and as many bytes b.
// It calls body for each register of them, with the bytes converted into wide.
func (s isa) eachLineOfCodes(wide reg.VecPhysical, decode decoder, body func(i int, a Mem)) {
	a, b, n := base("a"), base("b"), Load(Param("a").Len(), GP64())
	lines := func(count int) func() {
		return func() {
			for i := range s.vectors(count) {
				decode(Mem{Base: b, Disp: i * s.bytes / 4}, wide)
				body(i, Mem{Base: a, Disp: i * s.bytes})
			}
			ADDQ(U32(count*lineBytes/4), b)
		}
	}
	whileLeft("four", n, 4*lineBytes/4, []reg.Register{a}, lines(4))
	whileLeft("one", n, lineBytes/4, []reg.Register{a}, lines(1))
}

func signedBytes(from Mem, to reg.Register) {
	VPMOVSXBD(from, to)
	VCVTDQ2PS(to, to)
}

func (s isa) dotCodes() {
	s.begin("dotCodes", "func(a []float32, b []byte) float32", "is the sum of a[i]·int8(b[i]), for whole lines of a.")
	regs := registers{isa: s}
	wide, sums := regs.next(), regs.take(s.vectors(4))
	zero(sums...)
	s.eachLineOfCodes(wide, signedBytes, func(i int, a Mem) { VFMADD231PS(a, wide, sums[i]) })
	s.returnSum(wide, sums...)
}

func (s isa) addCodes() {
	s.begin("addCodes", "func(a []float32, b []byte, scale float32)", "adds scale·int8(b[i]) to a[i], for whole lines of a.")
	s.addBytes(func(*registers) decoder { return signedBytes })
}

// addBytes emits the body of a function that adds scaled bytes to floats.
func (s isa) addBytes(prepare func(*registers) decoder) {
	regs := registers{isa: s}
	wide, scale := regs.next(), regs.next()
	Load(Param("scale"), scale.AsX())
	VBROADCASTSS(scale.AsX(), scale)
	s.eachLineOfCodes(wide, prepare(&regs), func(_ int, a Mem) {
		VFMADD213PS(a, scale, wide)
		VMOVUPS(wide, a)
	})
	VZEROUPPER()
	RET()
}
