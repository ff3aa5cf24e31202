package lowrank

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/kernel"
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

// basis says how the columns that were in z relate to an orthonormal basis Q of their range.
type basis struct {
	x        *mat.TriDense // Q is z·x
	back     *mat.TriDense // they were Q·back
	replaced bool          // z has changed
}

// whiten takes the Gram matrix of z from p.yy. Q is never formed when z is well
// conditioned, as it is once it is close to eigenvectors. Otherwise z is replaced by
// a better conditioned basis, with random columns where it lacks rank.
func (p *part) whiten() (basis, error) {
	var found basis
	for range maxRounds {
		gram, earlier := p.yy.symmetric(p.columns), found.back
		w, err := cancellable(p.ctx, func() (whitener, error) {
			w, err := newWhitener(gram)
			if err == nil && earlier != nil {
				w.back.MulTri(w.back, earlier)
			}
			return w, err
		})
		found.x, found.back = w.x, w.back
		if err != nil || w.accurate {
			return found, err
		}
		found.replaced = true
		scale := make([]float32, p.columns)
		for _, j := range w.dependent {
			scale[j] = float32(refill / math.Sqrt(float64(p.referenced())))
		}
		width := p.z.width
		x, gaussian := padded(w.x, width, width), p.random.next()
		p.referencedRows(func(b block) {
			z := b.zeros(width)
			kernel.MulAdd(z, p.z.rows(b), x, b.rows(), width, width)
			for i := 0; i < b.rows() && w.dependent != nil; i++ {
				gaussian.addRow(z[i*width:], scale, b.lo+i)
			}
			kernel.GramUpper(p.yy.parts[b.band], z, z, b.rows(), width)
			copy(p.z.rows(b), z)
		}, p.yy)
	}
	return basis{}, errBreakdown
}

// follow takes the Ritz pairs of a matrix B within the range of Z, where Y = B·Z has
// this basis. It returns the pairs one product later, as combinations of the columns in z.
//
// For a Ritz pair (θ, z), Bz is θz plus a residual outside Z. Its Rayleigh quotient is
// θ·(2 - θ²/‖Bz‖²), plus a term that would take another product and that is left out.
func (b basis) follow(ritzPairs eigenpairs) eigenpairs {
	size := len(ritzPairs.values)
	// The longest products are the most accurate, so the others are made orthogonal to them.
	order := sortedBy(size, func(j int) float64 { return math.Abs(ritzPairs.values[j]) })
	rows := mat.NewDense(size, size, nil)
	for i, j := range order {
		mat.Col(rows.RawRowView(i), j, ritzPairs.vectors)
	}
	raw, tau, work := rows.RawMatrix(), make([]float64, size), make([]float64, 64*size)
	blas64.Trmm(blas.Right, blas.Trans, 1, b.back.RawTriangular(), raw)
	lapack64.Gelqf(raw, tau, work, len(work))
	values := make([]float64, size)
	for i, j := range order {
		values[i] = ritzPairs.values[j]
		if length := math.Abs(rows.At(i, i)); length > math.Abs(values[i]) {
			share := values[i] / length
			values[i] *= 2 - share*share
		}
	}
	lapack64.Orglq(raw, tau, work, len(work))
	blas64.Trmm(blas.Right, blas.Trans, 1, b.x.RawTriangular(), raw)

	next := eigenpairs{vectors: ritzPairs.vectors}
	for column, i := range sortedBy(size, func(i int) float64 { return values[i] }) {
		next.values = append(next.values, values[i])
		next.vectors.SetCol(column, rows.RawRowView(i))
	}
	return next
}

// sortedBy lists the numbers below n by falling key.
func sortedBy(n int, key func(int) float64) []int {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(key(j), key(i)) })
	return order
}

// whitener is the inverse Cholesky factor of a Gram matrix YᵀY.
type whitener struct {
	x, back   *mat.TriDense // back is the factor itself
	accurate  bool          // Y·X is orthonormal; if not, it is only closer to that than Y
	dependent []int         // the columns of Y that add nothing to those before them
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
	x, back := inverseCholesky(gram, scale, 0)
	w := whitener{accurate: x != nil}
	for i := 0; i < size && w.accurate; i++ {
		w.accurate = floats.Norm(x.RawTriangular().Data[i*size+i:(i+1)*size], 2) <= maxGain
	}
	for ridge := minRidge; !w.accurate; ridge *= 10 {
		if ridge > 1 {
			return w, errBreakdown
		}
		x, back = inverseCholesky(gram, scale, ridge)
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
		for k := range i + 1 {
			back.SetTri(k, i, back.At(k, i)*factor*gram.At(i, i)) // over factor, which may be 0
		}
	}
	w.x, w.back = x, back
	return w, nil
}

// inverseCholesky scales gram's rows and columns, adds ridge to its diagonal, and
// returns the inverse of the upper Cholesky factor and the factor, or nil if there is none.
func inverseCholesky(gram *mat.SymDense, scale []float64, ridge float64) (inverse, upper *mat.TriDense) {
	size := len(scale)
	a := mat.NewSymDense(size, nil)
	for i := range size {
		for j := i; j < size; j++ {
			a.SetSym(i, j, gram.At(i, j)*scale[i]*scale[j])
		}
		a.SetSym(i, i, a.At(i, i)+ridge)
	}
	factor, ok := lapack64.Potrf(a.RawSymmetric())
	upper = mat.NewTriDense(size, mat.Upper, slices.Clone(factor.Data))
	if !ok || !lapack64.Trtri(factor) {
		return nil, nil
	}
	return mat.NewTriDense(size, mat.Upper, factor.Data), upper
}

// ritz returns the eigenvalues of a matrix B within the range of Z, and the combinations
// of Z's columns that give their orthonormal vectors. It takes ZᵀBZ, and Z's frame.
func ritz(zbz *mat.SymDense, frame *mat.TriDense) (eigenpairs, error) {
	b := mat.DenseCopyOf(zbz)
	if frame == nil {
		return eigen(b)
	}
	blas64.Trmm(blas.Left, blas.Trans, 1, frame.RawTriangular(), b.RawMatrix())
	blas64.Trmm(blas.Right, blas.NoTrans, 1, frame.RawTriangular(), b.RawMatrix())
	pairs, err := eigen(b)
	if err == nil {
		blas64.Trmm(blas.Left, blas.NoTrans, 1, frame.RawTriangular(), pairs.vectors.RawMatrix())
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
