package lowrank

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

func TestEigenAgreesWithGonum(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for name, entry := range map[string]func(i, j int) float64{
		"random": func(_, _ int) float64 { return random.NormFloat64() },
		"zero":   func(_, _ int) float64 { return 0 },
		"clique": func(i, j int) float64 { return float64(min(j-i, 1)) },
		"path":   func(i, j int) float64 { return float64(1 - min((j-i-1)*(j-i-1), 1)) },
		"graded": func(i, j int) float64 { return random.NormFloat64() * math.Pow(0.6, float64(i+j)) },
	} {
		for _, n := range []int{1, 2, 3, 10, 74, 150} {
			a := mat.NewSymDense(n, nil)
			for i := range n {
				for j := i; j < n; j++ {
					a.SetSym(i, j, entry(i, j))
				}
			}
			var reference mat.EigenSym
			pairs, err := eigen(mat.DenseCopyOf(a))
			if err != nil || !reference.Factorize(a, false) {
				t.Fatalf("%s, size %d: no decomposition: %v", name, n, err)
			}
			want := reference.Values(nil)
			slices.Reverse(want)
			var back, gram mat.Dense
			back.Product(pairs.vectors, mat.NewDiagDense(n, pairs.values), pairs.vectors.T())
			gram.Mul(pairs.vectors.T(), pairs.vectors)
			identity := mat.NewDiagDense(n, slices.Repeat([]float64{1}, n))
			if !floats.EqualApprox(pairs.values, want, 1e-10) || !mat.EqualApprox(&back, a, 1e-10) || !mat.EqualApprox(&gram, identity, 1e-10) {
				t.Errorf("%s, size %d: wrong eigenpairs; values %v, want %v", name, n, pairs.values, want)
			}
		}
	}
}

func TestEigenRefusesNaN(t *testing.T) {
	if _, err := eigen(mat.NewDense(2, 2, []float64{1, math.NaN(), 0, 1})); !errors.Is(err, errBreakdown) {
		t.Errorf("got %v, want %v", err, errBreakdown)
	}
}

func TestNoiseIsStandardNormalAndUncorrelated(t *testing.T) {
	const rows, columns = 20_000, 7
	source := streams{seed: 1}
	first, second := source.next(), source.next()
	samples, ones := mat.NewDense(rows, 3*columns, nil), slices.Repeat([]float32{1}, columns)
	for i := range rows {
		row := make([]float32, 3*columns)
		first.addRow(row, ones, 2*i)
		first.addRow(row[columns:], ones, 2*i+1)
		second.addRow(row[2*columns:], ones, 2*i)
		for j, v := range row {
			samples.Set(i, j, float64(v))
		}
	}
	var covariance mat.SymDense
	stat.CovarianceMatrix(&covariance, samples, nil)
	if !mat.EqualApprox(&covariance, mat.NewDiagDense(3*columns, slices.Repeat([]float64{1}, 3*columns)), 0.05) {
		t.Errorf("covariance is not the identity:\n%.2f", mat.Formatted(&covariance))
	}
	all := samples.RawMatrix().Data
	if mean, kurtosis := stat.Mean(all, nil), stat.ExKurtosis(all, nil); math.Abs(mean) > 0.01 || math.Abs(kurtosis) > 0.05 {
		t.Errorf("mean %v and excess kurtosis %v, want 0", mean, kurtosis)
	}
}

func TestStoppingRule(t *testing.T) {
	for _, c := range []struct {
		name    string
		squares [][2]float64 // D² at the start and after each iteration
		want    bool
	}{
		{"one iteration is never enough", [][2]float64{{500, 500}, {500, 500}}, false},
		{"no change", [][2]float64{{500, 500}, {500, 500}, {500, 500}}, true},
		{"all zero", [][2]float64{{}, {}, {}}, true},
		{"slow and above the tolerance", [][2]float64{{497, 500}, {498.5, 500}, {500, 500}}, false},
		{"falling fast", [][2]float64{{450, 500}, {498, 500}, {500, 500}}, true},
		{"falling fast, but far above", [][2]float64{{0, 0}, {495, 500}, {500, 500}}, false},
		{"a rise and a fall", [][2]float64{{500, 500}, {500, 500}, {510, 490}}, false},
	} {
		var p progress
		var settled bool
		spectrum := func(i int) []float64 { return []float64{math.Sqrt(c.squares[i][0]), math.Sqrt(c.squares[i][1])} }
		for i := 1; i < len(c.squares); i++ {
			settled = p.settled(spectrum(i-1), spectrum(i), 1e-3)
		}
		if settled != c.want {
			t.Errorf("%s: settled is %v", c.name, settled)
		}
	}
}

func TestCancellationDoesNotWaitForAFactorisation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	release := make(chan struct{})
	defer close(release)
	_, err := cancellable(ctx, func() (int, error) {
		cancel()
		<-release
		return 1, nil
	})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want %v", err, context.Canceled)
	}
}
