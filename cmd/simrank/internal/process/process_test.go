package process

import (
	"context"
	"errors"
	"os"
	"testing"
	"testing/synctest"
	"time"
)

func TestSignals(t *testing.T) {
	finishes := func(context.Context) error { time.Sleep(2 * time.Second); return nil }
	obeys := func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }
	hangs := func(context.Context) error { time.Sleep(time.Minute); return nil }
	for name, test := range map[string]struct {
		work   func(context.Context) error
		second time.Duration // when another signal comes
		want   error
		took   time.Duration
	}{
		"obeys":         {obeys, time.Minute, ErrInterrupted, 0},
		"hangs":         {hangs, time.Minute, ErrAbandoned, grace},
		"second signal": {hangs, time.Second, ErrAbandoned, time.Second},
		"echo":          {finishes, time.Millisecond, nil, 2 * time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			signals, start := make(chan os.Signal, 2), time.Now()
			signals <- os.Interrupt
			time.AfterFunc(test.second, func() { signals <- os.Interrupt })
			if err := until(t.Context(), signals, test.work); !errors.Is(err, test.want) || time.Since(start) != test.took {
				t.Errorf("%s: %v after %v", name, err, time.Since(start))
			}
			time.Sleep(time.Hour)
		})
	}
}

func TestHeadroomShrinksAsTheHeapGrows(t *testing.T) {
	for live, want := range map[uint64]int{0: 400, 32 << 20: 100, 128 << 20: 25, 512 << 20: 15, 1280 << 20: 10, 8 << 30: 5} {
		if got := gcPercent(live); got != want {
			t.Errorf("%d%% for %d live bytes, want %d%%", got, live, want)
		}
	}
}
