package local

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/simrank/simrank/solver/internal/seriestest"
	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// cyclesIntoACore has a dense core, and after it pairs that refer to each other. Each pair has one edge into the core, and none from it.
func cyclesIntoACore(core, pairs int32) *sparse.Transition {
	random := rand.New(rand.NewPCG(1, 0))
	var src, dst []int32
	for v := range core {
		for _, a := range random.Perm(int(core))[:2+random.IntN(12)] {
			src, dst = append(src, int32(a)), append(dst, v)
		}
	}
	for a := core; a < core+2*pairs; a += 2 {
		src, dst = append(src, a, a+1, a), append(dst, a+1, a, random.Int32N(core))
	}
	return sparse.NewTransition(int(core+2*pairs), src, dst, nil, false)
}

func TestSecludedSourcesGetScoresBelowTheSketchsNoise(t *testing.T) {
	const core, pairs, k = 120, 20, 30
	w := cyclesIntoACore(core, pairs)
	d := seriestest.New(w, 0.6)
	q := newQuery(t, &d.Series, seriestest.Rule(w, k), sketch.MinWidth, Effort{Budget: 1024, Sample: 128, Depth: ExactSteps}, math.MaxInt32)
	err := q.List(t.Context(), w.Inner[core:], nil, func(found topk.Result) {
		if misses, places := d.Misses(q.source, found.List, k); misses > 0 || places < k {
			t.Errorf("node %d misses %d of %d places", q.source, misses, places)
		}
		for _, e := range found.List {
			if want := d.S.At(int(q.source), int(w.Inner[e.Node])); math.Abs(float64(e.Score)/want-1) > 0.01 {
				t.Errorf("nodes %d and %d score %v, want %v", q.source, e.Node, e.Score, want)
			}
		}
	})
	if err != nil {
		t.Fatal(err)
	}
}
