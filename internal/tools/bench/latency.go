package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"
)

const (
	eventsPerSecond = 100
	promptSeconds   = 3
	// settleTime lets the last generation's records arrive: many times what sending every list takes.
	settleTime = 3 * time.Second
	// periods is the number of rows over which memory and disk are shown.
	periods = 10
)

// timeline is what a latency run saw. Each of its goroutines has its own fields.
type timeline struct {
	began       time.Time
	due         []time.Time         // when each event was to be sent, so that a slow send counts
	commits     []commit            // in order
	lastArrival map[int64]time.Time // of each generation's records in the feature topic
	samples     []sample
}

type commit struct {
	generation, events int64
	seen               time.Time
}

type sample struct {
	at           time.Time
	memory, disk float64
}

// latency sends adds and removals at a steady rate through Apache Kafka. An event is
// reflected when a consumer has the last record of the first generation that holds it.
func (b *bench) latency() error {
	g := b.graphs([]string{"gowalla-train"}, "shop")[0]
	edges, err := b.edges(g)
	if err != nil {
		return err
	}
	start, events, err := g.churn(edges, 1+int(b.duration.Seconds()*eventsPerSecond))
	if err != nil {
		return err
	}
	c, err := b.apacheCluster()
	if err != nil {
		return err
	}
	defer c.close()
	cold, err := b.computeEdges(b.binary, "", g, start, c.publishFlags()...)
	if err != nil {
		return err
	}
	s, err := b.follow(c, g, cold.out, "--every=1s", "--publish-topic="+featureTopic)
	if err != nil {
		return err
	}
	defer s.kill()
	if _, err := s.step(events[:1]); err != nil { // so that the stage's start is not timed
		return err
	}
	t, err := s.record(events[1:])
	if err != nil {
		return err
	}
	t.print(g.Name, t.latencies(1))
	return nil
}

func (s *stage) record(events []event) (*timeline, error) {
	from, err := s.published()
	if err != nil {
		return nil, err
	}
	t := &timeline{began: time.Now(), lastArrival: map[int64]time.Time{}}
	ctx, finish := context.WithCancel(context.Background())
	defer finish()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return t.produce(ctx, s, events) })
	group.Go(func() error { return t.consume(ctx, s, from) })
	group.Go(func() error { return t.sample(ctx, s) })
	group.Go(func() error {
		defer finish()
		return t.watch(ctx, s, s.sent+int64(len(events)))
	})
	return t, group.Wait()
}

func (t *timeline) produce(ctx context.Context, s *stage, events []event) error {
	for i := range events {
		t.due = append(t.due, t.began.Add(time.Duration(i)*time.Second/eventsPerSecond))
	}
	for next := 0; next < len(events) && ctx.Err() == nil; {
		time.Sleep(time.Until(t.due[next]))
		end := max(next+1, min(len(events), int(time.Since(t.began).Seconds()*eventsPerSecond)+1))
		if err := s.send(events[next:end]); err != nil {
			return err
		}
		next = end
	}
	return nil
}

// watch notes each generation, up to the one that has all events.
func (t *timeline) watch(ctx context.Context, s *stage, events int64) error {
	var known *rebuild
	for known == nil || known.eventsRead() < events {
		err := waitFor("a generation", 10*time.Millisecond, func() (bool, error) {
			r, err := s.latest(known)
			changed := r != known
			known = r
			return changed, errors.Join(err, s.alive(), ctx.Err())
		})
		if err != nil {
			return err
		}
		t.commits = append(t.commits, commit{known.Generation, known.eventsRead(), time.Now()})
	}
	time.Sleep(settleTime)
	return nil
}

func (t *timeline) consume(ctx context.Context, s *stage, from int64) error {
	client, err := kgo.NewClient(kgo.SeedBrokers(s.address),
		kgo.ConsumePartitions(map[string]map[int32]kgo.Offset{featureTopic: {0: kgo.NewOffset().At(from)}}))
	if err != nil {
		return err
	}
	defer client.Close()
	for {
		fetches := client.PollFetches(ctx)
		arrived := time.Now()
		if ctx.Err() != nil {
			return nil
		}
		if err := fetches.Err(); err != nil {
			return err
		}
		for record := range fetches.RecordsAll() {
			if record.Value == nil {
				continue // a tombstone names no generation
			}
			var list struct{ Generation int64 }
			if err := json.Unmarshal(record.Value, &list); err != nil {
				return err
			}
			t.lastArrival[list.Generation] = arrived
		}
	}
}

func (t *timeline) sample(ctx context.Context, s *stage) error {
	// Not a divisor of --every, so the samples fall in every phase of a rebuild.
	for ; ctx.Err() == nil; time.Sleep(370 * time.Millisecond) {
		memory, err := s.residentMegabytes()
		if err != nil {
			return err
		}
		t.samples = append(t.samples, sample{time.Now(), memory, s.diskMegabytes()})
	}
	return nil
}

// latencies returns each event's seconds, given the offset of the first. A generation
// that sent nothing counts from the next one that did, or at the end from its commit.
func (t *timeline) latencies(firstOffset int64) (seconds []float64) {
	sent := slices.Sorted(maps.Keys(t.lastArrival))
	for _, c := range t.commits {
		reflected := c.seen
		if i, _ := slices.BinarySearch(sent, c.generation); i < len(sent) {
			reflected = t.lastArrival[sent[i]]
		}
		for firstOffset+int64(len(seconds)) < c.events {
			seconds = append(seconds, reflected.Sub(t.due[len(seconds)]).Seconds())
		}
	}
	return seconds
}

func (t *timeline) print(graph string, latencies []float64) {
	header(fmt.Sprintf("%s, %d events a second", graph, eventsPerSecond), "generations", "median seconds", "95%", "most",
		fmt.Sprintf("within %d s", promptSeconds), "most MB in memory", "on disk")
	period := func(name string, first, end int) {
		within := func(at time.Time) bool { return !at.Before(t.due[first]) && !at.After(t.due[end-1]) }
		var generations int
		var memory, disk float64
		for _, c := range t.commits {
			if within(c.seen) {
				generations++
			}
		}
		for _, s := range t.samples {
			if within(s.at) {
				memory, disk = max(memory, s.memory), max(disk, s.disk)
			}
		}
		sorted := slices.Sorted(slices.Values(latencies[first:end]))
		quantile := func(p float64) float64 { return stat.Quantile(p, stat.Empirical, sorted, nil) }
		row("%s | %d | %.2f | %.2f | %.2f | %.1f%% | %.0f | %.1f", name, generations, quantile(0.5), quantile(0.95), quantile(1),
			100*stat.CDF(promptSeconds, stat.Empirical, sorted, nil), memory, disk)
	}
	for i := range periods {
		first, end := i*len(latencies)/periods, (i+1)*len(latencies)/periods
		period(fmt.Sprintf("%.0f to %.0f s", float64(first)/eventsPerSecond, float64(end)/eventsPerSecond), first, end)
	}
	period("the whole run", 0, len(latencies))
}
