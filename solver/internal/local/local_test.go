package local

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/seriestest"
	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// At c = 0.6, the steps beyond this one are below what these tests can tell.
const lastStep = 14

func newQuery(t *testing.T, s *series.Series, rule *topk.Rule, width int, effort Effort, room int64) *Query {
	t.Helper()
	shape := sketch.Shape{Span: s.W.All(), Rows: rule.FindTwins(s.W.All()), First: ExactSteps + 1, Last: lastStep, Width: width}
	far, err := sketch.Build(t.Context(), s, shape, rule.Lead, 1)
	if err != nil {
		t.Fatal(err)
	}
	x, err := NewIndex(t.Context(), s, rule, far, nil, 1)
	if err != nil {
		t.Fatal(err)
	}
	if err := x.SetEffort(t.Context(), effort, room); err != nil {
		t.Fatal(err)
	}
	return NewQuery(x)
}

func leads(rule *topk.Rule) []int32 {
	return slices.DeleteFunc(seriestest.Sources(rule.W), func(v int32) bool { return rule.Lead[v] != v })
}

func TestHubSamplesHaveNoBias(t *testing.T) {
	const size, keys = 5, 2000
	for _, w := range []*sparse.Transition{seriestest.Skewed(1, 40, false, true), seriestest.HubsWithLeaves(1, 40)} {
		d, means := seriestest.Dense{Series: series.Series{W: w}}, make([]seriestest.Mean, len(w.In.Col))
		for seed := range keys {
			x := &Index{Series: d.Keyed(seed)}
			sample := x.sampleHubs(size, 1)
			for b := range int32(w.Nodes()) {
				shares := make([]float64, w.Nodes())
				cols, vals := x.inRow(&sample, size, b)
				for k, a := range cols {
					shares[a] += float64(vals[k])
				}
				if len(cols) > size {
					t.Fatalf("node %d has a sample of %d edges", b, len(cols))
				}
				for k := w.In.Start[b]; k < w.In.Start[b+1]; k++ {
					means[k].Add(shares[w.In.Col[k]])
				}
			}
		}
		for k, mean := range means {
			// The slack is for an edge that is nearly always drawn, or nearly never.
			if !mean.Fits(float64(w.In.Val[k]), 1.0/keys) {
				t.Errorf("edge %d has the share %v, want %v", k, mean, w.In.Val[k])
			}
		}
	}
}

// A query's score is clamped too, which trades a little bias for less noise. This is the sum before that.
func TestScoresHaveNoBias(t *testing.T) {
	const keys, sources = 120, 8
	for _, g := range seriestest.Graphs(90) {
		d, rule := seriestest.New(g.W, 0.6), seriestest.Rule(g.W, 10)
		nodes := leads(rule)
		for _, effort := range []Effort{{Budget: LeastBudget, Sample: 3, Depth: ExactSteps}, {Budget: LeastBudget, Sample: 24, Depth: 8}} {
			t.Run(fmt.Sprint(g.Name, effort), func(t *testing.T) {
				means := map[[2]int32]seriestest.Mean{}
				for seed := range keys {
					q := newQuery(t, d.Keyed(seed), rule, sketch.MinWidth, effort, math.MaxInt32)
					if effort.Depth > ExactSteps && g.Name == "hubs with leaves" && (q.trails == nil || q.candidateSample.Arcs(g.W.All()) == 0) {
						t.Fatal("the index does not have both trails and samples")
					}
					for i := range sources {
						u := nodes[i*(len(nodes)-1)/(sources-1)]
						q.charge(u)
						for _, v := range nodes {
							if v != u && g.W.SideOf(u).Has(v) {
								mean := means[[2]int32{u, v}]
								mean.Add(float64(q.near(v, unknown) + q.unsampled(v) + q.rest(v, sketch.MinWidth)))
								means[[2]int32{u, v}] = mean
							}
						}
					}
				}
				for pair, mean := range means {
					if want := d.S.At(int(pair[0]), int(pair[1])); !mean.Fits(want, 2e-4) {
						t.Fatalf("nodes %v have %v, want %.5g", pair, mean, want)
					}
				}
			})
		}
	}
}

// graded is the share of right places in the leads' lists, and the mean relative error of their scores.
func graded(t *testing.T, d *seriestest.Dense, q *Query) (precision, scoreError float64) {
	t.Helper()
	var misses, places, entries int
	for _, u := range leads(q.Rule) {
		err := q.List(t.Context(), []int32{u}, nil, func(found topk.Result) {
			m, p := d.Misses(u, found.List, q.Rule.K)
			misses, places, entries = misses+m, places+p, entries+len(found.List)
			for _, e := range found.List {
				scoreError += math.Abs(float64(e.Score)/d.S.At(int(u), int(d.W.Inner[e.Node])) - 1)
			}
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return 1 - float64(misses)/float64(places), scoreError / float64(entries)
}

func TestHighEffortIsNearlyExact(t *testing.T) {
	for _, g := range seriestest.Graphs(150) {
		d := seriestest.New(g.W, 0.6)
		q := newQuery(t, &d.Series, seriestest.Rule(g.W, 10), 1024, Effort{Budget: 4096, Sample: 1 << 14, Depth: lastStep}, math.MaxInt32)
		if precision, scoreError := graded(t, d, q); !(precision >= 0.995 && scoreError <= 0.005) {
			t.Errorf("%s: precision %.4f, score error %.4f", g.Name, precision, scoreError)
		}
	}
}

func TestTrailsTakeNoiseOutOfTheSketchAsFarAsThereIsRoom(t *testing.T) {
	w := seriestest.HubsWithLeaves(2, 200)
	d, rule := seriestest.New(w, 0.6), seriestest.Rule(w, 10)
	effort := Effort{Budget: 256, Sample: 256, Depth: TrailDepth(0.6, 256)}
	roomy := newQuery(t, &d.Series, rule, sketch.MinWidth, effort, math.MaxInt32)
	_, with := graded(t, d, roomy)
	plain := newQuery(t, &d.Series, rule, sketch.MinWidth, Effort{Budget: 256, Sample: 256, Depth: ExactSteps}, math.MaxInt32)
	if _, without := graded(t, d, plain); !(with < without/2) {
		t.Errorf("score error %.4f with trails, and %.4f without", with, without)
	}
	room := roomy.Bytes() * 3 / 4
	if q := newQuery(t, &d.Series, rule, sketch.MinWidth, effort, room); q.Bytes() > room {
		t.Errorf("an index of %d bytes in a room of %d", q.Bytes(), room)
	}
}

func TestAListDoesNotDependOnEarlierQueries(t *testing.T) {
	for _, g := range seriestest.Graphs(120) {
		d, rule := seriestest.New(g.W, 0.6), seriestest.Rule(g.W, 10)
		for _, rule.Evidence = range []bool{false, true} {
			used := newQuery(t, &d.Series, rule, sketch.MinWidth, Effort{Budget: LeastBudget, Sample: 24, Depth: 6}, math.MaxInt32)
			watch := &topk.Watch{Floor: make([]float32, g.W.Nodes()), Holders: func(int32) []int32 { return nil }}
			for _, u := range leads(rule) {
				var got, want []topk.Entry
				_ = used.List(t.Context(), []int32{u}, watch, func(r topk.Result) { got = r.List })
				_ = NewQuery(used.Index).List(t.Context(), []int32{u}, nil, func(r topk.Result) { want = r.List })
				if !slices.Equal(got, want) {
					t.Fatalf("%s, evidence=%v: node %d lists %v, and %v by itself", g.Name, rule.Evidence, u, got, want)
				}
			}
		}
	}
}
