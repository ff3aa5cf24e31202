package series_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/seriestest"
)

func TestTheSeriesSumsToSimRank(t *testing.T) {
	for _, g := range seriestest.Graphs(60) {
		for _, decay := range []float64{0.2, 0.8} {
			d := seriestest.New(g.W, decay)
			if !mat.EqualApprox(d.Sum(0, series.DepthFor(decay, 1e-7), d.Weight), d.S, 2e-6) {
				t.Errorf("%s, c=%v: the sum differs from the dense iteration", g.Name, decay)
			}
		}
	}
}

func TestDepthForIsTheFirstLightEnoughStep(t *testing.T) {
	for _, decay := range []float64{0.05, 0.6, 0.95} {
		for _, remainder := range []float64{1, 0.3, 0.01, 1e-7} {
			want := 2
			for math.Pow(decay, float64(want)) > remainder {
				want++
			}
			if got := series.DepthFor(decay, remainder); got != want {
				t.Errorf("DepthFor(%v, %v) = %d, want %d", decay, remainder, got, want)
			}
		}
	}
}

// Odd and even steps are apart on a bipartite graph, so each kind must keep its own weight.
func TestClosedWeightsKeepTheWeightOfOddAndEvenSteps(t *testing.T) {
	for _, decay := range []float64{0.05, 0.6, 0.95} {
		s := series.Series{Decay: decay}
		for depth := 1; depth < 12; depth++ {
			var sums [2]float64
			for step := range depth + 5 {
				sums[step%2] += float64(s.ClosedWeight(step, depth))
			}
			if even := 1 / (1 - decay*decay); !(math.Abs(sums[0]/even-1) < 1e-6 && math.Abs(sums[1]/(decay*even)-1) < 1e-6) {
				t.Errorf("c=%v, depth %d: even and odd steps weigh %v", decay, depth, sums)
			}
		}
	}
}

func TestHornerMatchesADenseSum(t *testing.T) {
	const n, lanes = series.RowsPerTask + 44, series.Block
	r := rand.New(rand.NewPCG(1, 1))
	terms := make([]*mat.Dense, 6)
	for step := range terms {
		terms[step] = mat.NewDense(n, lanes, nil)
		terms[step].Apply(func(_, _ int, _ float64) float64 { return r.NormFloat64() }, terms[step])
	}
	for _, g := range seriestest.Graphs(n) {
		// One Horner serves every run, so what a run leaves in its buffers must not matter.
		d, horner := seriestest.Dense{Series: series.Series{W: g.W}}, series.Horner{W: g.W, Workers: 3}
		for depth := range terms {
			want, rounded := terms[depth], 1e-5
			for _, term := range slices.Backward(terms[:depth]) {
				rounded += max(mat.Max(want), -mat.Min(want)) / 256 // each sum is kept in bfloat16
				want = d.Back(want)
				want.Add(want, term)
			}
			for _, span := range seriestest.Spans(g.W) {
				got := mat.NewDense(n, lanes, nil)
				err := horner.Run(t.Context(), span, depth, func(step, lo, _ int, rows []float32) {
					for i := range rows {
						rows[i] += float32(terms[step].At(lo+i/lanes, i%lanes))
						if step == 0 {
							got.Set(lo+i/lanes, i%lanes, float64(rows[i]))
						}
					}
				})
				if err != nil || !mat.EqualApprox(got.Slice(span.Lo, span.Hi, 0, lanes), want.Slice(span.Lo, span.Hi, 0, lanes), rounded) {
					t.Errorf("%s, depth %d, nodes %v: a wrong sum, or %v", g.Name, depth, span, err)
				}
			}
		}
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		if err := horner.Run(ctx, g.W.All(), 3, func(_, _, _ int, _ []float32) {}); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v, want cancellation", g.Name, err)
		}
	}
}

func TestVectorDrainsEachSumOnce(t *testing.T) {
	const n = 20
	r, v := rand.New(rand.NewPCG(2, 2)), series.Vector{Value: make([]float32, n)}
	for round := range 100 {
		want := make([]float32, n)
		for range r.IntN(10) {
			a, b, c := r.Int32N(n), r.Int32N(n), r.Int32N(n)
			v.Add([]int32{a, b}, []float32{1, 2}, 4)
			v.AddAt(c, -4)
			want[a] += 4
			want[b] += 8
			want[c] -= 4
		}
		if round%3 == 0 {
			v.Clear()
			clear(want)
		}
		got := make([]float32, n)
		for _, e := range v.Drain(nil) {
			if e.Value == 0 || got[e.Node] != 0 {
				t.Fatalf("round %d: %v is zero or a repeat", round, e)
			}
			got[e.Node] = e.Value
		}
		if !slices.Equal(got, want) {
			t.Fatalf("round %d: drained %v, want %v", round, got, want)
		}
	}
}

func TestMixIsSplitMix64(t *testing.T) {
	state := uint64(0)
	for _, want := range []uint64{0xe220a8397b1dcdaf, 0x6e789e6aa1b965f4, 0x06c45d188009454f} {
		state += series.Golden
		if got := series.Mix(state); got != want {
			t.Errorf("got %#x, want %#x", got, want)
		}
	}
	if least, half, most := series.Uniform(0), series.Uniform(1<<63), series.Uniform(math.MaxUint64); least != 0 || half != 0.5 || most >= 1 {
		t.Errorf("Uniform runs from %v over %v to %v", least, half, most)
	}
}
