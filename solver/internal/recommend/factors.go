package recommend

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/lowrank"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// factors is V and Λ.
type factors struct {
	values  []float32 // Λ, falling; its length is the width, a multiple of kernel.Lanes
	vectors []float32 // a row of V for each item
}

func (f *factors) width() int { return len(f.values) }

func (f *factors) row(item int32) []float32 { return f.vectors[int(item)*f.width():][:f.width()] }

// nodesPerColumn caps the rank of a small graph. Near its full rank the term
// only repeats what each user has, and loses to no term at all.
const nodesPerColumn = 8

// columns is the rank that a graph allows.
func columns(rank, users, items int) int { return min(rank, min(users, items)/nodesPerColumn) }

// The rounds of subspace iteration, as the times that each applies P. The term needs
// the leading subspace only roughly: further rounds gained nothing on held-out edges.
var (
	coldRounds = []int{1, 2, 2}
	warmRounds = []int{1}
)

const (
	// panel is the columns that go through a sparse product together: two cache lines.
	panel = 2 * kernel.Lanes
	// blockRows is the rows of one task.
	blockRows = 1024
	// bands is the number of partial sums of a Gram matrix. It is fixed, so that
	// the total does not depend on the workers.
	bands = 16
	// ridge exceeds the error of a float32 Gram matrix with a unit diagonal.
	ridge = 1e-5
	// faintest is the least eigenvalue that can be told from rounding errors.
	faintest = 3e-3
	// warmNoise, relative to a cold start's, lets a warm start find directions that it lacks.
	warmNoise = 0.05
)

// fitter holds the memory of a subspace iteration.
type fitter struct {
	factors
	workers, columns  int
	forward, backward sparse.Matrix // Du^-½ R Di^-½ and its transpose
	atItems, atUsers  []float32     // a panel on its way
	scratch           [][]float32   // a block for each worker
}

// fit finds the factors by subspace iteration, from start if that has any. It overwrites start.
func fit(ctx context.Context, g *Graph, start factors, o Options) (factors, error) {
	f := fitter{factors: start, workers: parallel.Workers(o.Workers), columns: columns(o.Rank, g.users, g.items())}
	width := kernel.Width(f.columns)
	if width == 0 {
		return factors{}, nil
	}
	rounds, noise := warmRounds, warmNoise
	if start.width() != width {
		rounds, noise = coldRounds, 1
		f.factors = factors{make([]float32, width), kernel.Alloc(g.items() * width)}
	}
	users, items := powers(g.userDegree, -0.5), powers(g.itemDegree, -0.5)
	f.forward, f.backward = scaled(g.has, users, items), scaled(g.heldBy, items, users)
	f.atItems, f.atUsers = kernel.Alloc(g.items()*panel), kernel.Alloc(len(users)*panel)
	for range f.workers {
		f.scratch = append(f.scratch, kernel.Alloc(blockRows*width))
	}
	if err := f.addNoise(ctx, noise, o.Seed); err != nil {
		return factors{}, err
	}
	for _, steps := range rounds {
		if err := f.round(ctx, steps, f.orthonormalizer); err != nil {
			return factors{}, err
		}
	}
	return f.factors, f.round(ctx, 1, f.diagonalizer)
}

// scaled returns diag(left)·m·diag(right), which shares m's pattern.
func scaled(m sparse.Matrix, left, right []float32) sparse.Matrix {
	values := kernel.Alloc(len(m.Val))
	for i, scale := range left {
		for k := m.Start[i]; k < m.Start[i+1]; k++ {
			values[k] = scale * m.Val[k] * right[m.Col[k]]
		}
	}
	return sparse.Matrix{Start: m.Start, Col: m.Col, Val: values}
}

func (f *fitter) eachBlock(ctx context.Context, rows int, do func(worker, lo, hi int)) error {
	return parallel.Chunks(ctx, f.workers, rows, blockRows, do)
}

// addNoise adds columns of about the given length.
func (f *fitter) addNoise(ctx context.Context, length float64, seed uint64) error {
	items := f.backward.Rows()
	scale := float32(length * math.Sqrt(3/float64(items)) / math.MaxInt32)
	return f.eachBlock(ctx, items, func(_, lo, hi int) {
		random := rand.NewPCG(seed, uint64(lo))
		for item := lo; item < hi; item++ {
			row := f.row(int32(item))[:f.columns]
			for j := range row {
				row[j] += scale * float32(int32(random.Uint64()))
			}
		}
	})
}

// round replaces V with Y·X, where Y is P^steps·V, and X is what mix makes of YᵀY.
func (f *fitter) round(ctx context.Context, steps int, mix func(gram *mat.Dense) (mat.Matrix, error)) error {
	width := f.width()
	for column := 0; column < width; column += panel {
		if err := f.step(ctx, steps, column, min(panel, width-column)); err != nil {
			return err
		}
	}
	gram, err := f.gram(ctx)
	if err != nil {
		return err
	}
	x, err := mix(gram)
	if err != nil {
		return err
	}
	padded := kernel.Alloc(width * width)
	for i := range f.columns {
		for j := range f.columns {
			padded[i*width+j] = float32(x.At(i, j))
		}
	}
	return f.eachBlock(ctx, f.backward.Rows(), func(worker, lo, hi int) {
		rows, mixed := f.vectors[lo*width:hi*width], f.scratch[worker]
		clear(mixed)
		kernel.MulAdd(mixed, rows, padded, hi-lo, width, width)
		copy(rows, mixed)
	})
}

// step applies P, so many times, to count columns of V.
func (f *fitter) step(ctx context.Context, times, column, count int) error {
	multiply := func(dst []float32, m *sparse.Matrix, x []float32) error {
		return f.eachBlock(ctx, m.Rows(), func(_, lo, hi int) {
			if m.Start[lo] < m.Start[hi] { // the others are the rows of nodes that are no users, which nothing reads
				kernel.SparseMul(dst[lo*count:], m, lo, hi, x, count)
			}
		})
	}
	items := f.backward.Rows()
	err := f.eachBlock(ctx, items, func(_, lo, hi int) {
		for item := lo; item < hi; item++ {
			copy(f.atItems[item*count:][:count], f.row(int32(item))[column:])
		}
	})
	for range times {
		err = errors.Join(err, multiply(f.atUsers, &f.forward, f.atItems), multiply(f.atItems, &f.backward, f.atUsers))
	}
	if err != nil {
		return ctx.Err()
	}
	return f.eachBlock(ctx, items, func(_, lo, hi int) {
		for item := lo; item < hi; item++ {
			copy(f.row(int32(item))[column:], f.atItems[item*count:][:count])
		}
	})
}

// gram returns the upper triangle of VᵀV.
func (f *fitter) gram(ctx context.Context) (*mat.Dense, error) {
	width, items := f.width(), f.backward.Rows()
	bandRows := max(blockRows, (items+bands-1)/bands)
	parts := make([][]float32, (items+bandRows-1)/bandRows)
	err := parallel.Chunks(ctx, f.workers, items, bandRows, func(_, lo, hi int) {
		part := kernel.Alloc(width * width)
		for ; lo < hi && ctx.Err() == nil; lo += blockRows / 4 { // few enough rows to stay in cache
			rows := f.vectors[lo*width:]
			kernel.GramUpper(part, rows, rows, min(blockRows/4, hi-lo), width)
		}
		parts[(hi-1)/bandRows] = part
	})
	if err != nil {
		return nil, err
	}
	gram := mat.NewDense(f.columns, f.columns, nil)
	for _, part := range parts {
		for i := range f.columns {
			row := gram.RawRowView(i)
			for j := i; j < f.columns; j++ {
				row[j] += float64(part[i*width+j])
			}
		}
	}
	return gram, nil
}

// orthonormalizer is the inverse of the Cholesky factor. The ridge shrinks a column
// that lies in the span of those before it, as some do when P has a low rank.
func (f *fitter) orthonormalizer(gram *mat.Dense) (mat.Matrix, error) {
	for extra := ridge; extra < 1; extra *= 10 {
		a := mat.NewSymDense(f.columns, mat.DenseCopyOf(gram).RawMatrix().Data)
		for i := range f.columns {
			a.SetSym(i, i, a.At(i, i)*(1+extra)+negligible)
		}
		factor, ok := lapack64.Potrf(a.RawSymmetric())
		if ok && lapack64.Trtri(factor) {
			return mat.NewTriDense(f.columns, mat.Upper, factor.Data), nil
		}
	}
	return nil, errors.New("solver: the recommender's iteration lost all precision")
}

// diagonalizer turns Y = P·V, for an orthonormal V, into its singular vectors, and
// takes the singular values for Λ (Rutishauser, 1970).
func (f *fitter) diagonalizer(gram *mat.Dense) (mat.Matrix, error) {
	squares, x, err := lowrank.Eigen(gram)
	if err != nil {
		return nil, err
	}
	clear(f.values)
	for j, square := range squares {
		scale := 0.0
		if value := math.Sqrt(square); value >= faintest {
			f.values[j], scale = float32(value), 1/value
		}
		for i := range f.columns {
			x.Set(i, j, scale*x.At(i, j))
		}
	}
	return x, nil
}
