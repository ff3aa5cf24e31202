package pipeline

import (
	"context"
	"time"

	"github.com/simrank/simrank/schema"
)

const (
	// batchesAhead is how many batches may wait between the source and the graph.
	batchesAhead = 4
	// stopGrace is how long a source or a sink gets to wind up after a cancellation.
	stopGrace = 3 * time.Second
)

type delivery struct {
	batch schema.Batch
	err   error
}

// readAhead delivers the source's batches up to its first error, and closes the
// channel when it has stopped using the source.
func readAhead(ctx context.Context, source Source) <-chan delivery {
	deliveries := make(chan delivery, batchesAhead)
	go func() {
		defer close(deliveries)
		for ctx.Err() == nil {
			batch, err := source.Next(ctx)
			select {
			case deliveries <- delivery{batch, err}:
			case <-ctx.Done():
			}
			if err != nil {
				return
			}
		}
	}()
	return deliveries
}

// awaitEnd waits for a cancelled readAhead, unless its source is stuck.
func awaitEnd(deliveries <-chan delivery) {
	giveUp := time.After(stopGrace)
	for open := true; open; {
		select {
		case _, open = <-deliveries:
		case <-giveUp:
			return
		}
	}
}

// unlessCancelled runs work that cannot be interrupted, and leaves it to end by
// itself if ctx ends first. The caller must then keep off what it uses.
func unlessCancelled[T any](ctx context.Context, work func() (T, error)) (T, error) {
	var value, zero T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = work()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return zero, ctx.Err()
	}
}
