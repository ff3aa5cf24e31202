package lowrank

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"
)

// eigenpairs is eigenvalues, falling, and a column for each.
type eigenpairs struct {
	values  []float64
	vectors *mat.Dense
}

// eigen decomposes the symmetric matrix in a's upper triangle, and overwrites a.
//
// gonum reduces it to tridiagonal form. Its own QR iteration rotates the columns
// of a row-major matrix, which at a rank of several hundred takes longer than all
// the rest of a solve; the one here rotates rows.
func eigen(a *mat.Dense) (eigenpairs, error) {
	n, _ := a.Dims()
	raw := a.RawMatrix()
	t := tridiagonal{diagonal: make([]float64, n), off: make([]float64, n)}
	tau, work := make([]float64, n), make([]float64, 64*n)
	var lapack gonum.Implementation
	lapack.Dsytrd(blas.Upper, n, raw.Data, raw.Stride, t.diagonal, t.off, tau, work, len(work))
	lapack.Dorgtr(blas.Upper, n, raw.Data, raw.Stride, tau, work, len(work))
	t.basis = mat.DenseCopyOf(a.T())
	if !t.diagonalize() {
		return eigenpairs{}, errBreakdown
	}

	pairs := eigenpairs{vectors: a}
	for column, i := range sortedBy(n, func(i int) float64 { return t.diagonal[i] }) {
		pairs.values = append(pairs.values, t.diagonal[i])
		a.SetCol(column, t.basis.RawRowView(i))
	}
	return pairs, nil
}

// tridiagonal is a symmetric matrix in the basis given by the rows of basis.
type tridiagonal struct {
	diagonal, off []float64 // off[i] joins i and i+1
	basis         *mat.Dense
}

// diagonalize runs the QR iteration, and says whether it converged.
func (t *tridiagonal) diagonalize() bool {
	var norm float64
	for i, d := range t.diagonal {
		norm = max(norm, math.Abs(d), math.Abs(t.off[i]))
	}
	if math.IsNaN(norm) || math.IsInf(norm, 0) {
		return false
	}
	negligible := func(i int) bool { return math.Abs(t.off[i]) <= 1e-15*norm }
	// An eigenvalue takes about two sweeps.
	for hi, sweepsLeft := len(t.diagonal)-1, 30*len(t.diagonal); hi > 0; {
		lo := hi
		for lo > 0 && !negligible(lo-1) {
			lo--
		}
		if lo == hi {
			hi--
			continue
		}
		sweepsLeft--
		if sweepsLeft < 0 {
			return false
		}
		t.sweep(lo, hi)
	}
	return true
}

// sweep is one implicit QR step on the rows lo to hi inclusive, with Wilkinson's
// shift: the eigenvalue of the last 2 × 2 block that is nearer to its last entry.
func (t *tridiagonal) sweep(lo, hi int) {
	d, off := t.diagonal, t.off
	half, last := (d[hi-1]-d[hi])/2, off[hi-1]
	shift := d[hi] - last*last/(half+math.Copysign(math.Hypot(half, last), half))

	// Each rotation removes the entry that the one before left outside the band.
	inside, outside := d[lo]-shift, off[lo]
	for k := lo; k < hi; k++ {
		cos, sin, length := gonum.Implementation{}.Dlartg(inside, outside)
		if k > lo {
			off[k-1] = length
		}
		gap := d[k+1] - d[k]
		moved := sin * (sin*gap + 2*cos*off[k])
		d[k], d[k+1], off[k] = d[k]+moved, d[k+1]-moved, cos*sin*gap+(cos*cos-sin*sin)*off[k]
		if k+1 < hi {
			inside, outside, off[k+1] = off[k], sin*off[k+1], cos*off[k+1]
		}
		rotate(t.basis.RawRowView(k), t.basis.RawRowView(k+1), cos, sin)
	}
}

func rotate(x, y []float64, cos, sin float64) {
	y = y[:len(x)]
	for i, v := range x {
		x[i], y[i] = cos*v+sin*y[i], cos*y[i]-sin*v
	}
}
