// Package process holds what belongs to the process as a whole: signals, the
// garbage collector's pace, the CPU profile and the version.
package process

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"
)

// ErrAbandoned means that the work was still running when the process had to end.
var ErrAbandoned = errors.New("stopped without waiting for the work in hand")

// ErrInterrupted is the cause of a context that a signal has ended.
var ErrInterrupted = errors.New("interrupted")

// grace leaves a margin below the 10 seconds after which Docker sends SIGKILL.
const grace = 8 * time.Second

// UntilSignal runs work with a context that SIGTERM or SIGINT ends. If work has
// not returned 8 seconds later, or at a second signal, the error is ErrAbandoned.
// That is safe because a generation is committed in one step.
func UntilSignal(ctx context.Context, work func(context.Context) error) error {
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, syscall.SIGTERM, os.Interrupt)
	defer signal.Stop(signals)
	return until(ctx, signals, work)
}

func until(ctx context.Context, signals <-chan os.Signal, work func(context.Context) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	done := make(chan error, 1)
	go func() { done <- work(ctx) }()
	select {
	case err := <-done:
		return err
	case <-signals:
		cancel(ErrInterrupted)
	}
	first, limit := time.Now(), time.After(grace)
	for {
		select {
		case err := <-done:
			if errors.Is(err, context.Canceled) {
				return ErrInterrupted
			}
			return err
		case <-signals:
			// timeout(1) and "go run" deliver one signal twice.
			if time.Since(first) > time.Second/2 {
				return ErrAbandoned
			}
		case <-limit:
			return ErrAbandoned
		}
	}
}
