package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) findAbove() {
	s.begin("findAbove", "func(x, factors, floors *float32, rows int) (row int, lanes uint32)",
		"finds the first row of x, two lines wide, in which a value times the row's factor reaches its floor.")
	const lessOrEqual = 0x12 // false for NaN
	x, factors, from, rows := param("x"), param("factors"), param("floors"), param("rows")
	regs := registers{isa: s}
	floors, factor, scaled := regs.take(s.vectors(2)), regs.next(), regs.next()
	for i, floor := range floors {
		VMOVUPS(Mem{Base: from, Disp: i * s.bytes}, floor)
	}
	row, lanes, bits := GP64(), GP32(), GP32()
	XORQ(row, row)
	XORL(lanes, lanes)

	Label("next")
	VBROADCASTSS(Mem{Base: factors, Index: row, Scale: 4}, factor)
	for i, floor := range floors {
		VMULPS(Mem{Base: x, Disp: i * s.bytes}, factor, scaled)
		if s == avx512 {
			VCMPPS(U8(lessOrEqual), scaled, floor, reg.K1)
			KMOVW(reg.K1, bits)
		} else {
			VCMPPS(U8(lessOrEqual), scaled, floor, scaled)
			VMOVMSKPS(scaled, bits)
		}
		if i > 0 {
			SHLL(U8(i*s.bytes/4), bits)
		}
		ORL(bits, lanes)
	}
	JNZ(LabelRef("done"))
	ADDQ(U32(2*lineBytes), x)
	INCQ(row)
	CMPQ(row, rows)
	JL(LabelRef("next"))

	Label("done")
	Store(row, Return("row"))
	Store(lanes, Return("lanes"))
	VZEROUPPER()
	RET()
}
