package sketch_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/seriestest"
	"github.com/simrank/simrank/solver/internal/sketch"
)

const first, last = 3, 6

// rounding is what bfloat16 may do to a product, beside the lengths of both rows.
const rounding = 1.0 / 256

func build(t *testing.T, s *series.Series, shape sketch.Shape, workers int) *sketch.Sketch {
	t.Helper()
	shape.Rows = shape.Span.Len()
	k, err := sketch.Build(t.Context(), s, shape, nil, workers)
	if err != nil {
		t.Fatal(err)
	}
	return k
}

// products gathers the estimates of each pair's far steps, over many keys.
func products(t *testing.T, d *seriestest.Dense, shape sketch.Shape, rank int) (pairs map[[2]int]*seriestest.Mean) {
	const keys = 100
	span, loaded := shape.Span, make([]float32, shape.Width)
	means := make([]seriestest.Mean, span.Len()*span.Len())
	for seed := range keys {
		s := d.Keyed(seed)
		k := build(t, s, shape, 1)
		var coordinates []float32
		if rank > 0 {
			var err error
			coordinates, err = k.Deflate(t.Context(), s, rank, 1)
			if err != nil {
				t.Fatal(err)
			}
		}
		for u := range span.Len() {
			k.Load(loaded, int32(span.Lo+u))
			for v := range u + 1 {
				exact := kernel.Dot(coordinates[u*rank:][:rank], coordinates[v*rank:][:rank])
				means[u*span.Len()+v].Add(float64(exact + k.Dot(loaded, int32(span.Lo+v))))
			}
		}
	}
	pairs = map[[2]int]*seriestest.Mean{}
	for u := range span.Len() {
		for v := range u + 1 {
			pairs[[2]int{span.Lo + u, span.Lo + v}] = &means[u*span.Len()+v]
		}
	}
	return pairs
}

func TestProductsHaveNoBiasAndDeflationLowersTheirNoise(t *testing.T) {
	for _, g := range seriestest.Graphs(72) {
		d := seriestest.New(g.W, 0.6)
		far := d.Sum(first, last, func(step int) float32 { return d.ClosedWeight(step, last) })
		for _, span := range seriestest.Spans(g.W) {
			t.Run(fmt.Sprint(g.Name, span), func(t *testing.T) {
				shape := sketch.Shape{Span: span, First: first, Last: last, Width: sketch.MinWidth}
				noise, bound := map[int]float64{}, 0.0
				for _, rank := range []int{0, series.Block} {
					bound = 0
					for pair, mean := range products(t, d, shape, rank) {
						u, v := pair[0], pair[1]
						lengths := math.Sqrt(far.At(u, u) * far.At(v, v))
						if !mean.Fits(far.At(u, v), rounding*lengths) {
							t.Fatalf("rank %d: nodes %v have %v, want %.5g", rank, pair, mean, far.At(u, v))
						}
						noise[rank] += mean.Variance()
						bound += 2 * lengths * lengths / float64(shape.Width)
					}
				}
				if !(noise[0] <= bound && noise[series.Block] <= noise[0]/2) {
					t.Errorf("the variances by rank are %v, and the bound is %v", noise, bound)
				}
			})
		}
	}
}

func TestBeforeHasNoBias(t *testing.T) {
	for _, g := range seriestest.Graphs(72) {
		d := seriestest.New(g.W, 0.6)
		want := d.Sum(first-1, last-1, func(step int) float32 { return d.ClosedWeight(step+1, last) })
		for _, span := range seriestest.Spans(g.W) {
			means := make([]seriestest.Mean, g.W.Nodes())
			for seed := range 150 {
				for a, square := range build(t, d.Keyed(seed), sketch.Shape{Span: span, First: first, Last: last, Width: sketch.MinWidth}, 1).Before {
					means[a].Add(float64(square))
				}
			}
			for a, mean := range means {
				if g.W.After(span, 1).Has(int32(a)) && !mean.Fits(want.At(a, a), 1e-6+rounding*want.At(a, a)) {
					t.Fatalf("%s, nodes %v: node %d has %v, want %.5g", g.Name, span, a, mean, want.At(a, a))
				}
			}
		}
	}
}

// Trails are taken out of a sketch entry by entry, so both must put each entry in the same place.
func TestPlaceAgreesWithBuild(t *testing.T) {
	const n = 50
	for _, g := range seriestest.Graphs(n) {
		d := seriestest.New(g.W, 0.6)
		var walks [last + 1]*mat.Dense
		for step := range walks {
			walks[step] = d.Walks(step)
		}
		for _, span := range seriestest.Spans(g.W) {
			for _, width := range []int{sketch.MinWidth, 384, sketch.MaxWidth} {
				k := build(t, &d.Series, sketch.Shape{Span: span, First: first, Last: last, Width: width}, 2)
				for v := span.Lo; v < span.Hi; v++ {
					built, placed := make([]float32, width), make([]float32, width)
					k.Load(built, int32(v))
					for step := first; step <= last; step++ {
						placer := k.Placer(&d.Series, step)
						for x, mass := range walks[step].RawRowView(v) {
							placer(int32(x)).Add(placed, series.Sqrt(d.Weight(step)*d.D[x])*float32(mass))
						}
					}
					k.Set(int32(v), placed)
					k.Load(placed, int32(v))
					var apart float64
					for j, x := range built {
						apart = math.Hypot(apart, float64(x-placed[j]))
					}
					// Build rounds at each step. An entry in the wrong place would put them a good part of their length apart.
					if length := math.Sqrt(float64(kernel.Dot(built, built))); apart > 2*rounding*length {
						t.Fatalf("%s, nodes %v, width %d: the sketches of node %d are %v apart, at a length of %v", g.Name, span, width, v, apart, length)
					}
				}
			}
		}
	}
}

func TestEntryReadsWhatAPlaceAdded(t *testing.T) {
	const n, entry = 50, 0.25
	d := seriestest.New(seriestest.HubsWithLeaves(1, n), 0.6)
	for _, width := range []int{sketch.MinWidth, 384, sketch.MaxWidth} {
		k := build(t, &d.Series, sketch.Shape{Span: d.W.All(), First: first, Last: last, Width: width}, 1)
		for step := first; step <= last; step++ {
			for v := range int32(n) {
				row, place := make([]float32, width), k.Placer(&d.Series, step)(v)
				place.Add(row, entry)
				k.Set(v, row)
				if got := k.Entry(v, place); math.Abs(float64(got/entry-1)) > rounding {
					t.Fatalf("width %d, step %d: node %d has the entry %v, want %v", width, step, v, got, entry)
				}
			}
		}
	}
}

func TestTwinsShareARow(t *testing.T) {
	w := seriestest.HubsWithLeaves(1, 300)
	d, rule := seriestest.New(w, 0.6), seriestest.Rule(w, 10)
	shape := sketch.Shape{Span: w.All(), Rows: rule.FindTwins(w.All()), First: first, Last: last, Width: sketch.MinWidth}
	shared, err := sketch.Build(t.Context(), &d.Series, shape, rule.Lead, 2)
	if err != nil {
		t.Fatal(err)
	}
	whole := build(t, &d.Series, shape, 1)
	if len(shared.Values) > len(whole.Values)*3/4 {
		t.Errorf("%d values with twins, and %d without", len(shared.Values), len(whole.Values))
	}
	for v := range int32(w.Nodes()) {
		got, want := make([]float32, shape.Width), make([]float32, shape.Width)
		shared.Load(got, v)
		whole.Load(want, v)
		if !slices.Equal(got, want) {
			t.Fatalf("the rows of node %d differ", v)
		}
	}
}
