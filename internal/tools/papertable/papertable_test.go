package main

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/simrank/simrank/internal/testutil/testenv"
	"github.com/simrank/simrank/solver"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestMeasuresAgreeWithTheirDenseDefinitions(t *testing.T) {
	const n, rank = 300, 20
	random, edges := rand.New(rand.NewPCG(1, 1)), solver.Edges{Undirected: true}
	for range 3 * n {
		edges.Src, edges.Dst = append(edges.Src, random.Int32N(n)), append(edges.Dst, random.Int32N(n))
	}
	truth := must(newTruth(t.Context(), must(solver.NewGraph(n, edges)), paperDecay))
	opts := subspace
	opts.Decay, opts.Rank = paperDecay, rank
	f := must(solver.Solve(t.Context(), truth.g, opts)).Factors

	s, approximation := mat.NewDense(n, n, slices.Concat(truth.s...)), mat.NewDense(n, n, nil)
	var exact, ours []float64
	approximation.Apply(func(a, b int, _ float64) (score float64) {
		for i, d := range f.D {
			score += float64(f.U[a*rank+i]) * d * float64(f.U[b*rank+i])
		}
		if a == b {
			return 1 + score
		}
		exact, ours = append(exact, s.At(a, b)), append(ours, score)
		return score
	}, approximation)
	norm := func(m *mat.Dense) float64 {
		var svd mat.SVD
		if !svd.Factorize(m, mat.SVDNone) {
			t.Fatal("no singular values")
		}
		return svd.Values(nil)[0]
	}
	s.Scale(1/norm(s), s)
	approximation.Scale(1/norm(approximation), approximation)
	s.Sub(s, approximation)

	got, want := must(truth.measure(t.Context(), rank, subspace))[0], accuracy{stat.Correlation(exact, ours, nil), norm(s)}
	if !(math.Abs(got.corr-want.corr) < 1e-5 && math.Abs(got.err-want.err) < 1e-4) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestTheSmallRowsBeatThePaper(t *testing.T) {
	var table strings.Builder
	if err := printTable(t.Context(), &table, testenv.Shared(t, "graphs"), 1024); err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(table.String(), "| delaunay_n10 | 1024 | 102 | 0.67 | 0.30 | 0.9") {
		t.Errorf("unexpected table:\n%s", &table)
	}
}

func TestTheFreshSketchReproducesThePaper(t *testing.T) {
	r := paperRows[2]
	if got := must(r.measure(t.Context(), testenv.Shared(t, "graphs")))[1]; !(math.Abs(got.corr-r.paper.corr) <= 0.05) {
		t.Errorf("%s: corr is %v, and %v in the paper", r.graph, got.corr, r.paper.corr)
	}
}
