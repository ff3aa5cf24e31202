package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tile emits dst += a·b for a column of tiles, each held in registers throughout.
func (s isa) tile(rows, lines int) {
	s.begin(fmt.Sprintf("tile%dx%d", rows, lines), "func(dst, a, b *float32, tiles, inner, stride, down, across, ahead int)",
		fmt.Sprintf("adds a·b to tiles of %d × %d values. It prefetches from ahead past a. Steps are in bytes.", rows, lines*lineBytes/4))
	finish := flushSubnormals()
	dst, a, tiles := param("dst"), param("a"), param("tiles")
	stride, down, across := param("stride"), param("down"), param("across")
	later := param("ahead")
	ADDQ(a, later)

	regs := registers{isa: s}
	value, rowOfB, sums := regs.next(), regs.take(s.vectors(lines)), make([][]reg.VecPhysical, rows)
	for i := range sums {
		sums[i] = regs.take(len(rowOfB))
	}
	repeat("tile", tiles, func() {
		// One pointer reaches three rows of a, with a scaled index.
		var pointers []reg.Register
		for i := range sums {
			if i%3 == 0 {
				pointers = append(pointers, copyOf(a))
			}
			ADDQ(down, a)
			zero(sums[i]...)
		}
		b := param("b")
		repeat("term", param("inner"), func() {
			prefetch(Mem{Base: later})
			ADDQ(U8(4*rows), later) // as fast as a is used up
			for j, v := range rowOfB {
				VMOVUPS(Mem{Base: b, Disp: j * s.bytes}, v)
			}
			for i, row := range sums {
				entry := Mem{Base: pointers[i/3]}
				if i%3 > 0 {
					entry = entry.Idx(down, uint8(i%3))
				}
				VBROADCASTSS(entry, value)
				for j, sum := range row {
					VFMADD231PS(rowOfB[j], value, sum)
				}
			}
			for _, p := range pointers {
				ADDQ(across, p)
			}
			ADDQ(stride, b)
		})
		for _, row := range sums {
			for j, sum := range row {
				out := Mem{Base: dst, Disp: j * s.bytes}
				VADDPS(out, sum, sum)
				VMOVUPS(sum, out)
			}
			ADDQ(stride, dst)
		}
	})
	finish()
}

func (s isa) addScaledRows() {
	s.begin("addScaledRows", "func(dst, a, scale *float32, rows, lines int)", "adds diag(scale)·a to dst.")
	finish := flushSubnormals()
	dst, a, scale := param("dst"), param("a"), param("scale")
	regs := registers{isa: s}
	factor, sum := regs.next(), regs.next()
	repeat("row", param("rows"), func() {
		VBROADCASTSS(Mem{Base: scale}, factor)
		repeat("line", param("lines"), func() {
			prefetch(Mem{Base: a, Disp: streamAhead})
			for at := 0; at < lineBytes; at += s.bytes {
				VMOVUPS(Mem{Base: dst, Disp: at}, sum)
				VFMADD231PS(Mem{Base: a, Disp: at}, factor, sum)
				VMOVUPS(sum, Mem{Base: dst, Disp: at})
			}
			ADDQ(U8(lineBytes), dst)
			ADDQ(U8(lineBytes), a)
		})
		ADDQ(U8(4), scale)
	})
	finish()
}

func (s isa) weightedSquares() {
	s.begin("weightedSquares", "func(dst, a, weights *float32, rows, lines int)",
		"stores the diagonal of a·diag(weights)·aᵀ in dst.")
	finish := flushSubnormals()
	dst, a := param("dst"), param("a")
	regs := registers{isa: s}
	sum, square := regs.next(), regs.next()
	repeat("row", param("rows"), func() {
		zero(sum)
		weights := param("weights")
		repeat("line", param("lines"), func() {
			for at := 0; at < lineBytes; at += s.bytes {
				VMOVUPS(Mem{Base: a, Disp: at}, square)
				VMULPS(square, square, square)
				VFMADD231PS(Mem{Base: weights, Disp: at}, square, sum)
			}
			ADDQ(U8(lineBytes), a)
			ADDQ(U8(lineBytes), weights)
		})
		VMOVSS(s.addLanes(sum, square), Mem{Base: dst})
		ADDQ(U8(4), dst)
	})
	finish()
}
