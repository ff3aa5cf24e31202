package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// streamAhead is how far to prefetch, in bytes, in a loop whose stores would hold up its loads.
const streamAhead = 4096

// prefetch asks for a line to be brought to the second-level cache. That cache can
// wait for several times as many lines as the first, which on random rows doubles
// the bandwidth. The address need not be valid.
func prefetch(line Mem) { PREFETCHT1(line) }

// prefetchers emits functions that run on any amd64 processor.
func prefetchers() {
	var plain isa
	plain.begin("prefetchPair", "func(a *int32, b *float32, lines int)", "prefetches lines from two places.")
	a, b := param("a"), param("b")
	repeat("line", param("lines"), func() {
		prefetch(Mem{Base: a})
		prefetch(Mem{Base: b})
		ADDQ(U8(lineBytes), a)
		ADDQ(U8(lineBytes), b)
	})
	RET()

	plain.begin("prefetchIndexed", "func(index *int32, n int, table *byte, size int)", "prefetches table[size·index[i]] for each i below n.")
	index, table, size, at := param("index"), param("table"), param("size"), GP64()
	repeat("entry", param("n"), func() {
		MOVLQSX(Mem{Base: index}, at)
		IMULQ(size, at)
		prefetch(Mem{Base: table, Index: at, Scale: 1})
		ADDQ(U8(4), index)
	})
	RET()
}
