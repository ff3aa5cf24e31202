// Package sketch stands in for the far steps of the series.
//
// The far steps of s(u,v) are the product of two long vectors, which hold √(cᵗd[x])·hₜ[x]
// for each step t and node x. A sketch is such a vector times a sparse matrix of
// random signs (a CountSketch), so the product of two sketches has the right mean,
// and a variance of at most 2|u|²|v|²/width. One pass over the graph for each step
// gives 32 columns of every node's sketch.
package sketch

import (
	"context"
	"slices"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
)

const (
	// An entry lands once in each of so many panels of a sketch, so one unlucky
	// collision spoils only a part of an estimate. Each takes 16 bits of a hash.
	panels = 4
	// MinWidth is the least width. All are multiples of it.
	MinWidth = panels * block
	// MaxWidth is where more columns cost more than a deeper method.
	MaxWidth = 4096

	block = series.Block
)

// Shape says what a sketch covers.
type Shape struct {
	Span        sparse.Span
	Rows        int // fewer than the span's nodes where twins share one
	First, Last int // steps; the last two stand for all later ones
	Width       int
	// Coarse halves the size. Its rounding is far below the noise only if nothing is taken out of the sketch later.
	Coarse bool
	// Across, if not 0, is the nodes one step from the span. The sketch can then be mended. It must be coarse, and have no twins.
	Across int
}

// Panel is the columns that make the narrowest whole sketch within this one.
func (s Shape) Panel() int { return s.Width / panels }

// Bytes is the size of a sketch of this shape.
func (s Shape) Bytes() int64 {
	if s.Across > 0 {
		return int64(2*withSpare(s.Rows)+withSpare(s.Across)) * int64(s.Width)
	}
	if s.Coarse {
		return int64(s.Rows) * int64(s.Width)
	}
	return int64(s.Rows) * int64(2*s.Width)
}

// Sketch has a row for each node in its span.
type Sketch struct {
	Shape
	Values []uint16 // bfloat16, whose rounding is far below the sketch's own noise
	Minis  []byte   // in their place, if the shape is coarse
	Slots  []int32  // each node's row, from the span's first; nil when they are in order
	// Before is, for each in-neighbour of the span, the square of what it gives to a row.
	// That is the sketch's estimate of the far steps' part in its similarity to itself, times c.
	Before []float32

	layers []*layer // of a sketch that can be mended, the first being the sketch itself
}

// Blank returns a sketch of zeros, laid out like k.
func (k *Sketch) Blank() *Sketch {
	other := blank(k.Shape)
	other.Slots = k.Slots
	return other
}

func blank(shape Shape) *Sketch {
	if shape.Coarse {
		return &Sketch{Shape: shape, Minis: pages.Make[byte](shape.Rows * shape.Width)}
	}
	return &Sketch{Shape: shape, Values: pages.Make[uint16](shape.Rows * shape.Width)}
}

// slotsOf gives each lead a row, and its twins the same.
func slotsOf(span sparse.Span, lead []int32) []int32 {
	slots, rows := make([]int32, span.Len()), int32(0)
	for i := range slots {
		if first := int(lead[span.Lo+i]) - span.Lo; first < i {
			slots[i] = slots[first]
		} else {
			slots[i] = rows
			rows++
		}
	}
	return slots
}

// Build sketches the far steps of s. If the shape has fewer rows than nodes, lead
// is the first node that has the same in-edges as each, and those are the rows.
func Build(ctx context.Context, s *series.Series, shape Shape, lead []int32, workers int) (*Sketch, error) {
	var k *Sketch
	if shape.Across > 0 {
		k = blankWithLayers(s.W, shape)
	} else {
		k = blank(shape)
	}
	if shape.Rows < shape.Span.Len() {
		k.Slots = slotsOf(shape.Span, lead)
	} else {
		lead = nil
	}
	// Where the buffers are small, each worker makes a panel alone. Sharing so short a pass would be mostly waiting.
	const smallBuffer = 6 << 20
	workers, abreast := parallel.Workers(workers), 1
	if 2*block*s.W.Nodes() <= smallBuffer {
		abreast = min(workers, panels)
	}
	horners, roots := slices.Repeat([]series.Horner{{W: s.W, Workers: workers / abreast}}, abreast), Roots(s.D)
	var before [panels][]float32
	err := parallel.Chunks(ctx, abreast, panels, 1, func(worker, panel, _ int) {
		before[panel] = k.buildPanel(ctx, s, &horners[worker], panel, roots, lead)
	})
	if err != nil {
		return nil, err
	}
	k.Before = before[0]
	for _, squares := range before[1:] {
		for a, square := range squares {
			k.Before[a] += square
		}
	}
	return k, nil
}

// buildPanel returns the panel's part of Before.
func (k *Sketch) buildPanel(ctx context.Context, s *series.Series, horner *series.Horner, panel int, roots []float32, lead []int32) []float32 {
	before := make([]float32, s.W.Nodes())
	for column := panel * k.Panel(); column < (panel+1)*k.Panel(); column += block {
		k.buildBlock(ctx, s, horner, column, roots, func(step, lo, hi int, rows []float32) {
			if step == 1 {
				series.AddSquares(before[lo:hi], rows)
			}
			if step == 0 {
				k.store(lo, column, rows, lead)
			} else if step < len(k.layers) {
				k.layers[step].store(lo, column, rows, nil)
			}
		})
	}
	return before
}

// buildBlock calls visit with pieces of a block of columns, summed from each step on.
func (k *Sketch) buildBlock(ctx context.Context, s *series.Series, horner *series.Horner, column int, roots []float32, visit func(step, lo, hi int, rows []float32)) {
	for _, side := range horner.Sides(k.Span) {
		_ = horner.Run(ctx, side, k.Last, func(step, lo, hi int, rows []float32) { // the caller reports a cancellation
			if step >= k.First {
				place(rows, s.Keys[lo:hi], roots[lo:hi], step, column, k.Panel(), k.scale(s, step))
			}
			visit(step, lo, hi, rows)
		})
	}
}

// Roots is √d.
func Roots(d []float32) []float32 {
	roots := make([]float32, len(d))
	for x, value := range d {
		roots[x] = series.Sqrt(value)
	}
	return roots
}

// hash places a node at a step. Of a panel's 16 bits, the highest is the sign and the others choose the column.
func hash(key uint64, step int) uint64 { return series.Mix(key + uint64(step)*series.Golden) }

func columnOf(bits uint64, panel int) int { return int(bits%(1<<15)) * panel >> 15 }

func (k *Sketch) scale(s *series.Series, step int) float32 {
	return series.Sqrt(s.ClosedWeight(step, k.Last) / panels)
}

// place adds to each node's row its entry, if that is among the block of columns from column.
func place(rows []float32, keys []uint64, roots []float32, step, column, panel int, scale float32) {
	signed := [2]float32{scale, -scale}
	shift, first := uint(column/panel*16), column%panel
	for i, key := range keys {
		bits := hash(key, step) >> (shift & 63)
		if at := uint(columnOf(bits, panel) - first); at < block {
			rows[i*block+int(at)] += signed[bits>>15%2] * roots[i]
		}
	}
}

// store sets a block of columns in some rows. If lead is set, it skips the other twins.
func (k *Sketch) store(lo, column int, rows []float32, lead []int32) {
	for v := int32(lo); len(rows) > 0; v, rows = v+1, rows[block:] {
		if lead == nil || lead[v] == v {
			k.set(k.start(v)+column, rows[:block])
		}
	}
}

// start is where v's row is among the values.
func (k *Sketch) start(v int32) int {
	row := int(v) - k.Span.Lo
	if k.Slots != nil {
		row = int(k.Slots[row])
	}
	return row * k.Width
}

func (k *Sketch) set(at int, values []float32) {
	if k.Coarse {
		kernel.ToMinis(k.Minis[at:], values)
	} else {
		kernel.Pair(k.Values[at:], values)
	}
}

// Set stores v's sketch, from a row that Place.Add has filled.
func (k *Sketch) Set(v int32, row []float32) { k.set(k.start(v), row) }

// Load sets dst to v's sketch, for Dot.
func (k *Sketch) Load(dst []float32, v int32) {
	if k.Coarse {
		clear(dst[:k.Width])
		kernel.AddMinis(dst[:k.Width], k.Minis[k.start(v):], 1)
		return
	}
	for j, h := range k.Values[k.start(v):][:k.Width] {
		dst[j] = kernel.Full(h)
	}
}

// Dot is the product of the first columns of a loaded sketch with v's.
func (k *Sketch) Dot(loaded []float32, v int32) float32 {
	if k.Coarse {
		return kernel.DotMinis(loaded, k.Minis[k.start(v):])
	}
	return kernel.DotHalf(loaded, k.Values[k.start(v):])
}

// Prefetch asks for the first columns of v's sketch.
func (k *Sketch) Prefetch(v int32, columns int) {
	if k.Coarse {
		kernel.PrefetchCodes(k.Minis[k.start(v):][:max(columns, 2*block)]) // at least a line
	} else {
		kernel.PrefetchHalves(k.Values[k.start(v):][:columns])
	}
}

// Place is where one entry of the long vectors lands.
type Place struct {
	hash  uint64
	scale float32
}

// Placer returns each node's place at a step.
func (k *Sketch) Placer(s *series.Series, step int) func(node int32) Place {
	scale := k.scale(s, step) / series.Sqrt(s.Weight(step))
	return func(node int32) Place { return Place{hash(s.Keys[node], step), scale} }
}

// Add adds to a row an entry √(cᵗd)·h.
func (p Place) Add(row []float32, entry float32) {
	signed, bits := [2]float32{p.scale * entry, -p.scale * entry}, p.hash
	panel := len(row) / panels
	for first := 0; first < len(row); first, bits = first+panel, bits>>16 {
		row[first+columnOf(bits, panel)] += signed[bits>>15%2]
	}
}

// Entry is what v's sketch, which must not be coarse, makes of the entry at a place.
func (k *Sketch) Entry(v int32, p Place) (entry float32) {
	row, signs, bits := k.Values[k.start(v):], [2]float32{1, -1}, p.hash
	for first := 0; first < k.Width; first, bits = first+k.Panel(), bits>>16 {
		entry += signs[bits>>15%2] * kernel.Full(row[kernel.PairedAt(first+columnOf(bits, k.Panel()))])
	}
	return entry / (panels * p.scale)
}
