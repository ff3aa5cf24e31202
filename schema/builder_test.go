package schema

import (
	"reflect"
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
		{
			{Op: OpClear},
			{Op: OpRemoveRow, Change: &Change{Table: 1, Row: [2]uint64{2, 3}, Position: [3]uint64{4, 5, 1 << 63}, Committed: -7, Sent: 8, Flags: ChangeUnnamed}},
			{Op: OpClear},
		},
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
		if !slices.EqualFunc(got, steps[i], func(a, b Event) bool { return reflect.DeepEqual(a, b) }) {
			t.Errorf("batch %d: got %v, want %v", i, got, steps[i])
		}
	}
}
