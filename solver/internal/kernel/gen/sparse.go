package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// sparse emits a strip of a sparse × dense product. A row's terms go in turn to
// several sets of sums, which hides the latency of a multiply-add. The loop can end
// after any term, so a row costs at most one mispredicted branch.
func (s isa) sparse(lines int, cached bool) {
	name, doc := fmt.Sprint("sparse", lines), "prefetches the row of x that ahead names for each term."
	if cached {
		name, doc = name+"Cached", "is for an x that fits in cache, and ignores ahead."
	}
	s.begin(name, "func(dst *float32, start *int64, rows int, col, ahead *int32, val, x *float32, stride int)", doc)
	finish := flushSubnormals()
	dst, start, rows, col, val := param("dst"), param("start"), param("rows"), param("col"), param("val")
	x, stride := param("x"), param("stride")
	var ahead reg.Register
	if !cached {
		ahead = param("ahead")
	}
	k, end := GP64(), GP64()
	rowOfX := func(index reg.Register) Mem {
		offset := GP64()
		MOVLQSX(Mem{Base: index, Index: k, Scale: 4}, offset)
		IMULQ(stride, offset)
		return Mem{Base: x, Index: offset, Scale: 1}
	}

	regs := registers{isa: s}
	value, sets := regs.next(), make([][]reg.VecPhysical, max(1, 4/lines))
	for i := range sets {
		sets[i] = regs.take(s.vectors(lines))
	}
	sumRows(dst, start, rows, k, end, stride, s, sets, func(sums []reg.VecPhysical) {
		if !cached {
			later := rowOfX(ahead)
			for line := range lines {
				prefetch(later.Offset(line * lineBytes))
			}
		}
		row := rowOfX(col)
		VBROADCASTSS(Mem{Base: val, Index: k, Scale: 4}, value)
		for j, sum := range sums {
			VFMADD231PS(row.Offset(j*s.bytes), value, sum)
		}
	})
	finish()
}

// sumRows emits the loops over rows and their terms, with k at the term. It stores each row's sums stride bytes apart.
func sumRows(dst, start, rows, k, end reg.Register, stride Op, s isa, sets [][]reg.VecPhysical, addTerm func(sums []reg.VecPhysical)) {
	repeat("row", rows, func() {
		MOVQ(Mem{Base: start}, k)
		MOVQ(Mem{Base: start, Disp: 8}, end)
		for _, sums := range sets {
			zero(sums...)
		}
		CMPQ(k, end)
		JGE(LabelRef("store"))

		Label("term")
		for i, sums := range sets {
			addTerm(sums)
			INCQ(k)
			CMPQ(k, end)
			if i < len(sets)-1 {
				JGE(LabelRef("store"))
			}
		}
		JL(LabelRef("term"))

		Label("store")
		for j, sum := range addSets(sets) {
			VMOVUPS(sum, Mem{Base: dst, Disp: j * s.bytes})
		}
		ADDQ(stride, dst)
		ADDQ(U8(8), start)
	})
}
