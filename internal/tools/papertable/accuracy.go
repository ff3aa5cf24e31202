package main

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver"
)

// accuracy is the paper's two measures of S̃ = I + UDUᵀ.
type accuracy struct {
	corr float64 // between S and S̃, without their diagonals
	err  float64 // ‖ S/‖S‖ - S̃/‖S̃‖ ‖, in the 2-norm
}

func (a accuracy) beats(other accuracy) bool { return a.corr > other.corr && a.err < other.err }

// truth is a graph with its exact SimRank.
type truth struct {
	g     *solver.Graph
	decay float64
	s     [][]float64
	norm  float64
}

func newTruth(ctx context.Context, g *solver.Graph, decay float64) (*truth, error) {
	s, err := solver.Exact(ctx, g, decay, 1e-5)
	if err != nil {
		return nil, err
	}
	t := &truth{g: g, decay: decay, s: s}
	t.norm, err = twoNorm(len(s), t.times)
	return t, err
}

// times returns S·x.
func (t *truth) times(x []float64) []float64 {
	y := make([]float64, len(x))
	for i, row := range t.s {
		y[i] = floats.Dot(row, x)
	}
	return y
}

// measure solves with each of the methods.
func (t *truth) measure(ctx context.Context, rank int, methods ...solver.Options) ([]accuracy, error) {
	results := make([]accuracy, len(methods))
	for i, opts := range methods {
		opts.Decay, opts.Rank = t.decay, rank
		r, err := solver.Solve(ctx, t.g, opts)
		if err != nil {
			return nil, err
		}
		results[i].corr = t.correlation(r.Factors)
		results[i].err, err = t.distance(r.Factors)
		if err != nil {
			return nil, err
		}
	}
	return results, nil
}

// correlation goes through UDUᵀ below the diagonal, some rows at a time.
func (t *truth) correlation(f solver.Factors) float64 {
	const block = 256
	n, rank := len(t.s), len(f.D)
	ud := slices.Clone(f.U)
	for i := range ud {
		ud[i] *= float32(f.D[i%rank])
	}
	rows := func(data []float32, count, width int) blas32.General {
		return blas32.General{Rows: count, Cols: width, Stride: width, Data: data}
	}
	var x, y, xx, xy, yy float64
	scores := make([]float32, block*n)
	for lo := 0; lo < n; lo += block {
		hi := min(lo+block, n)
		blas32.Gemm(blas.NoTrans, blas.Trans, 1, rows(ud[lo*rank:], hi-lo, rank), rows(f.U, hi, rank), 0, rows(scores, hi-lo, hi))
		for a := lo; a < hi; a++ {
			for b, exact := range t.s[a][:a] {
				ours := float64(scores[(a-lo)*hi+b])
				x, y, xx, xy, yy = x+exact, y+ours, xx+exact*exact, xy+exact*ours, yy+ours*ours
			}
		}
	}
	pairs := float64(n) * float64(n-1) / 2
	return (xy - x*y/pairs) / math.Sqrt((xx-x*x/pairs)*(yy-y*y/pairs))
}

func (t *truth) distance(f solver.Factors) (float64, error) {
	n, rank := len(t.s), len(f.D)
	u := mat.NewDense(n, rank, nil)
	for i, v := range f.U {
		u.RawMatrix().Data[i] = float64(v)
	}
	approximate := func(x []float64) []float64 {
		var inner, y mat.VecDense
		inner.MulVec(u.T(), mat.NewVecDense(n, x))
		floats.Mul(inner.RawVector().Data, f.D)
		y.MulVec(u, &inner)
		floats.Add(y.RawVector().Data, x)
		return y.RawVector().Data
	}
	norm, err := twoNorm(n, approximate)
	if err != nil {
		return 0, err
	}
	return twoNorm(n, func(x []float64) []float64 {
		y := t.times(x)
		floats.Scale(1/t.norm, y)
		floats.AddScaled(y, -1/norm, approximate(x))
		return y
	})
}

// naiveErrors returns err, at each rank, for the best approximation of S of that
// rank. It shares S's norm, and leaves the next eigenvalue.
func (t *truth) naiveErrors() ([]float64, error) {
	values, err := eigenvalues(mat.NewSymDense(len(t.s), slices.Concat(t.s...)))
	slices.Reverse(values)
	floats.Scale(1/t.norm, values)
	return values, err
}

// twoNorm finds the 2-norm of a symmetric n × n operator by the Lanczos method.
func twoNorm(n int, times func([]float64) []float64) (float64, error) {
	steps := min(n, 60)
	random := rand.New(rand.NewPCG(1, 1))
	next := make([]float64, n)
	for i := range next {
		next[i] = random.NormFloat64()
	}
	var basis [][]float64
	projected := mat.NewSymDense(steps, nil)
	for k := range steps {
		length := floats.Norm(next, 2)
		if length < 1e-12 {
			break // the basis spans an invariant subspace
		}
		floats.Scale(1/length, next)
		basis = append(basis, next)
		next = times(next)
		for range 2 { // one round of Gram-Schmidt leaves too much behind
			for j, q := range basis {
				dot := floats.Dot(q, next)
				projected.SetSym(j, k, projected.At(j, k)+dot)
				floats.AddScaled(next, -dot, q)
			}
		}
	}
	values, err := eigenvalues(projected)
	return floats.Norm(values, math.Inf(1)), err
}

// eigenvalues returns them in rising order.
func eigenvalues(m *mat.SymDense) ([]float64, error) {
	var eigen mat.EigenSym
	if !eigen.Factorize(m, false) {
		return nil, errors.New("the eigenvalues did not converge")
	}
	return eigen.Values(nil), nil
}
