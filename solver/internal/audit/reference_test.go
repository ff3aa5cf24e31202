package audit

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/simrank/simrank/solver/internal/seriestest"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/topk"
)

func TestReferenceGradesAsExactSimRankDoes(t *testing.T) {
	const k = 10
	graphs := append(seriestest.Graphs(200),
		seriestest.Graph{Name: "larger sparse directed", W: seriestest.SparseDirected(6, 500)},
		seriestest.Graph{Name: "larger hubs with leaves", W: seriestest.HubsWithLeaves(7, 500)})
	for _, g := range graphs {
		for _, decay := range []float64{0.3, 0.6, 0.8} {
			t.Run(fmt.Sprint(g.Name, " c=", decay), func(t *testing.T) {
				if testing.Short() && decay != 0.6 {
					t.Skip("one decay is enough for a short run")
				}
				d, sources := seriestest.New(g.W, decay), seriestest.Sources(g.W)
				r, how := NewReference(*seriestest.Rule(g.W, k)), Settings{Misses: 0.01, Sweepers: 2, Room: sweep.Room{Workers: 1, Steps: 10}}
				for part := range slices.Chunk(sources, 150) {
					if err := r.Add(t.Context(), &d.Series, part, how); err != nil {
						t.Fatal(err)
					}
				}
				var right, spoilt [][]topk.Entry
				var misses, places int
				for _, u := range r.Sources {
					ranking := d.Ranking(u, 0)
					right = append(right, slices.Clone(ranking[:min(len(ranking), k)]))
					// The next best takes the place of the k-th, which is the hardest miss to tell from a tie.
					if len(ranking) > k {
						ranking[k-1] = ranking[k]
					}
					spoilt = append(spoilt, ranking[:min(len(ranking), k)])
					m, p := d.Misses(u, ranking, k)
					misses, places = misses+m, places+p
				}
				if got := r.Measure(right); !(got.Precision() >= 0.998 && got.ScoreError() <= how.Misses && math.Abs(got.Places/float64(places)-1) <= 0.002) {
					t.Errorf("exact lists have a precision of %.4f and a score error of %.4f, in %v places of %d", got.Precision(), got.ScoreError(), got.Places, places)
				}
				if got, want := r.Measure(spoilt).Precision(), 1-float64(misses)/float64(places); misses == 0 || !(math.Abs(got-want) <= 0.003) {
					t.Errorf("spoilt lists have a precision of %.4f, want %.4f", got, want)
				}
			})
		}
	}
}

func TestMeasureCountsShortListsAndScoreErrors(t *testing.T) {
	const k = 4
	w := seriestest.Skewed(1, 60, true, true)
	d, r, u := seriestest.New(w, 0.6), NewReference(*seriestest.Rule(w, k)), int32(30)
	if err := r.Add(t.Context(), &d.Series, []int32{u}, Settings{Misses: 1e-5, Sweepers: 1, Room: sweep.Room{Workers: 1, Steps: 2}}); err != nil {
		t.Fatal(err)
	}
	ranking := d.Ranking(u, 0)
	list := []topk.Entry{{Node: ranking[0].Node, Score: 1.1 * ranking[0].Score}, ranking[2], ranking[20]}
	got := r.Measure([][]topk.Entry{list})
	if got.Sources != 1 || got.Places != k || got.Misses != 2 || got.Clustered != 4 || !(math.Abs(got.ScoreError()-0.05) < 1e-3) {
		t.Errorf("got %+v", got)
	}
	want := []int32{w.Inner[ranking[1].Node], w.Inner[ranking[3].Node]}
	if lacking := r.Lacking(0, list); !slices.Equal(slices.Sorted(slices.Values(lacking)), slices.Sorted(slices.Values(want))) {
		t.Errorf("the list lacks %v, want %v", lacking, want)
	}
}
