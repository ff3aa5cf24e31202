package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// everyLane returns a register with these bits in each lane.
func (s isa) everyLane(regs *registers, bits uint32) reg.VecPhysical {
	v, scalar := regs.next(), GP32()
	MOVL(U32(bits), scalar)
	VMOVD(scalar, v.AsX())
	VPBROADCASTD(v.AsX(), v)
	return v
}

// sparsePairs emits a sparse × dense product whose x has two bfloat16 values in each lane.
func (s isa) sparsePairs() {
	s.begin("sparsePairs", "func(dst *float32, start *int64, rows int, col, ahead *int32, val *float32, x *uint16)",
		"sets two lines of dst for each row, from one line of x for each term.")
	const lineShift = 6
	finish := flushSubnormals()
	dst, start, col, ahead, val, x := param("dst"), param("start"), param("col"), param("ahead"), param("val"), param("x")
	k, end := GP64(), GP64()
	rowOfX := func(index reg.Register) Mem {
		offset := GP64()
		MOVLQSX(Mem{Base: index, Index: k, Scale: 4}, offset)
		SHLQ(U8(lineShift), offset)
		return Mem{Base: x, Index: offset, Scale: 1}
	}
	regs := registers{isa: s}
	upper, value, lower, both := s.everyLane(&regs, 0xffff0000), regs.next(), regs.next(), regs.next()
	sets := [][]reg.VecPhysical{regs.take(s.vectors(2)), regs.take(s.vectors(2))}
	sumRows(dst, start, param("rows"), k, end, U32(2*lineBytes), s, sets, func(sums []reg.VecPhysical) {
		prefetch(rowOfX(ahead))
		row := rowOfX(col)
		VBROADCASTSS(Mem{Base: val, Index: k, Scale: 4}, value)
		for j := range s.vectors(1) {
			VMOVUPS(row.Offset(j*s.bytes), both)
			VPSLLD(U8(16), both, lower)
			VANDPS(upper, both, both)
			VFMADD231PS(lower, value, sums[j])
			VFMADD231PS(both, value, sums[s.vectors(1)+j])
		}
	})
	finish()
}

func (s isa) pair() {
	s.begin("pair", "func(dst *uint16, x *float32, rows int)", "rounds each two lines of x into one of dst.")
	dst, x := param("dst"), param("x")
	regs := registers{isa: s}
	upper, half, low, high := s.everyLane(&regs, 0xffff0000), s.everyLane(&regs, 1<<15), regs.next(), regs.next()
	repeat("row", param("rows"), func() {
		prefetch(Mem{Base: dst, Disp: streamAhead})
		for at := 0; at < lineBytes; at += s.bytes {
			VPADDD(Mem{Base: x, Disp: at}, half, low)
			VPADDD(Mem{Base: x, Disp: lineBytes + at}, half, high)
			VPSRLD(U8(16), low, low)
			VANDPS(upper, high, high)
			VORPS(low, high, high)
			VMOVUPS(high, Mem{Base: dst, Disp: at})
		}
		ADDQ(U8(lineBytes), dst)
		ADDQ(U32(2*lineBytes), x)
	})
	VZEROUPPER()
	RET()
}
