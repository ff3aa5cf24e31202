package kafkaconn

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/simrank/simrank/schema"
)

// How long an outage may last after Started.
const (
	// JobPatience is for work that has an end: it outlasts a broker restart, and
	// then leaves the retry to the scheduler.
	JobPatience = 2 * time.Minute
	Forever     = time.Duration(math.MaxInt64)
)

const (
	// routineOutage covers leader moves and ended SASL sessions, which are no news.
	routineOutage = 3 * time.Second
	warnEvery     = 30 * time.Second
	// refusalGrace is how long a rotated secret may take to reach its file.
	refusalGrace = 30 * time.Second
	// The pause between attempts doubles from one of these to the other.
	firstPause, longestPause = 20 * time.Millisecond, time.Second
)

// patience is how long each kind of failure is retried.
type patience struct {
	refused     time.Duration // settings that look wrong, or a missing topic
	busy        time.Duration // a broker answers with an error code, as during an election
	unreachable time.Duration
}

var atStart = patience{refused: time.Second, busy: 30 * time.Second, unreachable: 2 * time.Second}

// Started says that the settings have proved right. Until then failures are
// reported within seconds; from now on an outage may last this long.
func (c *Client) Started(outage time.Duration) {
	c.patience.Store(&patience{refused: min(outage, refusalGrace), busy: outage, unreachable: outage})
}

func (p *patience) limit(err error) time.Duration {
	_, answered := errors.AsType[kafka.Error](err)
	_, missing := errors.AsType[*MissingTopicError](err)
	switch {
	case missing, errors.Is(err, schema.ErrUsage):
		return p.refused
	case errors.Is(err, schema.ErrData):
		return 0
	case answered:
		return p.busy
	}
	return p.unreachable
}

// Outage paces the retries of one activity. The zero value is no outage.
type Outage struct {
	since, refusedSince, warned time.Time
	delay                       time.Duration
}

// Wait pauses before the next attempt, or returns err when it is time to give up.
func (o *Outage) Wait(ctx context.Context, c *Client, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	now := time.Now()
	if o.since.IsZero() {
		o.since = now
	}
	// A refusal at the end of a long outage still gets its own grace.
	p, since := c.patience.Load(), o.since
	limit := p.limit(err)
	if limit != p.refused {
		o.refusedSince = time.Time{}
	} else {
		if o.refusedSince.IsZero() {
			o.refusedSince = now
		}
		since = o.refusedSince
	}
	if now.Sub(since) >= limit {
		return err
	}
	if o.Lasting() && now.Sub(o.warned) > warnEvery {
		o.warned = now
		c.Log.Warn("Kafka is failing; retrying", "for", now.Sub(o.since).Round(time.Second).String(), "error", err)
	}
	o.delay = min(max(2*o.delay, firstPause), longestPause)
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(o.delay):
		return nil
	}
}

// Lasting reports an outage that has gone on for longer than a routine one.
func (o *Outage) Lasting() bool { return !o.since.IsZero() && time.Since(o.since) > routineOutage }

// End records a success.
func (o *Outage) End(c *Client) {
	if !o.warned.IsZero() {
		c.Log.Info("Kafka is working again", "after", time.Since(o.since).Round(time.Second).String())
	}
	*o = Outage{}
}

// Retry calls attempt until it succeeds or has failed for too long.
func (c *Client) Retry(ctx context.Context, attempt func() error) error {
	start := time.Now() // an attempt that timed out has used up its patience already
	outage := Outage{since: start, refusedSince: start}
	for {
		err := attempt()
		if err == nil {
			outage.End(c)
			return nil
		}
		if err := outage.Wait(ctx, c, err); err != nil {
			return err
		}
	}
}
