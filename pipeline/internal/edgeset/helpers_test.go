package edgeset

import (
	"fmt"
	"testing"
	"time"

	"github.com/simrank/simrank/schema"
)

const (
	noTime = schema.NoTime
	year   = 365 * day
	// present is the time of day for every set in these tests.
	present = 50 * year
)

func pinned(s *Set) *Set {
	s.now = func() time.Time { return time.UnixMicro(present) }
	return s
}

// event is a file's row; in gives it a place in a log.
func event(op schema.Op, src, dst string, t int64) schema.Event {
	return schema.Event{Op: op, Src: []byte(src), Dst: []byte(dst), Weight: 1, Time: t, LogTime: noTime}
}

func add(src, dst string, t int64) schema.Event    { return event(schema.OpAdd, src, dst, t) }
func remove(src, dst string, t int64) schema.Event { return event(schema.OpRemove, src, dst, t) }
func erase(node string, t int64) schema.Event      { return event(schema.OpRemoveNode, node, "", t) }

func in(partition uint32, logTime int64, e schema.Event) schema.Event {
	e.Lane, e.LogTime = partition, logTime
	return e
}

func weighing(weight float64, e schema.Event) schema.Event {
	e.Weight = weight
	return e
}

func batchOf(events ...schema.Event) schema.Batch {
	b := schema.NewEventBuilder()
	for i := range events {
		b.Append(&events[i])
	}
	return schema.Batch{Events: b.Finish()}
}

func apply(t testing.TB, s *Set, events ...schema.Event) *Set {
	t.Helper()
	if err := s.Apply(batchOf(events...)); err != nil {
		t.Fatal(err)
	}
	return s
}

func restart(t testing.TB, s *Set) *Set {
	t.Helper()
	restored, err := Restore(s.rules, s.Snapshot())
	if err != nil {
		t.Fatal(err)
	}
	restored.minHistory = s.minHistory
	return pinned(restored)
}

// spell lists a snapshot's edges as src>dst, with =weight if there are weights.
func spell(s *schema.Snapshot) []string {
	var edges []string
	for i, src := range s.Edges.Src {
		edge := s.Nodes.Names[src] + ">" + s.Nodes.Names[s.Edges.Dst[i]]
		if s.Edges.Weight != nil {
			edge += fmt.Sprint("=", s.Edges.Weight[i])
		}
		edges = append(edges, edge)
	}
	return edges
}
