package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// minis decodes as the kernel package's FromMini does.
func (s isa) minis(regs *registers) decoder {
	bits, exponent := s.everyLane(regs, 0x8fe00000), s.everyLane(regs, 0x30000000)
	return func(from Mem, to reg.Register) {
		VPMOVSXBD(from, to)
		VPSLLD(U8(21), to, to)
		VANDPS(bits, to, to)
		VORPS(exponent, to, to)
	}
}

func (s isa) dotMinis() {
	s.begin("dotMinis", "func(a []float32, b []byte) float32", "is the sum of a[i]·b[i], for whole lines of a and a b of one-byte floats.")
	s.dotNarrow(1, s.minis)
}

func (s isa) addMinis() {
	s.begin("addMinis", "func(a []float32, b []byte, scale float32)", "adds scale·b[i] to a[i], for whole lines of a and a b of one-byte floats.")
	s.addBytes(s.minis)
}
