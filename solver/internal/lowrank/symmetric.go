package lowrank

import "gonum.org/v1/gonum/mat"

// Eigen returns the eigenvalues, falling, of the symmetric matrix in a's upper
// triangle, and a column for each. It overwrites a.
func Eigen(a *mat.Dense) ([]float64, *mat.Dense, error) {
	pairs, err := eigen(a)
	return pairs.values, pairs.vectors, err
}
