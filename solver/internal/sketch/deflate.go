package sketch

import (
	"context"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// faintest is the least eigenvalue, beside the largest, that float32 sums can tell from zero.
const faintest = 1e-5

const lanes = series.Lanes

// Deflate takes the directions that most nodes share out of the sketch, and returns
// each node's exact coordinates along them: rank values a node, a multiple of 32, roughly the largest last. The far steps are
// then the product of the coordinates plus that of the sketches, and on a dense graph
// the sketches have little left to be wrong about.
//
// With K the matrix of the far steps and Ω a guess at its leading directions, the
// coordinates are Nyström's Y(ΩᵀY)^-½ for Y = KΩ, and the sketch P loses Y(ΩᵀY)⁻¹ΩᵀP.
// Ω must not depend on P's signs, or what is left would be biased. Every node must have its own row.
func (k *Sketch) Deflate(ctx context.Context, s *series.Series, rank, workers int) ([]float32, error) {
	omega, err := k.guessDirections(ctx, s, rank, workers)
	if err != nil {
		return nil, err
	}
	y, err := k.apply(ctx, s, omega, rank, workers)
	if err != nil {
		return nil, err
	}
	nodes, width := k.Span.Len(), k.Width
	gram, overlap := make([]float32, rank*rank), make([]float32, rank*width)
	kernel.Gram(gram, omega, y, nodes, rank, rank)
	rows := make([]float32, series.RowsPerTask*width)
	for lo := 0; lo < nodes; lo += series.RowsPerTask {
		kernel.Gram(overlap, omega[lo*rank:], rows, k.loadRows(rows, lo), rank, width)
	}
	root := inverseRoot(gram, rank)
	coordinates, removal := omega, make([]float32, rank*width)
	clear(coordinates)
	kernel.MulAdd(coordinates, y, root, nodes, rank, rank)
	kernel.Gram(removal, root, overlap, rank, rank, width)
	for i := range removal {
		removal[i] = -removal[i]
	}
	for lo := 0; lo < nodes; lo += series.RowsPerTask {
		count := k.loadRows(rows, lo)
		kernel.MulAdd(rows, coordinates[lo*rank:], removal, count, rank, width)
		for i, x := range rows[:count*width] {
			k.Values[lo*width+i] = kernel.Half(x)
		}
	}
	return coordinates, ctx.Err()
}

// loadRows fills rows from the lo-th, and counts them.
func (k *Sketch) loadRows(rows []float32, lo int) int {
	halves := k.Values[lo*k.Width:]
	halves = halves[:min(len(halves), len(rows))]
	for i, h := range halves {
		rows[i] = kernel.Full(h)
	}
	return len(halves) / k.Width
}

// guessDirections is another sketch, which leans towards K's leading directions. Each
// row is divided by its squared length, since errors count relative to a node's own scores.
func (k *Sketch) guessDirections(ctx context.Context, s *series.Series, rank, workers int) ([]float32, error) {
	omega := kernel.Alloc(k.Span.Len() * rank)
	horner, roots := series.Horner{W: s.W, Workers: workers}, Roots(s.D)
	for column := 0; column < rank; column += block {
		for _, side := range horner.Sides(k.Span) {
			err := horner.Run(ctx, side, k.Last, func(step, lo, hi int, rows []float32) {
				if step >= k.First {
					AddSigns(rows, s.Keys[lo:hi], roots[lo:hi], ^(step*rank + column), series.Sqrt(s.Weight(step)))
				} else if step == 0 {
					for half := 0; half < block; half += lanes {
						copyColumns(omega[(lo-k.Span.Lo)*rank+column+half:], rank, rows[half:], block, hi-lo)
					}
				}
			})
			if err != nil {
				return nil, err
			}
		}
	}
	for row := omega; len(row) > 0; row = row[rank:] {
		// The floor keeps a node whose walks nearly die out from taking a direction for itself.
		scale := 1 / (kernel.Dot(row[:rank], row) + faintest*s.Weight(k.First))
		for j := range rank {
			row[j] *= scale
		}
	}
	return omega, nil
}

// AddSigns adds ±scale·roots[i] to one value of row i. The place and the sign follow the keys and the stream.
func AddSigns(rows []float32, keys []uint64, roots []float32, stream int, scale float32) {
	signed := [2]float32{scale, -scale}
	for i, key := range keys {
		bits := hash(key, stream)
		rows[i*block+int(bits%block)] += signed[bits>>63] * roots[i]
	}
}

// apply is K·omega. Unlike the sketch it needs all of float32, since Deflate inverts a product with it.
func (k *Sketch) apply(ctx context.Context, s *series.Series, omega []float32, rank, workers int) ([]float32, error) {
	w, y := s.W, kernel.Alloc(len(omega))
	walks := make([][]float32, k.Last+1)
	for step := range walks {
		if step%2 == 1 && k.Span != w.All() { // the two sides' rows do not overlap
			walks[step] = walks[step-1]
		} else {
			walks[step] = kernel.Alloc(w.Nodes() * lanes)
		}
	}
	sums := kernel.Alloc(series.RowsPerTask * lanes * parallel.Workers(workers))
	for column := 0; column < rank; column += lanes {
		copyColumns(walks[0][k.Span.Lo*lanes:], lanes, omega[column:], rank, k.Span.Len())
		for step := 1; step <= k.Last; step++ {
			_ = series.Rows(ctx, workers, w.After(k.Span, step), func(_, lo, hi int) {
				kernel.SparseMul(walks[step][lo*lanes:hi*lanes], &w.Out, lo, hi, walks[step-1], lanes)
			})
		}
		// Horner's rule, in place of each step's walks.
		for step := k.Last; step >= 0; step-- {
			var weight float32
			if step >= k.First {
				weight = s.ClosedWeight(step, k.Last)
			}
			_ = series.Rows(ctx, workers, w.After(k.Span, step), func(worker, lo, hi int) {
				deeper := sums[worker*series.RowsPerTask*lanes:][:(hi-lo)*lanes]
				clear(deeper)
				if step < k.Last {
					kernel.SparseMul(deeper, &w.In, lo, hi, walks[step+1], lanes)
				}
				s.AddTerm(deeper, walks[step][lo*lanes:hi*lanes], lo, hi, weight)
				copy(walks[step][lo*lanes:], deeper)
			})
		}
		copyColumns(y[column:], rank, walks[0][k.Span.Lo*lanes:], lanes, k.Span.Len())
	}
	return y, ctx.Err()
}

// copyColumns copies 16 columns between matrices of any widths.
func copyColumns(dst []float32, dstWidth int, src []float32, srcWidth, rows int) {
	for i := range rows {
		*(*[lanes]float32)(dst[i*dstWidth:]) = *(*[lanes]float32)(src[i*srcWidth:])
	}
}

// inverseRoot is an R with RRᵀ the pseudo-inverse of the symmetric matrix a.
func inverseRoot(a []float32, n int) []float32 {
	symmetric, root := mat.NewSymDense(n, nil), make([]float32, n*n)
	for i := range n {
		for j := i; j < n; j++ {
			symmetric.SetSym(i, j, (float64(a[i*n+j])+float64(a[j*n+i]))/2)
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(symmetric, true) {
		return root // nothing is deflated, which costs only precision
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	values := eigen.Values(nil)
	for j, value := range values {
		for i := 0; i < n && value > max(0, faintest*values[n-1]); i++ {
			root[i*n+j] = float32(vectors.At(i, j) / math.Sqrt(value))
		}
	}
	return root
}

// DeflateBytes is the memory that Deflate takes beside the sketch.
func DeflateBytes(w *sparse.Transition, shape Shape, rank int) int64 {
	buffers := shape.Last + 3
	if shape.Span != w.All() {
		buffers = shape.Last/2 + 2
	}
	return 4 * (int64(2*rank)*int64(shape.Span.Len()) + int64(buffers*lanes)*int64(w.Nodes()))
}
