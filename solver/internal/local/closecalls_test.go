package local

import (
	"math"
	"testing"

	"github.com/simrank/simrank/solver/internal/seriestest"
	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/topk"
)

// At this effort the trails leave many light masses to the sketch.
var closeEffort = Effort{Budget: 1024, Sample: 64, Depth: 8}

func TestACorrectionRemovesNoiseAndAddsNoBias(t *testing.T) {
	const keys = 60
	w := seriestest.HubsWithLeaves(3, 300)
	d, rule := seriestest.New(w, 0.6), seriestest.Rule(w, 10)
	plain, corrected := map[[2]int32]seriestest.Mean{}, map[[2]int32]seriestest.Mean{}
	add := func(means map[[2]int32]seriestest.Mean, u, v int32, score float32) {
		mean := means[[2]int32{u, v}]
		mean.Add(float64(score))
		means[[2]int32{u, v}] = mean
	}
	for seed := range keys {
		q := newQuery(t, d.Keyed(seed), rule, sketch.MinWidth, closeEffort, math.MaxInt32)
		for _, u := range leads(rule) {
			q.charge(u)
			for _, v := range leads(rule) {
				if v != u && w.In.Len(v) == 1 {
					score := q.near(v, unknown) + q.unsampled(v) + q.rest(v, sketch.MinWidth)
					add(plain, u, v, score)
					add(corrected, u, v, score+q.correction(v))
				}
			}
		}
	}
	var before, after float64
	for pair, mean := range corrected {
		if want := d.S.At(int(pair[0]), int(pair[1])); !mean.Fits(want, 2e-4) {
			t.Fatalf("nodes %v have %v, want %.5g", pair, mean, want)
		}
		before, after = before+plain[pair].Variance(), after+mean.Variance()
	}
	// Most sources here are thin too. Their own heavy masses cause as much noise, which stays, so at most half can go.
	if !(after < 0.75*before) {
		t.Errorf("variance %.3g with the correction, and %.3g without", after, before)
	}
}

func TestSettledCloseCallsMissFewerPlaces(t *testing.T) {
	const keys = 20
	w := seriestest.HubsWithLeaves(3, 300)
	d, rule := seriestest.New(w, 0.6), seriestest.Rule(w, 10)
	var before, after int
	for seed := range keys {
		q := newQuery(t, d.Keyed(seed), rule, sketch.MinWidth, closeEffort, math.MaxInt32)
		for _, u := range leads(rule) {
			q.charge(u)
			q.search()
			misses, _ := d.Misses(u, q.list.Sorted(), rule.K)
			before += misses
			err := q.List(t.Context(), []int32{u}, nil, func(found topk.Result) {
				misses, _ := d.Misses(u, found.List, rule.K)
				after += misses
			})
			if err != nil {
				t.Fatal(err)
			}
		}
	}
	if after >= before {
		t.Errorf("%d misses with close calls settled, and %d without", after, before)
	}
}
