package kernel

import "github.com/simrank/simrank/solver/internal/sparse"

// packedStrips has a product for each width of strip.
type packedStrips []func(dst *float32, start *int64, rows int, col, ahead *int32, val *float32, x *uint16, stride int)

var (
	packingAVX512 = packing{
		packAVX512, unpackAVX512, scaleColumnsAVX512,
		packedStrips{sparsePacked1AVX512, sparsePacked2AVX512, sparsePacked3AVX512, sparsePacked4AVX512, sparsePacked5AVX512}.sparseMul,
	}
	// Every processor with AVX2 has F16C.
	packingAVX2 = packing{
		packAVX2, unpackAVX2, scaleColumnsAVX2,
		packedStrips{sparsePacked1AVX2, sparsePacked2AVX2, sparsePacked3AVX2, sparsePacked4AVX2, sparsePacked5AVX2}.sparseMul,
	}
)

func activePacking() *packing {
	switch active.name {
	case "avx512":
		return &packingAVX512
	case "avx2":
		return &packingAVX2
	}
	return nil
}

func (strips packedStrips) sparseMul(dst []float32, start []int64, m *sparse.Matrix, x []uint16, width int) {
	rows := len(start) - 1
	end := int(start[rows])
	if end == int(start[0]) {
		clear(dst[:rows*width])
		return
	}
	for j := 0; j < width; j += len(strips) * Lanes {
		lines := min((width-j)/Lanes, len(strips))
		ahead := min(2*linesAhead/(lines+1), len(m.Col)-end)
		strips[lines-1](&dst[j], &start[0], rows, &m.Col[:end][0], &m.Col[ahead], &m.Val[:end][0], &x[j], 4*width)
	}
}
