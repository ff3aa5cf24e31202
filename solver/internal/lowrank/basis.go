package lowrank

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

const (
	// maxGain is the most by which whitening may magnify a column's rounding errors.
	maxGain = 16
	// minRidge exceeds the usual error of a float32 Gram matrix with a unit diagonal.
	minRidge = 1e-5
	// refill is the length of the noise that revives a column in the span of the others.
	refill    = 1e-3
	maxRounds = 10
)

var errBreakdown = errors.New("solver: the iteration lost all precision")

// whiten returns the triangular X that makes Y·X orthonormal. Y·X is never formed
// when Y is well conditioned, as it is once Z is close to eigenvectors. Otherwise Y
// is replaced by a better conditioned basis, with random columns where it lacks rank.
func (s *state) whiten() (*mat.TriDense, error) {
	for range maxRounds {
		w, err := cancellable(s.ctx, func() (whitener, error) { return newWhitener(s.yy.symmetric(s.columns)) })
		if err != nil || w.accurate {
			return w.x, err
		}
		scale := make([]float32, s.columns)
		for _, j := range w.dependent {
			scale[j] = float32(refill / math.Sqrt(float64(s.w.Nodes()-s.first)))
		}
		x, gaussian := padded(w.x, s.width, s.width), s.random.next()
		s.referencedRows(func(b block) {
			y := s.rotated(b, s.z, x)
			for i := 0; i < b.rows() && w.dependent != nil; i++ {
				gaussian.addRow(y[i*s.width:], scale, b.lo+i)
			}
			s.storeY(b, y)
		}, s.yy, s.yDy, s.uwy)
	}
	return nil, errBreakdown
}

// whitener is the inverse Cholesky factor of a Gram matrix YᵀY.
type whitener struct {
	x         *mat.TriDense
	accurate  bool  // Y·X is orthonormal; if not, it is only closer to that than Y
	dependent []int // the columns of Y that add nothing to those before them
}

func newWhitener(gram *mat.SymDense) (whitener, error) {
	size := gram.SymmetricDim()
	scale := make([]float64, size)
	for i := range scale {
		// The squares of a shorter column fall out of the range of float32.
		if square := gram.At(i, i); square > 1e-24 {
			scale[i] = 1 / math.Sqrt(square)
		}
	}
	x := inverseCholesky(gram, scale, 0)
	w := whitener{accurate: x != nil}
	for i := 0; i < size && w.accurate; i++ {
		w.accurate = floats.Norm(x.RawTriangular().Data[i*size+i:(i+1)*size], 2) <= maxGain
	}
	for ridge := minRidge; !w.accurate; ridge *= 10 {
		if ridge > 1 {
			return w, errBreakdown
		}
		x = inverseCholesky(gram, scale, ridge)
		if x != nil {
			for j := range size {
				if pivot := 1 / x.At(j, j); pivot*pivot < 10*ridge {
					w.dependent = append(w.dependent, j)
				}
			}
			break
		}
	}
	for i, factor := range scale {
		floats.Scale(factor, x.RawTriangular().Data[i*size:][:size])
	}
	w.x = x
	return w, nil
}

// inverseCholesky scales gram's rows and columns, adds ridge to its diagonal, and
// returns the inverse of the upper Cholesky factor, or nil if there is none.
func inverseCholesky(gram *mat.SymDense, scale []float64, ridge float64) *mat.TriDense {
	size := len(scale)
	a := mat.NewSymDense(size, nil)
	for i := range size {
		for j := i; j < size; j++ {
			a.SetSym(i, j, gram.At(i, j)*scale[i]*scale[j])
		}
		a.SetSym(i, i, a.At(i, i)+ridge)
	}
	factor, ok := lapack64.Potrf(a.RawSymmetric())
	if !ok || !lapack64.Trtri(factor) {
		return nil
	}
	return mat.NewTriDense(size, mat.Upper, factor.Data)
}

// ritz returns the eigenvalues of M within the range of Y, and the combinations of
// Y's columns that give their orthonormal vectors. b is YᵀMY, and is overwritten.
func ritz(b *mat.Dense, x *mat.TriDense) (eigenpairs, error) {
	blas64.Trmm(blas.Left, blas.Trans, 1, x.RawTriangular(), b.RawMatrix())
	blas64.Trmm(blas.Right, blas.NoTrans, 1, x.RawTriangular(), b.RawMatrix())
	pairs, err := eigen(b)
	if err == nil {
		blas64.Trmm(blas.Left, blas.NoTrans, 1, x.RawTriangular(), pairs.vectors.RawMatrix())
	}
	return pairs, err
}

// cancellable returns as soon as ctx is cancelled, and leaves compute to finish
// unheard. gonum takes no context, and needs seconds at a rank near a thousand.
func cancellable[T any](ctx context.Context, compute func() (T, error)) (T, error) {
	var result, none T
	if err := ctx.Err(); err != nil {
		return none, err
	}
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = compute()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}
