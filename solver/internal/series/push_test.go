package series_test

import (
	"math"
	"slices"
	"testing"

	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/seriestest"
)

func TestAPushErrsByNoMoreThanItDrops(t *testing.T) {
	for _, g := range seriestest.Graphs(60) {
		d, n := seriestest.New(g.W, 0.6), g.W.Nodes()
		pusher := series.Pusher{Sum: &series.Vector{Value: make([]float32, n)}, Widest: math.MaxInt, Edges: math.MaxInt}
		for _, least := range []float64{1e-3, 1e-6} {
			for _, u := range seriestest.Sources(g.W) {
				scores, ok := pusher.Scores(&d.Series, u, float32(least))
				got := make([]float64, n)
				for _, e := range scores {
					got[e.Node] = float64(e.Value)
				}
				for v, score := range got {
					want := d.S.At(int(u), v)
					if !ok || v != int(u) && math.Abs(score-want) > least*float64(series.DepthFor(0.6, least)) {
						t.Fatalf("%s, dropping %v: nodes %d and %d score %v, want %v", g.Name, least, u, v, score, want)
					}
				}
			}
		}
	}
}

func TestAPushThatGivesUpLeavesItsMemoryClean(t *testing.T) {
	w := seriestest.Skewed(1, 60, true, false)
	d, sum := seriestest.New(w, 0.6), &series.Vector{Value: make([]float32, w.Nodes())}
	for _, pusher := range []series.Pusher{{Sum: sum, Widest: 10, Edges: math.MaxInt}, {Sum: sum, Widest: math.MaxInt, Edges: 100}} {
		if _, ok := pusher.Scores(&d.Series, seriestest.Sources(w)[0], 1e-6); ok || slices.Max(sum.Value) > 0 {
			t.Errorf("with steps of %d edges: went on %v, and left %v", pusher.Widest, ok, slices.Max(sum.Value))
		}
	}
}
