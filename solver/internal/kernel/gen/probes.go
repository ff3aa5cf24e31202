package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// probes emits the loops with which the benchmarks measure the machine's limits.
func (s isa) probes() {
	s.begin("spin", "func(rounds int)", "runs 12 independent multiply-adds in each round, and touches no memory.")
	regs := registers{isa: s}
	factor, sums := regs.next(), regs.take(12)
	zero(append(sums, factor)...)
	repeat("round", param("rounds"), func() {
		for _, sum := range sums {
			VFMADD231PS(factor, factor, sum)
		}
	})
	VZEROUPPER()
	RET()

	s.begin("stream", "func(x *float32, lines int)", "reads cache lines in order, and does nothing with them.")
	x := param("x")
	repeat("line", param("lines"), func() {
		for at := 0; at < lineBytes; at += s.bytes {
			VMOVUPS(Mem{Base: x, Disp: at}, factor)
		}
		ADDQ(U8(lineBytes), x)
	})
	VZEROUPPER()
	RET()
}
