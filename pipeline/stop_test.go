package pipeline_test

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"

	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
)

// failingAtTheStop is a sink whose commit lasts until the stage is stopped.
func failingAtTheStop(failure func(context.Context) error) *memorySink {
	return &memorySink{before: func(ctx context.Context, operation string) error {
		if operation != "commit" {
			return nil
		}
		<-ctx.Done()
		return failure(ctx)
	}}
}

func TestARealErrorDuringTheStopIsReported(t *testing.T) {
	full := errors.New("disk full")
	synctest.Test(t, func(t *testing.T) {
		f := follow(t, failingAtTheStop(func(context.Context) error { return full }), []string{"a b"}, everyEvents(1))
		f.cancel()
		if err := <-f.ended; !errors.Is(err, full) || errors.Is(err, context.Canceled) || f.failures != 1 {
			t.Errorf("a continuous run gave %v and %d failures", err, f.failures)
		}
	})
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		go func() {
			synctest.Wait()
			cancel()
		}()
		sink := failingAtTheStop(func(context.Context) error { return schema.DataErrorf("%w", full) })
		_, err := pipeline.Run(ctx, topic("a b"), sink, options(pipeline.ModeOnce))
		expectError(t, err, schema.ErrData, "disk full")
	})
}

func TestTheStopItselfIsNoError(t *testing.T) {
	// net/http gives the cause of a cancellation, and most others the context's error.
	for _, report := range []func(context.Context) error{context.Cause, context.Context.Err} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithCancelCause(t.Context())
			go func() {
				synctest.Wait()
				cancel(errors.New("signal"))
			}()
			source := topic("a b")
			source.more = make(chan []string)
			sink := failingAtTheStop(func(ctx context.Context) error { return fmt.Errorf("uploading: %w", report(ctx)) })
			if _, err := pipeline.Run(ctx, source, sink, options(pipeline.ModeFollow, everyEvents(1))); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestASlowGroupDoesNotDelayTheFeatureTopic(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		published := make(chan bool)
		opts := options(pipeline.ModeOnce)
		opts.AfterCommit = func(context.Context, *schema.Manifest) error {
			close(published)
			return nil
		}
		if _, err := pipeline.Run(ctx, slowGroup{topic("a b"), t, published}, &memorySink{}, opts); err != nil {
			t.Error(err)
		}
	})
}

type slowGroup struct {
	*logSource
	t         *testing.T
	published <-chan bool
}

func (s slowGroup) Committed(ctx context.Context, _ []schema.Offset) error {
	select {
	case <-s.published:
	case <-ctx.Done():
		s.t.Error("AfterCommit waited for the group")
	}
	return nil
}
