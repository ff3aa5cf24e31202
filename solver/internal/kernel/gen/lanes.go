package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) scaleRowsAdd() {
	s.begin("scaleRowsAdd", "func(x, weights, add *float32, rows int, factor float32)",
		"sets line i of x to factor·weights[i]·x[i] + add[i].")
	finish := flushSubnormals()
	x, weights, add := param("x"), param("weights"), param("add")
	regs := registers{isa: s}
	factor, scale, row := regs.next(), regs.next(), regs.next()
	VBROADCASTSS(Load(Param("factor"), factor.AsX()), factor)
	repeat("row", param("rows"), func() {
		VBROADCASTSS(Mem{Base: weights}, scale)
		VMULPS(factor, scale, scale)
		prefetch(Mem{Base: x, Disp: streamAhead})
		for at := 0; at < lineBytes; at += s.bytes {
			VMOVUPS(Mem{Base: x, Disp: at}, row)
			VFMADD213PS(Mem{Base: add, Disp: at}, scale, row)
			VMOVUPS(row, Mem{Base: x, Disp: at})
		}
		ADDQ(U8(lineBytes), x)
		ADDQ(U8(lineBytes), add)
		ADDQ(U8(4), weights)
	})
	finish()
}

func (s isa) findAbove() {
	s.begin("findAbove", "func(x, floors *float32, rows int) (row int, lanes uint32)",
		"finds the first line of x in which a value reaches its floor.")
	const lessOrEqual = 0x12 // false for NaN
	x, from, rows := param("x"), param("floors"), param("rows")
	regs := registers{isa: s}
	floors, reached := regs.take(s.vectors(1)), regs.next()
	for i, floor := range floors {
		VMOVUPS(Mem{Base: from, Disp: i * s.bytes}, floor)
	}
	row, lanes := GP64(), GP32()
	XORQ(row, row)

	Label("next")
	if s == avx512 {
		VCMPPS(U8(lessOrEqual), Mem{Base: x}, floors[0], reg.K1)
		KMOVW(reg.K1, lanes)
	} else {
		upper := GP32()
		for i, bits := range []reg.Register{lanes, upper} {
			VCMPPS(U8(lessOrEqual), Mem{Base: x, Disp: i * s.bytes}, floors[i], reached)
			VMOVMSKPS(reached, bits)
		}
		SHLL(U8(8), upper)
		ORL(upper, lanes)
	}
	TESTL(lanes, lanes)
	JNZ(LabelRef("done"))
	ADDQ(U8(lineBytes), x)
	INCQ(row)
	CMPQ(row, rows)
	JL(LabelRef("next"))

	Label("done")
	Store(row, Return("row"))
	Store(lanes, Return("lanes"))
	VZEROUPPER()
	RET()
}

func (s isa) addRowSquares() {
	s.begin("addRowSquares", "func(sums, x, weights *float32, rows int)", "adds weights[i]·x[i]² over the lines of x to sums.")
	finish := flushSubnormals()
	out, x, weights, rows := param("sums"), param("x"), param("weights"), param("rows")
	regs := registers{isa: s}
	weight, square, sets := regs.next(), regs.next(), make([][]reg.VecPhysical, 4)
	for i := range sets {
		sets[i] = regs.take(s.vectors(1))
		zero(sets[i]...)
	}
	Label("row")
	for _, sums := range sets {
		VBROADCASTSS(Mem{Base: weights}, weight)
		for j, sum := range sums {
			VMOVUPS(Mem{Base: x, Disp: j * s.bytes}, square)
			VMULPS(square, square, square)
			VFMADD231PS(weight, square, sum)
		}
		ADDQ(U8(lineBytes), x)
		ADDQ(U8(4), weights)
		DECQ(rows)
		JZ(LabelRef("store"))
	}
	JMP(LabelRef("row"))

	Label("store")
	for j, sum := range addSets(sets) {
		VADDPS(Mem{Base: out, Disp: j * s.bytes}, sum, sum)
		VMOVUPS(sum, Mem{Base: out, Disp: j * s.bytes})
	}
	finish()
}
