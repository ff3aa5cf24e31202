// Package transport gives HTTP requests a deadline for making progress, and
// says which failures are worth another try. Each SDK repeats its own requests,
// since only it can sign and rewind them, but all go by one Patience.
package transport

import (
	"context"
	"math/rand/v2"
	"net/http"
	"time"
)

// Patience is how long a failing server is waited for.
type Patience struct {
	// Stall ends a request that has moved no byte for this long.
	Stall time.Duration
	// Tries bounds the attempts at one request.
	Tries int
	// The pauses between attempts double from FirstPause to LongestPause.
	FirstPause, LongestPause time.Duration
}

// Usual outlasts an outage of about a minute, since giving up costs a rebuild.
var Usual = Patience{Stall: 30 * time.Second, Tries: 10, FirstPause: time.Second / 4, LongestPause: 20 * time.Second}

// Pause is the wait after so many failed attempts. It is partly random, so that
// shards which fail together do not return together.
func (p Patience) Pause(failures int) time.Duration {
	pause := p.FirstPause
	for i := 1; i < failures && pause < p.LongestPause; i++ {
		pause *= 2
	}
	pause = min(pause, p.LongestPause)
	return pause - rand.N(pause/4+1)
}

// Sleep waits for d, or returns the error of a context that ends first.
func Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// PassingStatus reports whether the same request may get a better answer later.
func PassingStatus(status int) bool {
	switch status {
	case http.StatusRequestTimeout, http.StatusTooManyRequests:
		return true
	case http.StatusNotImplemented, http.StatusHTTPVersionNotSupported:
		return false
	}
	return status >= http.StatusInternalServerError
}
