package kernel

import (
	"fmt"
	"testing"
)

func TestCodes(t *testing.T) {
	const codeSize = 128 // the tolerance is for terms of about 1
	eachPath(t, func(t *testing.T, in inputs) {
		for n := 0; n <= 9*Lanes; n += Lanes {
			a, b := in.floats(n), make([]byte, n)
			var dot float64
			for i := range b {
				b[i] = byte(in.IntN(256))
				dot += float64(a[i]) * float64(int8(b[i]))
			}
			PrefetchCodes(b)
			check(t, fmt.Sprint("dot of length ", n), make([]float32, 1), n,
				func(dst []float32) { dst[0] = DotCodes(a, b) / codeSize }, func(int, float64) float64 { return dot / codeSize })
			check(t, fmt.Sprint("sum of length ", n), a, 1, func(dst []float32) { AddCodes(dst, b, 1.0/codeSize) },
				func(i int, before float64) float64 { return before + float64(int8(b[i]))/codeSize })
		}
	})
}
