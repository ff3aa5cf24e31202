package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// packed emits the kernels for matrices of float16. Their lines are counted as if they were float32.
func (s isa) packed() {
	for lines := 1; lines <= maxLines; lines++ {
		s.sparsePacked(lines)
	}
	const toNearest = 0
	load := func(from Mem, to reg.VecPhysical) { VMOVUPS(from, to) }
	store := func(from reg.VecPhysical, to Mem) { VMOVUPS(from, to) }
	s.scaledCopy("scaleColumns", float32s, float32s, load, store)
	s.scaledCopy("pack", float16s, float32s, load, func(from reg.VecPhysical, to Mem) { VCVTPS2PH(U8(toNearest), from, to) })
	s.scaledCopy("unpack", float32s, float16s, func(from Mem, to reg.VecPhysical) { VCVTPH2PS(from, to) }, store)
}

// element is a type of value in memory.
type element struct {
	name  string
	bytes int
}

var float32s, float16s = element{"float32", 4}, element{"uint16", 2}

func (s isa) scaledCopy(name string, to, from element, load func(Mem, reg.VecPhysical), store func(reg.VecPhysical, Mem)) {
	s.begin(name, fmt.Sprintf("func(dst *%s, x *%s, scale *float32, rows, lines int)", to.name, from.name), "sets dst to x·diag(scale).")
	finish := flushSubnormals()
	dst, x := param("dst"), param("x")
	regs := registers{isa: s}
	v := regs.next()
	repeat("row", param("rows"), func() {
		scale := param("scale")
		repeat("line", param("lines"), func() {
			if to != from { // the float16 side is in memory, and the other in cache
				prefetch(Mem{Base: map[element]reg.Register{to: dst, from: x}[float16s], Disp: streamAhead})
			}
			for at := 0; at < lineBytes/4; at += s.bytes / 4 {
				load(Mem{Base: x, Disp: at * from.bytes}, v)
				VMULPS(Mem{Base: scale, Disp: at * 4}, v, v)
				store(v, Mem{Base: dst, Disp: at * to.bytes})
			}
			ADDQ(U8(lineBytes/4*to.bytes), dst)
			ADDQ(U8(lineBytes/4*from.bytes), x)
			ADDQ(U8(lineBytes), scale)
		})
	})
	finish()
}

func (s isa) sparsePacked(lines int) {
	s.begin(fmt.Sprint("sparsePacked", lines), "func(dst *float32, start *int64, rows int, col, ahead *int32, val *float32, x *uint16, stride int)",
		"is for an x of float16, whose rows are half the stride apart.")
	finish := flushSubnormals()
	dst, start, rows, col, ahead, val := param("dst"), param("start"), param("rows"), param("col"), param("ahead"), param("val")
	x, stride := param("x"), param("stride")
	k, end, half := GP64(), GP64(), copyOf(stride)
	SHRQ(U8(1), half)
	rowOfX := func(index reg.Register) Mem {
		offset := GP64()
		MOVLQSX(Mem{Base: index, Index: k, Scale: 4}, offset)
		IMULQ(half, offset)
		return Mem{Base: x, Index: offset, Scale: 1}
	}
	regs := registers{isa: s}
	value, wide, sets := regs.next(), regs.next(), make([][]reg.VecPhysical, max(1, 4/lines))
	for i := range sets {
		sets[i] = regs.take(s.vectors(lines))
	}
	sumRows(dst, start, rows, k, end, stride, s, sets, func(sums []reg.VecPhysical) {
		later := rowOfX(ahead)
		for at := 0; at < lines*lineBytes/2; at += lineBytes {
			prefetch(later.Offset(at))
		}
		row := rowOfX(col)
		VBROADCASTSS(Mem{Base: val, Index: k, Scale: 4}, value)
		for j, sum := range sums {
			VCVTPH2PS(row.Offset(j*s.bytes/2), wide)
			VFMADD231PS(wide, value, sum)
		}
	})
	finish()
}
