package diagonal

import (
	"math"
	"slices"
	"testing"

	"github.com/simrank/simrank/solver/internal/seriestest"
)

// distance is the root of the mean squared difference, and the largest one.
func distance(got, want []float32) (typical, worst float64) {
	for a := range want {
		off := math.Abs(float64(got[a] - want[a]))
		typical, worst = typical+off*off, max(worst, off)
	}
	return math.Sqrt(typical / float64(len(want))), worst
}

func TestEstimateMatchesTheExactDiagonal(t *testing.T) {
	for _, g := range seriestest.Graphs(120) {
		for _, decay := range []float64{0.2, 0.6, 0.8} {
			d := seriestest.New(g.W, decay)
			s := d.Series
			s.D = nil
			for _, tolerance := range []float64{usualTolerance, usualTolerance / 10} {
				got, err := Estimate(t.Context(), s, tolerance, 1)
				if err != nil {
					t.Fatal(err)
				}
				// Walkers are capped by the tolerance alone, while cross terms and their noise grow as c nears 1.
				allowed := tolerance * max(1, 0.5/(1-decay))
				if typical, worst := distance(got.D, d.D); !(typical <= allowed && worst <= 6*allowed) {
					t.Errorf("%s, c=%v, tolerance %v: d is off by %.2g, and by %.2g at worst", g.Name, decay, tolerance, typical, worst)
				}
			}
		}
	}
}

func TestEstimateDoesNotDependOnWorkers(t *testing.T) {
	d := seriestest.New(seriestest.HubsWithLeaves(1, 300), 0.6)
	one, _ := Estimate(t.Context(), d.Series, 1e-3, 1)
	if other, err := Estimate(t.Context(), d.Series, 1e-3, 3); err != nil || !slices.Equal(one.D, other.D) || !slices.Equal(one.Noise, other.Noise) {
		t.Errorf("three workers give another d, or %v", err)
	}
}

// So few walkers sample at every step, and leave out some of a hub's in-neighbours.
func TestWalksHaveNoBias(t *testing.T) {
	const streams, everyNth = 600, 3
	for _, g := range seriestest.Graphs(80) {
		d := seriestest.New(g.W, 0.6)
		w := newWalker(&d.Series, Walks{}, newAliases(t.Context(), g.W, 1))
		for _, walkers := range []float64{4, fewestWalkers} {
			var all seriestest.Mean
			var wanted float64
			sums := make([]float64, streams)
			for a := int32(g.W.Nodes() - 1); a >= 0 && g.W.In.Len(a) > 1; a -= everyNth {
				var mean seriestest.Mean
				for stream := range sums {
					w.Stream = uint64(stream)
					w.walk(a, walkers)
					var cross float64
					for _, e := range w.met {
						cross += float64(e.Value * d.D[e.Node])
					}
					mean.Add(cross)
					sums[stream] += cross
				}
				want := float64(withoutCross(&d.Series, a) - d.D[a])
				wanted += want
				// The slack is for meetings too rare to be seen in so many streams.
				if !mean.Fits(want, 5e-4) {
					t.Errorf("%s, %v walkers: node %d has the cross term %v, want %.5g", g.Name, walkers, a, mean, want)
				}
			}
			for _, sum := range sums {
				all.Add(sum)
			}
			if !all.Fits(wanted, 1e-4) {
				t.Errorf("%s, %v walkers: the cross terms add up to %v, want %.5g", g.Name, walkers, all, wanted)
			}
		}
	}
}

// The audit relies on this to shed the errors of the plan's d.
func TestRefineMendsTheGivenNodesAndNoOthers(t *testing.T) {
	const tolerance = 5e-4
	for _, g := range seriestest.Graphs(120) {
		d, n := seriestest.New(g.W, 0.6), g.W.Nodes()
		got := Diagonal{slices.Clone(d.D), make([]float32, n), make([]float32, n)}
		var nodes []int32
		for a := int32(0); int(a) < n; a += 2 {
			nodes = append(nodes, a)
			got.Cross[a] = max(withoutCross(&d.Series, a)-d.D[a], 0)
			got.D[a] *= 0.98
		}
		if err := got.Refine(t.Context(), d.Series, nodes, Walks{Tolerance: tolerance, Stream: 7, Workers: 2}); err != nil {
			t.Fatal(err)
		}
		for a, want := range d.D {
			if off := math.Abs(float64(got.D[a] - want)); !(off <= 5*tolerance) || a%2 == 1 && off > 0 {
				t.Errorf("%s: node %d has %v, want %v", g.Name, a, got.D[a], want)
			}
		}
	}
}

// Too few walkers never meet, and would confirm the zero that the sketch's noise gave.
func TestRefineFindsCrossTermsThatNoiseHid(t *testing.T) {
	const tolerance = 4e-4
	w := seriestest.SparseDirected(1, 120)
	d, n := seriestest.New(w, 0.8), w.Nodes()
	for stream := range uint64(5) {
		got := Diagonal{slices.Clone(d.D), make([]float32, n), slices.Repeat([]float32{0.01}, n)}
		if err := got.Refine(t.Context(), d.Series, seriestest.Sources(w), Walks{Tolerance: tolerance, Stream: stream, Workers: 1}); err != nil {
			t.Fatal(err)
		}
		if _, worst := distance(got.D, d.D); !(worst <= 5*tolerance) {
			t.Errorf("stream %d: d is off by %.2g", stream, worst)
		}
	}
}

func TestAliasesDrawEachEdgeByItsShare(t *testing.T) {
	const lucks = 1000
	w := seriestest.Skewed(2, 120, false, true)
	all := newAliases(t.Context(), w, 2)
	for v := range int32(w.Nodes()) {
		cols, shares := w.In.Row(v)
		drawn := map[int32]float64{}
		for k, own := range cols {
			for luck := range lucks {
				drawn[all[w.In.Start[v]+int64(k)].drawn(own, (float32(luck)+0.5)/lucks)] += 1.0 / lucks / float64(len(cols))
			}
		}
		for k, a := range cols {
			if !(math.Abs(drawn[a]-float64(shares[k])) <= 1.0/lucks) {
				t.Fatalf("row %d draws node %d with the chance %v, want %v", v, a, drawn[a], shares[k])
			}
		}
	}
}
