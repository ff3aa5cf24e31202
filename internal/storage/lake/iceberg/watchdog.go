package iceberg

import (
	"context"
	"fmt"
	"time"
)

// watchdog ends a context when work stops making progress. iceberg-go's clients
// have no deadlines of their own. A nil watchdog does nothing.
type watchdog struct {
	timer *time.Timer
	limit time.Duration
}

type watchdogKey struct{}

// watch runs work with a context that ends if its watchdog is not fed within limit.
func watch(ctx context.Context, limit time.Duration, work func(context.Context) error) error {
	watched, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	w := &watchdog{time.AfterFunc(limit, func() { cancel(fmt.Errorf("no progress for %v", limit)) }), limit}
	defer w.rest()
	err := work(context.WithValue(watched, watchdogKey{}, w))
	if err != nil && watched.Err() != nil {
		return context.Cause(watched)
	}
	return err
}

func watchdogOf(ctx context.Context) *watchdog {
	w, _ := ctx.Value(watchdogKey{}).(*watchdog)
	return w
}

func (w *watchdog) feed() {
	if w != nil {
		w.timer.Reset(w.limit)
	}
}

// rest stops the clock until the next feed.
func (w *watchdog) rest() {
	if w != nil {
		w.timer.Stop()
	}
}

// Write feeds the watchdog, so that it can follow a copy.
func (w *watchdog) Write(p []byte) (int, error) {
	w.feed()
	return len(p), nil
}
