package sweep_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/seriestest"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/topk"
)

// spread is count nodes from all over the side of v.
func spread(d *seriestest.Dense, v int32, count int) (sources []int32) {
	side := d.W.SideOf(v)
	for i := range count {
		sources = append(sources, int32(side.Hi-1-i*side.Len()/count))
	}
	return sources
}

func sum(d *seriestest.Dense, depth int, closed bool) *mat.Dense {
	if closed {
		return d.Sum(1, depth, func(step int) float32 { return d.ClosedWeight(step, depth) })
	}
	return d.Sum(1, depth, d.Weight)
}

func TestEveryDepthAndRoomGivesTheDenseSum(t *testing.T) {
	const n = series.RowsPerTask + 14
	for _, g := range seriestest.Graphs(n)[1:4] {
		d, rule := seriestest.New(g.W, 0.8), seriestest.Rule(g.W, 10)
		for depth := range 10 {
			for _, closed := range []bool{false, true} {
				want := sum(d, depth, closed)
				for i, steps := range []int{2, 2, 4, 6, 10} {
					// One sweeper serves both sides in turn, so what is left in its buffers must not matter.
					s := sweep.New(sweep.Method{Series: &d.Series, Depth: depth, Closed: closed, Rounded: i%2 == 1}, rule, sweep.Room{Workers: 1 + steps%4, Steps: steps})
					for _, sources := range [][]int32{spread(d, 0, sweep.Lanes), spread(d, n-1, sweep.Lanes), spread(d, 0, 3)} {
						checkSweep(t, fmt.Sprint(g.Name, " in ", steps, " steps"), s, sources, want)
					}
				}
			}
		}
	}
}

func checkSweep(t *testing.T, graph string, s *sweep.Sweeper, sources []int32, want *mat.Dense) {
	t.Helper()
	if err := s.Sweep(t.Context(), sources); err != nil {
		t.Fatal(err)
	}
	relative, absolute := 1e-5, 0.0
	if s.Rounded {
		relative, absolute = 2e-3, 1e-10
	}
	for lane, u := range sources {
		for v, score := range want.RawRowView(int(u)) {
			if got := float64(s.Near(lane, int32(v))); !(math.Abs(got-score) <= relative*score+absolute) {
				t.Fatalf("%s, depth %d, closed=%v: s(%d,%d) = %v, want %v", graph, s.Depth, s.Closed, u, v, got, score)
			}
		}
	}
}

func TestAFoldGivesTheDenseSum(t *testing.T) {
	const items, sessions = 20, 200
	r := rand.New(rand.NewPCG(1, 1))
	var ends [2][]int32
	var weights []float64
	for session := range int32(2 * sessions) {
		ends[0], ends[1], weights = append(ends[0], items+session/2), append(ends[1], r.Int32N(items)), append(weights, 1+r.Float64())
	}
	for first := range ends { // either side may be the destinations
		w := sparse.NewTransition(items+sessions, ends[first], ends[1-first], weights, true)
		d, item := seriestest.New(w, 0.8), w.Inner[0]
		side := w.SideOf(item)
		newFold := func(s *series.Series, side sparse.Span, room int64) *sweep.Fold {
			fold, err := sweep.NewFold(t.Context(), s, side, room, 2)
			if err != nil {
				t.Fatal(err)
			}
			return fold
		}
		// The fold is made for another d, and then corrected.
		other := d.Series
		other.D = slices.Clone(d.D)
		for a := 0; a < len(other.D); a += 3 {
			other.D[a] /= 2
		}
		fold := newFold(&other, side, math.MaxInt32)
		if fold == nil || newFold(&other, side, 100) != nil || newFold(&other, w.After(side, 1), math.MaxInt32) != nil {
			t.Fatal("want a fold of the items only, and only where it fits")
		}
		fold = fold.WithDiagonal(&other, d.D)
		for _, rounded := range []bool{false, true} {
			s := sweep.New(sweep.Method{Series: &d.Series, Fold: fold, Rounded: rounded}, seriestest.Rule(w, 10), sweep.Room{Workers: 2})
			for _, s.Depth = range []int{5, 2, 3, 9, 4, 8} {
				for _, s.Closed = range []bool{false, true} {
					checkSweep(t, "sessions", s, spread(d, item, 4+s.Depth), sum(d, s.Depth, s.Closed))
				}
			}
		}
	}
}

func TestADeepSweepListsAndOffersExactScores(t *testing.T) {
	const k, depth, floor = 5, 40, 0.02
	for _, g := range seriestest.Graphs(100) {
		d, rule := seriestest.New(g.W, 0.6), seriestest.Rule(g.W, k)
		sources := slices.DeleteFunc(seriestest.Sources(g.W), func(v int32) bool { return rule.Lead[v] != v })
		holder := func(u int32) int32 { return (u + 37) % int32(g.W.Nodes()) }
		watch := &topk.Watch{Floor: slices.Repeat([]float32{floor}, g.W.Nodes()), Holders: func(u int32) []int32 { return []int32{holder(u)} }}
		s := sweep.New(sweep.Method{Series: &d.Series, Depth: depth, Closed: true}, rule, sweep.Room{Workers: 1, Steps: 10})
		done := 0
		err := s.List(t.Context(), sources, watch, func(found topk.Result) {
			u := sources[done]
			done++
			if misses, _ := d.Misses(u, found.List, k); misses > 0 {
				t.Errorf("%s: node %d lists %v", g.Name, u, found.List)
			}
			for v, want := range d.S.RawRowView(int(u)) {
				at := slices.IndexFunc(found.Offers, func(e topk.Entry) bool { return int(e.Node) == v })
				if v != int(u) && (want >= floor || v == int(holder(u))) && (at < 0 || !(math.Abs(float64(found.Offers[at].Score)-want) < 1e-6)) {
					t.Errorf("%s: node %d does not offer %v to node %d", g.Name, u, want, v)
				}
			}
		})
		if err != nil || done != len(sources) {
			t.Errorf("%s: %d lists of %d, %v", g.Name, done, len(sources), err)
		}
	}
}

func TestListHubsGivesEachNodeItsBestHubs(t *testing.T) {
	const n, k = 300, 4
	for _, g := range seriestest.Graphs(n) {
		d, rule := seriestest.New(g.W, 0.6), seriestest.Rule(g.W, k)
		var hubs []int32
		for v := range int32(n) {
			rule.Boost[v] = float32(g.W.In.Len(v))
			if v%3 == 0 && rule.Boost[v] > 0 && rule.Lead[v] == v {
				hubs = append(hubs, v)
			}
		}
		s := sweep.New(sweep.Method{Series: &d.Series, Depth: 40, Closed: true}, rule, sweep.Room{Workers: 2, Steps: 10})
		table, err := s.ListHubs(t.Context(), hubs, g.W.All())
		if err != nil {
			t.Fatal(err)
		}
		for u := range int32(n) {
			var want []float64
			for _, hub := range hubs {
				score := d.S.At(int(u), int(hub)) * float64(rule.Boost[hub])
				if hub == u { // which stands for its twin, if it has one
					score = 0
					if twin := rule.Next[u]; twin != topk.None {
						score = d.S.At(int(u), int(twin)) * float64(rule.Boost[hub])
					}
				}
				want = append(want, -score)
			}
			slices.Sort(want)
			got := table.Append(nil, u)
			slices.SortFunc(got, topk.Compare)
			for i, score := range want[:k] {
				if -score > 1e-6 && (i >= len(got) || !(math.Abs(float64(got[i].Score)+score) < 1e-4) || table.Score(u, got[i].Node) != got[i].Score) {
					t.Fatalf("%s: node %d has the hubs %v, want the scores %v, negated", g.Name, u, got, want[:k])
				}
			}
		}
	}
}

func TestPeaksAreTheLargestMassesInTheLastTwoSteps(t *testing.T) {
	const depth = 7
	for _, g := range seriestest.Graphs(100) {
		d := seriestest.New(g.W, 0.6)
		sources := spread(d, 99, sweep.Lanes)
		s := sweep.New(sweep.Method{Series: &d.Series, Depth: depth, Closed: true}, seriestest.Rule(g.W, 10), sweep.Room{Workers: 1, Steps: 2})
		s.Peaks = new([sweep.Lanes]float32)
		if err := s.Sweep(t.Context(), sources); err != nil {
			t.Fatal(err)
		}
		before, last := d.Walks(depth-1), d.Walks(depth)
		for lane, u := range sources {
			if want := max(slices.Max(before.RawRowView(int(u))), slices.Max(last.RawRowView(int(u)))); !(math.Abs(float64(s.Peaks[lane])-want) < 1e-6) {
				t.Errorf("%s: node %d has the peak %v, want %v", g.Name, u, s.Peaks[lane], want)
			}
		}
	}
}
