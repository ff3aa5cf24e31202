package kafkalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
	"github.com/simrank/simrank/schema"
)

const (
	locateEvery = 3 * time.Second // how soon a new partition is seen

	// clockSkew is how far ahead a believable timestamp may be. A wilder one would
	// stay its partition's log time for good.
	clockSkew = 24 * time.Hour

	// chunkOverhead is about the size of a chunk without its batches.
	chunkOverhead = 128
	// updatesAhead is how many rounds of news may wait for the reader.
	updatesAhead = 4
)

// feed is the fetcher's side of one partition.
type feed struct {
	// These never change.
	stored schema.Offset // where the partition stood when it was first seen
	freed  chan<- struct{}

	buffered atomic.Int64 // bytes that the reader has not finished

	topic   *kafkaconn.Topic
	leader  kafkaconn.Leader
	checked bool // next is known to be in this leader's log
	fresh   bool // nothing was stored or fetched, so any start will do
	gone    bool // the topic was re-created without this partition
	next    int64
	epoch   int32  // of the batch before next
	topicID string // of the topic that next refers to
	stable  int64  // the end of the committed log, as last heard
	limit   int64  // where to stop

	poll    *poll     // the one whose answer is awaited
	failed  bool      // its last poll did
	misses  int       // polls in a row that brought nothing although there is more
	stalled time.Time // since the first of them
	need    int32     // the fetch size that its batches have needed
}

func (p *feed) String() string {
	return fmt.Sprintf("topic %q partition %d", p.stored.Topic, p.stored.Partition)
}

// release is called by the reader when it has finished a chunk.
func (p *feed) release(c *chunk) {
	p.buffered.Add(-c.cost())
	select {
	case p.freed <- struct{}{}:
	default:
	}
}

// cost counts an empty chunk too, so that a queue of them is bounded.
func (c *chunk) cost() int64 { return int64(cap(c.batches)) + chunkOverhead }

// update is news of one partition for the reader.
type update struct {
	feed   *feed
	chunk  *chunk // nil when only the end has moved
	stable int64
}

// fetcher keeps every partition's buffer full. One goroutine owns the feeds, and
// takes each leader's answer as it comes, so an idle leader delays no other.
type fetcher struct {
	client  *kafkaconn.Client
	options Options
	topics  map[string][]*feed // by partition
	located time.Time          // zero when the layout is in doubt
	polls   map[route]*poll    // the latest on each route
	polling sync.WaitGroup
	answers chan *poll
	pending []update
	freed   chan struct{}
	out     chan []update
	err     error                 // why out was closed
	outage  atomic.Pointer[error] // the latest cause of an outage that has lasted
}

func newFetcher(client *kafkaconn.Client, options Options) *fetcher {
	return &fetcher{
		client: client, options: options, topics: map[string][]*feed{}, polls: map[route]*poll{},
		answers: make(chan *poll), freed: make(chan struct{}, 1), out: make(chan []update, updatesAhead),
	}
}

func (f *fetcher) run(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	defer close(f.out)
	defer f.polling.Wait()
	defer cancel()
	var outage kafkaconn.Outage
	for f.err == nil {
		err := f.round(ctx)
		if len(f.pending) > 0 {
			select {
			case f.out <- f.pending:
				f.pending = nil
			case <-ctx.Done():
			}
		}
		switch cause := cmp.Or(ctx.Err(), err); {
		case cause != nil:
			f.located = time.Time{}
			f.err = outage.Wait(ctx, f.client, cause)
			if outage.Lasting() {
				f.outage.Store(&cause)
			}
		case len(f.feeds(func(p *feed) bool { return p.failed })) == 0:
			outage.End(f.client)
			f.outage.Store(nil)
		}
	}
}

// round polls the partitions that work, waits for news, and reports the
// partitions that do not work.
func (f *fetcher) round(ctx context.Context) error {
	var err error
	if time.Since(f.located) > locateEvery {
		err = f.locate(ctx)
		if errors.Is(err, schema.ErrData) {
			return err
		}
	}
	f.startPolls(ctx)
	if len(f.pending) == 0 {
		select {
		case answered := <-f.answers:
			err = graver(err, f.absorb(answered))
		case <-f.freed:
		case <-time.After(idleWait):
		case <-ctx.Done():
		}
	}
	for {
		select {
		case answered := <-f.answers:
			err = graver(err, f.absorb(answered))
		default:
			return err
		}
	}
}

func (f *fetcher) feeds(keep func(*feed) bool) []*feed {
	var feeds []*feed
	for _, partitions := range f.topics {
		for _, p := range partitions {
			if !p.gone && keep(p) {
				feeds = append(feeds, p)
			}
		}
	}
	return feeds
}

// send queues news of p for the reader, and moves p to the end of c. A poll from
// the old position no longer counts.
func (f *fetcher) send(p *feed, c *chunk) {
	if c != nil {
		p.next, p.epoch, p.poll, c.topicID = c.end, c.epoch, nil, p.topicID
		c.horizon = time.Now().Add(clockSkew).UnixMilli()
		p.buffered.Add(c.cost())
	}
	f.pending = append(f.pending, update{p, c, p.stable})
}

func (f *fetcher) feed(topic string, partition int32) *feed {
	if partitions := f.topics[topic]; partition >= 0 && int(partition) < len(partitions) {
		return partitions[partition]
	}
	return nil
}

// eachLeader asks the feeds' leaders at the same time, and then handles their
// answers one by one.
func eachLeader(
	feeds []*feed,
	ask func(address string, feeds []*feed) (kmsg.Response, error),
	handle func([]*feed, kmsg.Response) error,
) error {
	groups := groupBy(feeds, func(p *feed) string { return p.leader.Address })
	answers, failures := make([]kmsg.Response, len(groups)), make([]error, len(groups))
	var asking sync.WaitGroup
	for i, group := range groups {
		asking.Go(func() { answers[i], failures[i] = ask(group[0].leader.Address, group) })
	}
	asking.Wait()
	var err error
	for i, group := range groups {
		if failures[i] == nil {
			failures[i] = handle(group, answers[i])
		} else {
			for _, p := range group {
				p.checked = false // the broker may come back with a shorter log
			}
		}
		err = graver(err, failures[i])
	}
	return err
}

func byTopic(feeds []*feed) [][]*feed {
	return groupBy(feeds, func(p *feed) string { return p.stored.Topic })
}

// groupBy keeps the order of items, and of the groups by their first item.
func groupBy[T any](items []T, key func(T) string) [][]T {
	var groups [][]T
	index := map[string]int{}
	for _, item := range items {
		i, ok := index[key(item)]
		if !ok {
			i, groups = len(groups), append(groups, nil)
			index[key(item)] = i
		}
		groups[i] = append(groups[i], item)
	}
	return groups
}

// graver picks the first error, unless only the second is one that no retry mends.
func graver(first, second error) error {
	if first == nil || errors.Is(second, schema.ErrData) && !errors.Is(first, schema.ErrData) {
		return second
	}
	return first
}
