package demo

import (
	"context"

	"github.com/simrank/simrank/cmd/simrank/internal/produce"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file"
)

// Input is the events that a demo sends.
type Input struct {
	batches  []schema.Batch
	events   int64
	skipped  int
	about    string
	showcase []string // nodes to show; without any, the best connected
}

// Read takes all of a source's events.
func Read(ctx context.Context, source *file.Source) (*Input, error) {
	in := &Input{about: "your file"}
	err := produce.Drain(ctx, source, func(batch schema.Batch) error {
		in.add(batch)
		return nil
	})
	if err == nil && in.events == 0 {
		err = schema.DataErrorf("the file has no edges to show; leave it out to see a generated shop")
	}
	return in, err
}

func (in *Input) add(batch schema.Batch) {
	in.skipped += len(batch.Rejected)
	if batch.Events != nil {
		in.batches = append(in.batches, batch)
		in.events += batch.Events.NumRows()
	}
}

// slice is the events numbered from up to, but without, to.
func (in *Input) slice(from, to int64) []schema.Batch {
	var parts []schema.Batch
	for _, batch := range in.batches {
		rows := batch.Events.NumRows()
		if first, end := max(from, 0), min(to, rows); first < end {
			parts = append(parts, schema.Batch{Events: batch.Events.NewSlice(first, end)})
		}
		from, to = from-rows, to-rows
	}
	return parts
}
