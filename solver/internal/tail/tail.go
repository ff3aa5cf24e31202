// Package tail supplies the diffuse rest of a truncated SimRank series from the
// low-rank factors.
//
// With S ≈ diag(rest) + UDUᵀ, where rest makes the diagonal 1, the terms beyond
// step L come to cᴸ P D Pᵀ with P = (Wᵀ)ᴸU, and rest takes the place of d in step L.
package tail

import (
	"context"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// Tail is the matrix P·diag(D)·Pᵀ.
type Tail struct {
	P []float32 // one row of len(D) values for each node, in inner numbering
	D []float32 // padded with zeros to a multiple of 16
}

// Row is node v's row of P.
func (t *Tail) Row(v int32) []float32 { return t.P[int(v)*len(t.D):][:len(t.D)] }

// Weigh sets dst to D times v's row, whose product with another row is the pair's score.
func (t *Tail) Weigh(dst []float32, v int32) {
	for i, p := range t.Row(v) {
		dst[i] = p * t.D[i]
	}
}

// diagonal is each node's score with itself.
func (t *Tail) diagonal(nodes int) []float32 {
	diagonal, weighed := kernel.Alloc(nodes), make([]float32, len(t.D))
	for v := range int32(nodes) {
		t.Weigh(weighed, v)
		diagonal[v] = kernel.Dot(weighed, t.Row(v))
	}
	return diagonal
}

// Cursor moves one Tail to the depth that is asked for, in two buffers.
type Cursor struct {
	Rest []float32

	w       *sparse.Transition
	u       []float32
	d       []float64
	decay   float32
	workers int
	tail    Tail
	spare   []float32
	depth   int
}

// NewCursor takes u in the caller's numbering.
func NewCursor(w *sparse.Transition, u []float32, d []float64, decay float64, workers int) *Cursor {
	width := kernel.Width(max(1, len(d)))
	c := &Cursor{w: w, u: u, d: d, decay: float32(decay), workers: workers}
	c.tail = Tail{P: kernel.Alloc(w.Nodes() * width), D: make([]float32, width)}
	c.rewind()
	c.Rest = c.tail.diagonal(w.Nodes())
	for v, self := range c.Rest {
		c.Rest[v] = max(1-self, 0)
	}
	return c
}

func (c *Cursor) rewind() {
	for v, outer := range c.w.Outer {
		copy(c.tail.Row(int32(v)), c.u[int(outer)*len(c.d):][:len(c.d)])
	}
	for i, d := range c.d {
		c.tail.D[i] = float32(d)
	}
	c.depth = 0
}

// AtAndBefore is At, and also the diagonal of the tail one step before.
func (c *Cursor) AtAndBefore(ctx context.Context, depth int) (Tail, []float32, error) {
	before, err := c.At(ctx, depth-1)
	if err != nil {
		return Tail{}, nil, err
	}
	diagonal := before.diagonal(c.w.Nodes())
	t, err := c.At(ctx, depth)
	return t, diagonal, err
}

// At returns the tail beyond step depth. It is valid until the next call.
func (c *Cursor) At(ctx context.Context, depth int) (Tail, error) {
	if depth < c.depth {
		c.rewind()
	}
	width := len(c.tail.D)
	for ; c.depth < depth; c.depth++ {
		if c.spare == nil {
			c.spare = kernel.Alloc(len(c.tail.P))
		}
		err := parallel.Chunks(ctx, c.workers, c.w.Nodes(), 256, func(_, lo, hi int) {
			kernel.SparseMul(c.spare[lo*width:hi*width], &c.w.In, lo, hi, c.tail.P, width)
		})
		if err != nil {
			return Tail{}, err
		}
		c.tail.P, c.spare = c.spare, c.tail.P
		for i := range c.tail.D {
			c.tail.D[i] *= c.decay
		}
	}
	return c.tail, nil
}
