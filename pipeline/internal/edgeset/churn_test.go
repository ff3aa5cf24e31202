package edgeset

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"testing"

	"github.com/simrank/simrank/schema"
)

// churn keeps so many edges alive, each between two nodes that never come back.
type churn struct {
	leaveBy string
	live    int64
	step    int64
}

var waysToLeave = []string{"remove", "erase", "expire"}

func (c *churn) newSet() *Set {
	if c.leaveBy == "expire" {
		return New(Rules{Window: c.live})
	}
	return New(Rules{})
}

// run adds so many edges, and returns the most bytes that the set held.
func (c *churn) run(t testing.TB, s *Set, steps int64) (peak int64) {
	edge := func(op schema.Op, i int64) schema.Event {
		id := strconv.FormatInt(i, 10)
		return event(op, "user-"+id, "item-"+id, c.step)
	}
	var events []schema.Event
	for range steps {
		c.step++
		events = append(events, edge(schema.OpAdd, c.step))
		switch c.leaveBy {
		case "remove":
			events = append(events, edge(schema.OpRemove, c.step-c.live))
		case "erase":
			events = append(events, edge(schema.OpRemoveNode, c.step-c.live))
		}
		if len(events) >= 2000 {
			peak, events = max(peak, apply(t, s, events...).Bytes()), events[:0]
		}
	}
	return max(peak, apply(t, s, events...).Bytes())
}

func TestMemoryFollowsTheLiveGraph(t *testing.T) {
	for _, way := range waysToLeave {
		c := &churn{leaveBy: way, live: 1000}
		s := c.newSet()
		s.minHistory, s.untilPrune = 2000, 2000
		early := c.run(t, s, 50_000)
		if late := c.run(t, s, 150_000); late > early*5/4 {
			t.Errorf("%s: the peak grew from %d to %d bytes", way, early, late)
		}
		if got := s.Snapshot(); len(got.Edges.Src) != 1000 || len(got.Nodes.Names) != 2000 {
			t.Errorf("%s: %d edges and %d nodes are left", way, len(got.Edges.Src), len(got.Nodes.Names))
		}
	}
}

// BenchmarkChurn compares the heap after 2 and after 10 million edges have come and gone.
func BenchmarkChurn(b *testing.B) {
	heapMiB := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc) / (1 << 20)
	}
	for _, way := range waysToLeave {
		b.Run(way, func(b *testing.B) {
			for b.Loop() {
				c := &churn{leaveBy: way, live: 100_000}
				s := c.newSet()
				var heaps []float64
				for range 40 {
					c.run(b, s, 250_000)
					heaps = append(heaps, heapMiB())
				}
				early, late := slices.Max(heaps[:8]), slices.Max(heaps)
				b.ReportMetric(early, "MiB-by-2M")
				b.ReportMetric(late, "MiB-by-10M")
				b.ReportMetric(late/early, "growth")
			}
		})
	}
}

func randomBatches(nodes, edges int) (batches []schema.Batch) {
	r, builder := rand.New(rand.NewPCG(1, 1)), schema.NewEventBuilder()
	for i := range edges {
		e := in(1, year+int64(i), add(strconv.Itoa(r.IntN(nodes)), strconv.Itoa(r.IntN(1+r.IntN(nodes))), noTime))
		builder.Append(&e)
		if builder.Len() == 8192 || i == edges-1 {
			batches = append(batches, schema.Batch{Events: builder.Finish()})
		}
	}
	return batches
}

func applyAll(t testing.TB, s *Set, batches []schema.Batch) *Set {
	for _, batch := range batches {
		if err := s.Apply(batch); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func TestEventsAllocateNothing(t *testing.T) {
	batches := randomBatches(5000, 50_000)
	if allocations := testing.AllocsPerRun(1, func() { applyAll(t, New(Rules{}), batches) }); allocations > 200 {
		t.Errorf("50,000 events made %v allocations", allocations)
	}
}

func BenchmarkSet(b *testing.B) {
	const edges = 2_200_000
	batches := randomBatches(150_000, edges)
	full := applyAll(b, New(Rules{}), batches)
	stored := full.Snapshot()
	measure := func(name string, work func()) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				work()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/edges, "ns/edge")
			b.ReportMetric(float64(full.Bytes())/edges, "B/edge")
		})
	}
	measure("apply", func() { applyAll(b, New(Rules{}), batches) })
	measure("snapshot", func() { full.Snapshot() })
	measure("restore", func() {
		if _, err := Restore(Rules{}, stored); err != nil {
			b.Fatal(err)
		}
	})
}
