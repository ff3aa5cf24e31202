package schema

import (
	"fmt"
	"slices"
	"testing"
)

func TestBatchesOutliveTheirBuilder(t *testing.T) {
	steps := [][]Event{
		{
			{Op: OpAdd, Src: []byte("Zoë"), Dst: []byte("7"), Weight: 2.5, Time: 0, LogTime: NoTime, Lane: 3},
			{Op: OpRemoveNode, Dst: []byte("p"), Weight: 1, Time: NoTime, LogTime: -5},
		},
		{},
		{{Op: OpClear, Weight: 1, Time: NoTime, LogTime: NoTime}},
		{{Op: OpRemove, Src: []byte("a"), Dst: []byte("b"), Weight: 1, Time: 9, LogTime: 10}},
	}
	b := NewEventBuilder()
	var batches []Batch
	for _, events := range steps {
		for _, e := range events {
			b.Append(&e)
		}
		batches = append(batches, Batch{Events: b.Finish()})
	}
	for i, batch := range batches {
		var got []Event
		for e := range batch.All {
			got = append(got, *e)
		}
		if !slices.EqualFunc(got, steps[i], func(a, b Event) bool { return fmt.Sprint(a) == fmt.Sprint(b) }) {
			t.Errorf("batch %d: got %v, want %v", i, got, steps[i])
		}
	}
}
