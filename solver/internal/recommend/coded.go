package recommend

import (
	"context"
	"math"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
)

// coded is the factors as they are stored and scored, with V in signed bytes.
// That is a quarter of the memory to read, at no loss in recall.
type coded struct {
	values []float32 // Λ
	scales []float32 // for each row of V, what a code of 1 stands for
	codes  []byte
}

func newCoded(values []float32, rows int) coded {
	return coded{values, kernel.Alloc(rows), pages.Make[byte](rows * len(values))}
}

func (c *coded) row(at int32) []byte { return c.codes[int(at)*len(c.values):][:len(c.values)] }

// prefetch asks for the first columns of these rows.
func (c *coded) prefetch(rows []int32, columns int) {
	kernel.PrefetchAt(c.scales, rows)
	for _, at := range rows {
		kernel.PrefetchCodes(c.row(at)[:columns])
	}
}

// dot is the product of a row of V and x, which may be narrower.
func (c *coded) dot(at int32, x []float32) float32 {
	return c.scales[at] * kernel.DotCodes(x, c.row(at))
}

// addTo adds a multiple of a row of V to x, which may be narrower.
func (c *coded) addTo(x []float32, at int32, times float32) {
	kernel.AddCodes(x, c.row(at), times*c.scales[at])
}

func (c *coded) expanded() factors {
	f := factors{c.values, kernel.Alloc(len(c.codes))}
	for at := range int32(len(c.scales)) {
		c.addTo(f.row(at), at, 1)
	}
	return f
}

func (f *factors) coded(ctx context.Context, rows, workers int) (coded, error) {
	c := newCoded(f.values, rows)
	return c, parallel.Chunks(ctx, workers, rows, blockRows, func(_, lo, hi int) {
		for at := int32(lo); at < int32(hi); at++ {
			row, codes, largest := f.row(at), c.row(at), uint32(0)
			for _, v := range row {
				largest = max(largest, math.Float32bits(v)<<1) // without its sign
			}
			scale := max(math.Float32frombits(largest>>1), negligible) / math.MaxInt8
			c.scales[at] = scale
			for j, v := range row {
				codes[j] = byte(int8(math.RoundToEven(float64(v / scale))))
			}
		}
	})
}
