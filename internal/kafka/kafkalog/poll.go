package kafkalog

import (
	"context"
	"math"
	"slices"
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

	// A broker answers as soon as it has a record, so neither wait delays one.
	// idleWait is how soon a partition that has caught up joins the idle ones.
	idleWait = 250 * time.Millisecond
	// behindWait is long because before Kafka 3.8 it is also the time limit of a
	// read from tiered storage (KIP-1018).
	behindWait = 10 * time.Second
	// stallLimit is when a partition that brings nothing is reported as failing.
	stallLimit = 2 * behindWait

	readCommitted = 1
)

// route has one poll under way at a time. A leader's partitions that are behind
// go apart from its idle ones, so that neither kind waits for the other.
type route struct {
	address string
	behind  bool
}

// poll is one fetch request.
type poll struct {
	route route
	feeds []*feed
	// Its goroutine sets these, and then sends the poll to the fetcher.
	began    time.Time
	response kmsg.Response
	err      error

	absorbed bool
	rest     time.Time // before which the route's next poll must not start
}

// startPolls asks for the partitions that have room in their buffers.
func (f *fetcher) startPolls(ctx context.Context) {
	all := f.feeds(func(p *feed) bool { return p.checked && p.next < p.limit })
	share := int32(min(max(fetchBytes/max(len(all), 1), minShareBytes), maxShareBytes))
	// Only a request's first partition is sure to get a batch, whatever its size
	// and wherever it is stored.
	slices.SortStableFunc(all, func(a, b *feed) int { return b.misses - a.misses })
	hungry := map[route][]*feed{}
	for _, p := range all {
		if p.poll == nil && p.buffered.Load() <= int64(share)*3/2 {
			r := route{p.leader.Address, p.next < p.stable}
			hungry[r] = append(hungry[r], p)
		}
	}
	for r, feeds := range hungry {
		switch last := f.polls[r]; {
		case last == nil:
			f.start(ctx, &poll{route: r, feeds: feeds}, share, 0)
		case last.absorbed:
			f.start(ctx, &poll{route: r, feeds: feeds}, share, time.Until(last.rest))
		}
	}
}

func (f *fetcher) start(ctx context.Context, next *poll, share int32, pause time.Duration) {
	f.polls[next.route] = next
	for _, p := range next.feeds {
		p.poll = next
	}
	request := next.request(share)
	f.polling.Go(func() {
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return
		}
		next.began = time.Now()
		next.response, next.err = f.client.Request(ctx, next.route.address, request, 4)
		select {
		case f.answers <- next:
		case <-ctx.Done():
		}
	})
}

func (asked *poll) request(share int32) *kmsg.FetchRequest {
	wait := idleWait
	if asked.route.behind {
		wait = behindWait
	}
	request := kmsg.NewPtrFetchRequest()
	request.Version = 13 // names topics by id, so a re-created one is never read by mistake
	request.MaxWaitMillis, request.MinBytes, request.MaxBytes = int32(wait.Milliseconds()), 1, fetchBytes
	request.IsolationLevel = readCommitted
	for _, group := range byTopic(asked.feeds) {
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

// absorb takes in an answer, for those feeds that still stand where it was asked.
func (f *fetcher) absorb(asked *poll) error {
	feeds := slices.DeleteFunc(asked.feeds, func(p *feed) bool { return p.poll != asked || !p.checked })
	answer, err := asked.response, asked.err
	asked.absorbed, asked.feeds, asked.response = true, nil, nil
	if len(feeds) == 0 {
		return nil
	}
	response, _ := answer.(*kmsg.FetchResponse)
	if err == nil {
		err = kafkaconn.CodeError(response.ErrorCode, "fetching from broker %s", asked.route.address)
	}
	if err != nil {
		for _, p := range feeds {
			p.fail()
		}
		return err
	}
	news := len(f.pending)
	err = f.absorbResponse(asked, feeds, response)
	if err == nil && len(f.pending) == news { // a broker that does not hold the request must not be asked in a tight loop
		asked.rest = asked.began.Add(idleWait)
		err = stalled(feeds[0])
	}
	return err
}

// fail has p's position checked again: the broker may come back with a shorter log.
func (p *feed) fail() { p.checked, p.failed = false, true }

// stalled reports a partition that has long brought nothing although there is more.
func stalled(p *feed) error {
	if p.misses == 0 || time.Since(p.stalled) < stallLimit {
		return nil
	}
	p.fail()
	return kafkaconn.CodeError(int16(kafka.OffsetNotAvailable), "%s ends at %d but gives nothing at offset %d", p, p.stable, p.next)
}

func (f *fetcher) absorbResponse(asked *poll, feeds []*feed, response *kmsg.FetchResponse) (err error) {
	size := 0
	for _, t := range response.Topics {
		name := t.Topic
		if i := slices.IndexFunc(feeds, func(p *feed) bool { return p.topic.ID == t.TopicID }); name == "" && i >= 0 {
			name = feeds[i].topic.Name
		}
		for i := range t.Partitions {
			size += len(t.Partitions[i].RecordBatches)
			if p := f.feed(name, t.Partitions[i].Partition); p != nil && p.poll == asked && p.checked {
				err = graver(err, f.absorbPartition(p, &t.Partitions[i]))
			}
		}
	}
	for _, p := range feeds {
		p.poll = nil
		if p.misses > 0 && size < fetchBytes-maxShareBytes { // there was room, so its next batch exceeds its share
			p.need = min(max(4*p.need, 4*minShareBytes), maxShareBytes)
		}
	}
	return err
}

func (f *fetcher) absorbPartition(p *feed, got *kmsg.FetchResponseTopicPartition) error {
	if got.ErrorCode != 0 {
		p.fail()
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
	p.fresh, p.failed = false, false
	switch {
	case c.end > p.next:
		p.misses = 0
		f.send(p, &c)
		return nil
	case p.stable != heard:
		f.send(p, nil)
	}
	switch {
	case p.next >= p.stable:
		p.misses = 0
	case p.misses == 0:
		p.misses, p.stalled = 1, time.Now()
	default:
		p.misses++
	}
	return nil
}
