package lowrank

import (
	"context"
	"sort"

	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

const (
	blockRows = 96 // rows that go through all the steps of a pass together, in cache
	maxBands  = 64
	rowCost   = 32 // the dense work on a row, counted in edges
)

// passes runs a function over a part's rows. The rows are cut into bands of about equal
// cost. A band belongs to one worker and has sums of its own, and the cuts depend
// only on the graph, so no result depends on the number of workers.
//
// Once the solve is cancelled, passes do nothing.
type passes struct {
	until   context.Context
	lo, hi  int
	first   int   // the first node with an in-edge; before it the rows of M, U, Z and Y are zero
	cuts    []int // band i has the rows cuts[i] to cuts[i+1]
	scratch []scratch
}

type scratch struct {
	a, b   []float32 // blocks of rows
	scalar []float32 // a value for each row
}

// block is some rows of one band, all on the same side of passes.first.
type block struct {
	scratch
	band, lo, hi int
	referenced   bool // the nodes have in-edges
}

func (b block) rows() int { return b.hi - b.lo }

// of returns the block's rows of a matrix.
func (b block) of(matrix []float32, width int) []float32 { return matrix[b.lo*width : b.hi*width] }

// zeros returns a zero row for each of the block's, in b.a.
func (b block) zeros(width int) []float32 {
	rows := b.a[:b.rows()*width]
	clear(rows)
	return rows
}

// bandRows makes bands tall enough for their sums to take less memory than their rows.
func bandRows(width int) int { return 4 * max(width, blockRows) }

func newPasses(ctx context.Context, w *sparse.Transition, lo, hi, width, workers int) *passes {
	cost := func(row int) int64 {
		return int64(row-lo)*rowCost + (w.In.Start[row]-w.In.Start[lo]+w.Out.Start[row]-w.Out.Start[lo])/2
	}
	bands := min(1+(hi-lo)/bandRows(width), maxBands)
	p := &passes{until: ctx, lo: lo, hi: hi, first: lo, scratch: make([]scratch, min(parallel.Workers(workers), bands))}
	for p.first < hi && w.In.Len(int32(p.first)) == 0 {
		p.first++
	}
	for i := range int64(bands + 1) {
		p.cuts = append(p.cuts, lo+sort.Search(hi-lo, func(rows int) bool { return cost(lo+rows) >= cost(hi)*i/int64(bands) }))
	}
	for i := range p.scratch {
		p.scratch[i] = scratch{kernel.Alloc(blockRows * width), kernel.Alloc(blockRows * width), kernel.Alloc(blockRows)}
	}
	return p
}

// referenced is the number of nodes that have in-edges.
func (p *passes) referenced() int { return p.hi - p.first }

// allRows calls do on every block.
func (p *passes) allRows(do func(block)) { p.from(0, do, nil) }

// referencedRows is allRows for the nodes that have in-edges. It first zeroes the sums that do adds to.
func (p *passes) referencedRows(do func(block), sums ...*sum) { p.from(p.first, do, sums) }

func (p *passes) from(row int, do func(block), sums []*sum) {
	bands := len(p.cuts) - 1
	// The only error is that of the context, which the solve looks at before it uses a sum.
	_ = parallel.Chunks(p.until, len(p.scratch), bands, 1, func(worker, task, _ int) {
		// The last band may be one huge hub, so it starts first.
		b := block{scratch: p.scratch[worker], band: bands - 1 - task}
		for _, s := range sums {
			clear(s.parts[b.band])
		}
		end := p.cuts[b.band+1]
		for b.lo = max(row, p.cuts[b.band]); b.lo < end && p.until.Err() == nil; b.lo = b.hi {
			b.hi, b.referenced = min(b.lo+blockRows, end), b.lo >= p.first
			if !b.referenced {
				b.hi = min(b.hi, p.first)
			}
			do(b)
		}
	})
}

// sum is a small matrix to which each band adds its part.
type sum struct {
	parts [][]float32
	width int
}

func (p *passes) newSum(rows, width int) *sum {
	s := &sum{width: width}
	for range p.cuts[1:] {
		s.parts = append(s.parts, kernel.Alloc(rows*width))
	}
	return s
}

// total adds up the top left corner of the parts, in float64 and in a fixed order.
func (s *sum) total(rows, columns int) *mat.Dense {
	total := mat.NewDense(rows, columns, nil)
	for _, part := range s.parts {
		for i := range rows {
			row := total.RawRowView(i)
			for j, v := range part[i*s.width:][:len(row)] {
				row[j] += float64(v)
			}
		}
	}
	return total
}

// symmetric is the total of a sum that has only its upper triangle.
func (s *sum) symmetric(size int) *mat.SymDense {
	return mat.NewSymDense(size, s.total(size, size).RawMatrix().Data)
}

// padded converts m to the kernels' layout, with zeros around it.
func padded(m mat.Matrix, rows, width int) []float32 {
	out := kernel.Alloc(rows * width)
	r, c := m.Dims()
	for i := range r {
		for j := range c {
			out[i*width+j] = float32(m.At(i, j))
		}
	}
	return out
}
