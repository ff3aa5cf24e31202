package kernel

import (
	"math"
	"slices"
	"testing"
)

func TestPacked(t *testing.T) {
	eachPath(t, func(t *testing.T, in inputs) {
		if !CanPack() {
			t.Skip("this path has no packed matrices")
		}
		const rows = 37
		for _, width := range widths {
			// The columns differ in size, and the bounds are from too tight by half to far too loose.
			x, sizes, bounds := in.floats(rows*width), make([]float64, width), make([]float64, width)
			for j := range sizes {
				sizes[j] = math.Pow(10, float64(in.IntN(21)-10))
				bounds[j] = sizes[j] * []float64{0.5, 1, 1000}[j%3]
			}
			for i := range x {
				x[i] *= float32(sizes[i%width])
			}
			p, stored := NewPacked(guarded(t, make([]uint16, rows*width), in.atEnd), bounds), in.floats(rows*width)
			p.Store(0, 5, x)
			p.Store(5, rows, x[5*width:])
			p.Load(stored, 0, rows)
			for i, want := range x {
				if allowed := PackedError * max(math.Abs(float64(want)), bounds[i%width]/(1<<27)); !(math.Abs(float64(stored[i]-want)) <= allowed) {
					t.Fatalf("width %d: value %d is %v, want %v", width, i, stored[i], want)
				}
			}
			for _, lengths := range [][]int{nil, {0, 0}, oddSizes, {3, run + 1, run, 0, 2}, slices.Repeat([]int{1, 0, 2}, run/2)} {
				m, lo, hi := in.matrix(lengths, rows), len(lengths)/5, len(lengths)
				got, want := in.floats((hi-lo)*width), in.floats((hi-lo)*width)
				p.SparseMul(got, m, lo, hi)
				SparseMul(want, m, lo, hi, stored, width)
				if !slices.Equal(got, want) {
					t.Fatalf("width %d, %d rows: the product differs from that of the stored values", width, len(lengths))
				}
			}
		}
	})
}

func TestPackedValuesOneAtATime(t *testing.T) {
	eachPath(t, func(t *testing.T, in inputs) {
		if !CanPack() {
			t.Skip("this path has no packed matrices")
		}
		const rows, column, bound = 45, 19, 1e-3
		p := NewPacked(make([]uint16, rows*PairLanes), slices.Repeat([]float64{bound}, PairLanes))
		at, values, loaded := make([]int32, rows), make([]float32, rows), in.floats(rows*PairLanes)
		for i := range at { // down to values that vanish
			at[i], values[i] = int32(i), float32(math.Ldexp(bound*in.Float64(), -i))
		}
		p.AddToColumn(column, at, values)
		p.AddToColumn(column, at, values)
		p.Load(loaded, 0, rows)
		for i, x := range values {
			got, want := p.At(i, column), 2*float64(x)
			if got != loaded[i*PairLanes+column] || p.At(i, column+1) != 0 || !(math.Abs(float64(got)-want) <= 2*PackedError*max(want, bound/(1<<27))) {
				t.Errorf("row %d has %v, and loads as %v, want %v", i, got, loaded[i*PairLanes+column], want)
			}
		}
	})
}
