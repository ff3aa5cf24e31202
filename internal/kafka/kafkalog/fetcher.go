package kafkalog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
	"github.com/simrank/simrank/schema"
)

const (
	// All partitions share fetchBytes, within these bounds for each. A partition
	// holds under three times its share, or three batches if those are larger.
	fetchBytes    = 32 << 20
	minShareBytes = 64 << 10
	maxShareBytes = 1 << 20

	pollWait      = 250 * time.Millisecond
	locateEvery   = 3 * time.Second // how soon a new partition is seen
	readCommitted = 1

	// clockSkew is how far ahead a believable timestamp may be. A wilder one would
	// stay its partition's log time for good.
	clockSkew = 24 * time.Hour
	// maxMisses is when a partition that brings nothing is reported as failing.
	maxMisses = 40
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
	misses  int    // fetches in a row that brought nothing although there is more
	need    int32  // the fetch size that its batches have needed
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
func (c *chunk) cost() int64 { return int64(cap(c.batches)) + 128 }

// update is news of one partition for the reader.
type update struct {
	feed   *feed
	chunk  *chunk // nil when only the end has moved
	stable int64
}

// fetcher keeps every partition's buffer full. It works in rounds that ask all
// leaders at once, so the reader hears of all partitions together.
type fetcher struct {
	client  *kafkaconn.Client
	options Options
	topics  map[string][]*feed // by partition
	located time.Time          // zero when the layout is in doubt
	pending []update
	freed   chan struct{}
	out     chan []update
	err     error // why out was closed
}

func newFetcher(client *kafkaconn.Client, options Options) *fetcher {
	return &fetcher{
		client: client, options: options, topics: map[string][]*feed{},
		freed: make(chan struct{}, 1), out: make(chan []update, 4),
	}
}

func (f *fetcher) run(ctx context.Context) {
	defer close(f.out)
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
		err = cmp.Or(ctx.Err(), err)
		if err == nil {
			outage.End(f.client)
		} else {
			f.located = time.Time{}
			f.err = outage.Wait(ctx, f.client, err)
		}
	}
}

// round fetches from the partitions that work, and reports those that do not.
func (f *fetcher) round(ctx context.Context) error {
	var located error
	if time.Since(f.located) > locateEvery {
		located = f.locate(ctx)
		if errors.Is(located, schema.ErrData) {
			return located
		}
	}
	feeds, share, wait := f.hungry()
	fetched := eachLeader(feeds, func(address string, feeds []*feed) (kmsg.Response, error) {
		return f.client.Request(ctx, address, fetchRequest(feeds, share, wait), 4)
	}, f.absorb)
	if err := graver(located, fetched); err != nil || len(f.pending) > 0 {
		return err
	}
	if len(feeds) > 0 && feeds[0].misses > maxMisses {
		p := feeds[0]
		return kafkaconn.CodeError(int16(kafka.OffsetNotAvailable), "%s ends at %d but gives nothing at offset %d", p, p.stable, p.next)
	}
	if wait == 0 || len(feeds) == 0 {
		select {
		case <-f.freed:
		case <-time.After(pollWait):
		case <-ctx.Done():
		}
	}
	return nil
}

// hungry lists the partitions with room in their buffers. Brokers may hold the
// fetch only while no partition has anything to catch up on.
func (f *fetcher) hungry() (feeds []*feed, share int32, wait time.Duration) {
	all := f.feeds(func(p *feed) bool { return p.checked && p.next < p.limit })
	share = int32(min(max(fetchBytes/max(len(all), 1), minShareBytes), maxShareBytes))
	wait = pollWait
	for _, p := range all {
		full := p.buffered.Load() > int64(share)*3/2
		if full || p.next < p.stable {
			wait = 0
		}
		if !full {
			feeds = append(feeds, p)
		}
	}
	// Only a request's first partition is sure to get a batch, whatever its size.
	slices.SortStableFunc(feeds, func(a, b *feed) int { return b.misses - a.misses })
	return feeds, share, wait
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

func fetchRequest(feeds []*feed, share int32, wait time.Duration) *kmsg.FetchRequest {
	request := kmsg.NewPtrFetchRequest()
	request.Version = 13 // names topics by id, so a re-created one is never read by mistake
	request.MaxWaitMillis, request.MinBytes, request.MaxBytes = int32(wait.Milliseconds()), 1, fetchBytes
	request.IsolationLevel = readCommitted
	for _, group := range byTopic(feeds) {
		topic := kmsg.FetchRequestTopic{Topic: group[0].topic.Name, TopicID: group[0].topic.ID}
		if topic.TopicID == [16]byte{} {
			request.Version = 12
		}
		for _, p := range group {
			partition := kmsg.NewFetchRequestTopicPartition()
			partition.Partition, partition.CurrentLeaderEpoch = p.stored.Partition, p.leader.Epoch
			partition.FetchOffset, partition.PartitionMaxBytes = p.next, max(share, p.need)
			topic.Partitions = append(topic.Partitions, partition)
		}
		request.Topics = append(request.Topics, topic)
	}
	return request
}

func (f *fetcher) absorb(feeds []*feed, answer kmsg.Response) error {
	response := answer.(*kmsg.FetchResponse)
	err := kafkaconn.CodeError(response.ErrorCode, "fetching from broker %s", feeds[0].leader.Address)
	size := 0
	for _, t := range response.Topics {
		name := t.Topic
		if i := slices.IndexFunc(feeds, func(p *feed) bool { return p.topic.ID == t.TopicID }); name == "" && i >= 0 {
			name = feeds[i].topic.Name
		}
		for i := range t.Partitions {
			size += len(t.Partitions[i].RecordBatches)
			if p := f.feed(name, t.Partitions[i].Partition); p != nil {
				err = graver(err, f.absorbPartition(p, &t.Partitions[i]))
			}
		}
	}
	for _, p := range feeds {
		if p.misses > 0 && size < fetchBytes-maxShareBytes { // there was room, so its next batch exceeds its share
			p.need = min(max(4*p.need, 4*minShareBytes), maxShareBytes)
		}
	}
	return err
}

func (f *fetcher) absorbPartition(p *feed, got *kmsg.FetchResponseTopicPartition) error {
	if got.ErrorCode != 0 {
		p.checked = false
		return kafkaconn.CodeError(got.ErrorCode, "fetching %s at offset %d", p, p.next)
	}
	c, err := committed(got.RecordBatches, got.AbortedTransactions, p.next, p.limit)
	if err != nil {
		return schema.DataErrorf("%s: %w", p, err)
	}
	heard := p.stable
	if p.limit == math.MaxInt64 {
		p.stable = max(p.stable, got.LastStableOffset)
	}
	p.fresh = false
	switch {
	case c.end > p.next:
		p.misses = 0
		f.send(p, &c)
		return nil
	case p.stable != heard:
		f.send(p, nil)
	}
	if p.next < p.stable {
		p.misses++
	} else {
		p.misses = 0
	}
	return nil
}

// send queues news of p for the reader, and moves p to the end of c.
func (f *fetcher) send(p *feed, c *chunk) {
	if c != nil {
		p.next, p.epoch, c.topicID = c.end, c.epoch, p.topicID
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
