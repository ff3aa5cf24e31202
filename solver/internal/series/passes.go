package series

import (
	"context"
	"slices"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// Lanes is the number of float32 vectors that one pass over the graph carries.
const Lanes = kernel.Lanes

// RowsPerTask rows of Lanes values stay in the first-level cache while a task works on them.
const RowsPerTask = 256

// Rows runs do over pieces of span. The longest rows go first, so that the workers end together.
func Rows(ctx context.Context, workers int, span sparse.Span, do func(worker, lo, hi int)) error {
	return parallel.Chunks(ctx, workers, span.Len(), RowsPerTask, func(worker, lo, hi int) { do(worker, span.Hi-hi, span.Hi-lo) })
}

// AddTerm adds weight·d·h to sum, for a piece of the nodes.
func (s *Series) AddTerm(sum, h []float32, lo, hi int, weight float32) {
	var scales [RowsPerTask]float32
	for i, d := range s.D[lo:hi] {
		scales[i] = weight * d
	}
	kernel.AddScaledRows(sum, h, scales[:hi-lo], len(h)/(hi-lo))
}

// Block is the number of vectors that Horner sums at a time.
const Block = kernel.PairLanes

// Horner sums Σₜ (Wᵀ)ᵗgₜ, for Block vectors at a time. Between steps it keeps them
// in bfloat16, whose rounding is far below the noise of the random vectors that it is for.
type Horner struct {
	W       *sparse.Transition
	Workers int
	buffers [2][]uint16
	pieces  [][]float32 // for each worker
}

// Run sums the steps from depth down to 0, for the nodes in span. It calls visit
// with pieces of each step's sum over the deeper ones, and visit adds gₜ.
func (h *Horner) Run(ctx context.Context, span sparse.Span, depth int, visit func(step, lo, hi int, rows []float32)) error {
	for len(h.pieces) < parallel.Workers(h.Workers) {
		h.pieces = append(h.pieces, kernel.Alloc(RowsPerTask*Block))
	}
	var deeper []uint16
	for step := depth; step >= 0; step-- {
		sum := &h.buffers[step%2]
		if span != h.W.All() { // the two sides' rows do not overlap
			sum = &h.buffers[0]
		}
		if *sum == nil {
			*sum = pages.Make[uint16](h.W.Nodes() * Block)
		}
		err := Rows(ctx, h.Workers, h.W.After(span, step), func(worker, lo, hi int) {
			rows := h.pieces[worker][:(hi-lo)*Block]
			if deeper == nil {
				clear(rows)
			} else {
				kernel.SparseMulPairs(rows, &h.W.In, lo, hi, deeper)
			}
			visit(step, lo, hi, rows)
			if step > 0 {
				kernel.Pair((*sum)[lo*Block:], rows)
			}
		})
		if err != nil {
			return err
		}
		deeper = *sum
	}
	return nil
}

// Sides splits span into the parts that Run can take with one buffer.
func (h *Horner) Sides(span sparse.Span) []sparse.Span {
	if span != h.W.All() || h.W.Split == 0 {
		return []sparse.Span{span}
	}
	return []sparse.Span{h.W.SideOf(0), h.W.SideOf(h.W.Split)}
}

var ones = slices.Repeat([]float32{1}, Block)

// AddSquares adds to sums the squared length of each row of a piece of Horner's.
func AddSquares(sums, rows []float32) {
	var squares [RowsPerTask]float32
	kernel.WeightedSquares(squares[:len(sums)], rows, ones)
	for i := range sums {
		sums[i] += squares[i]
	}
}
