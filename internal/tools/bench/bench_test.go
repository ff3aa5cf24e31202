package main

import (
	"maps"
	"slices"
	"testing"
	"time"
)

func TestChurnEndsAtTheGraph(t *testing.T) {
	b, err := newBench(options{binary: "unused"}, t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	for _, g := range b.graphs(nil, smallGraphs...) {
		final, err := b.edges(g)
		if err != nil {
			t.Fatal(err)
		}
		start, events, err := g.churn(final, 1001)
		if err != nil || len(events) != 1001 {
			t.Fatalf("%d events, %v", len(events), err)
		}
		set := func(edges []edge) map[edge]bool {
			live := map[edge]bool{}
			for _, e := range edges {
				live[g.key(e)] = true
			}
			return live
		}
		live := set(start)
		for _, e := range events {
			if live[e.edge] != e.remove {
				t.Fatalf("%s: %v changes nothing", g.Name, e)
			}
			live[e.edge] = !e.remove
		}
		maps.DeleteFunc(live, func(_ edge, alive bool) bool { return !alive })
		if !maps.Equal(live, set(final)) {
			t.Errorf("%s: the events end at another graph", g.Name)
		}
	}
}

func TestAnEventWaitsForItsGenerationsLastRecord(t *testing.T) {
	at := func(second int64) time.Time { return time.Unix(second, 0) }
	seen := timeline{
		due: []time.Time{at(0), at(1), at(2), at(3), at(4)},
		// The event at offset 0 is not timed. Generations 4 and 6 send nothing.
		commits:     []commit{{2, 1, at(0)}, {3, 3, at(5)}, {4, 4, at(10)}, {5, 5, at(20)}, {6, 6, at(30)}},
		lastArrival: map[int64]time.Time{2: at(1), 3: at(7), 5: at(22)},
	}
	if got, want := seen.latencies(1), []float64{7, 6, 20, 19, 26}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestRecomputedShareIsRead(t *testing.T) {
	var r rebuild
	if err := r.parse([]byte(`{"neighbors":{"method":"sweep","recomputed":1,"mended":3,"carried":16}}`)); err != nil || r.recomputedPercent() != 5 {
		t.Errorf("got %v%%, %v", r.recomputedPercent(), err)
	}
}
