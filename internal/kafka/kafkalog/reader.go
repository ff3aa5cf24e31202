// Package kafkalog reads and writes the records of Kafka topics.
//
// The Reader delivers committed records only, and notices when the log no longer
// holds what its offsets promise. The Writer appends each record exactly once.
package kafkalog

import (
	"cmp"
	"container/heap"
	"context"
	"io"
	"slices"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
	"github.com/simrank/simrank/schema"
)

// Options says where a Reader starts and ends.
type Options struct {
	// From is where to resume. A topic that it lacks is read from its start.
	From []schema.Offset
	// Once ends at each partition's last stable offset as it stood at the start.
	Once bool
	// ResumeAtGaps goes on when the log has lost an offset, instead of failing.
	ResumeAtGaps bool
}

// Reader merges the partitions of the client's topics by (LogTime, PartitionID, Offset).
// It waits for every partition that is known to be behind, so the order of a
// backlog does not depend on how fetches interleave. It is not safe for
// concurrent use.
type Reader struct {
	once    bool
	kept    []schema.Offset // of topics that are not being read
	queues  map[*feed]*queue
	ready   queueHeap
	starved int // queues that are behind and have nothing fetched
	moved   bool
	unpack  decompressor

	updates <-chan []update
	fetcher *fetcher
	stop    context.CancelFunc
}

// NewReader finds each partition's position and starts to fetch. The context
// covers only the start.
func NewReader(ctx context.Context, client *kafkaconn.Client, options Options) (*Reader, error) {
	r, err := locateReader(ctx, client, options)
	if err != nil {
		return nil, err
	}
	if options.Once {
		client.Started(kafkaconn.JobPatience)
	} else {
		client.Started(kafkaconn.Forever)
	}
	ctx, r.stop = context.WithCancel(context.WithoutCancel(ctx))
	go r.fetcher.run(ctx)
	return r, nil
}

// Extent returns where each partition of the client's topics starts, and the
// number of offsets from there to the end of the committed log.
func Extent(ctx context.Context, client *kafkaconn.Client) (starts []schema.Offset, length int64, err error) {
	r, err := locateReader(ctx, client, Options{Once: true})
	if err != nil {
		return nil, 0, err
	}
	starts, length = r.Position()
	return starts, length, nil
}

func locateReader(ctx context.Context, client *kafkaconn.Client, options Options) (*Reader, error) {
	f := newFetcher(client, options)
	if err := client.Retry(ctx, func() error { return f.locate(ctx) }); err != nil {
		return nil, err
	}
	r := &Reader{
		once: options.Once, queues: map[*feed]*queue{}, unpack: decompressor{limit: maxBatchBytes},
		updates: f.out, fetcher: f,
	}
	for _, o := range options.From {
		if f.topics[o.Topic] == nil {
			r.kept = append(r.kept, o)
		}
	}
	r.apply(f.pending)
	f.pending = nil
	return r, nil
}

// Close stops fetching.
func (r *Reader) Close() {
	r.stop()
	for range r.updates { // the fetcher closes the channel as it ends
	}
}

// Outage returns why some partition has been unreadable for more than a moment,
// or nil. It may run beside the other methods.
func (r *Reader) Outage() error {
	if cause := r.fetcher.outage.Load(); cause != nil {
		return *cause
	}
	return nil
}

// Peek returns the next record, valid until Advance, or nil when it has not been
// fetched yet.
func (r *Reader) Peek() *Record {
	if r.starved > 0 || len(r.ready) == 0 {
		return nil
	}
	return &r.ready[0].head
}

// Advance moves past the record that Peek returned.
func (r *Reader) Advance() {
	q := r.ready[0]
	q.take()
	r.moved = true
	if q.load(&r.unpack) {
		if len(r.ready) > 1 {
			heap.Fix(&r.ready, 0)
		}
		return
	}
	heap.Pop(&r.ready)
	q.inHeap = false
	if q.behind() {
		r.starved++
	}
}

// Wait takes in what has been fetched, and blocks until Peek has a record or the
// offsets have moved since Position was last called. With Options.Once it
// returns io.EOF at the end.
func (r *Reader) Wait(ctx context.Context) error {
	for ctx.Err() == nil {
		for range len(r.updates) {
			r.apply(<-r.updates)
		}
		if r.moved || r.Peek() != nil {
			return nil
		}
		if r.once && r.starved == 0 {
			return io.EOF
		}
		select {
		case updates, open := <-r.updates:
			if !open {
				return r.fetcher.err
			}
			r.apply(updates)
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

// Position returns every partition's offset, and the number of offsets between
// them and the end of the committed log.
func (r *Reader) Position() (offsets []schema.Offset, lag int64) {
	r.moved = false
	offsets = append(make([]schema.Offset, 0, len(r.kept)+len(r.queues)), r.kept...)
	for _, q := range r.queues {
		if q.gone {
			continue
		}
		offsets = append(offsets, q.position)
		lag += max(0, q.stable-q.position.Offset)
	}
	slices.SortFunc(offsets, func(a, b schema.Offset) int {
		return cmp.Or(cmp.Compare(a.Topic, b.Topic), cmp.Compare(a.Partition, b.Partition))
	})
	return offsets, lag
}

func (r *Reader) apply(updates []update) {
	for _, u := range updates {
		q := r.queues[u.feed]
		if q == nil {
			q = &queue{feed: u.feed, position: u.feed.stored}
			q.head = Record{Topic: q.position.Topic, Partition: q.position.Partition}
			q.head.PartitionID = partitionID(q.head.Topic, q.head.Partition)
			r.queues[u.feed], r.moved = q, true
		}
		q.stable = u.stable
		if u.chunk != nil {
			q.chunks = append(q.chunks, *u.chunk)
		}
	}
	r.starved = 0
	for _, q := range r.queues {
		if q.inHeap {
			continue
		}
		before := q.position
		q.inHeap = q.load(&r.unpack)
		if q.inHeap {
			heap.Push(&r.ready, q)
		} else if q.behind() {
			r.starved++
		}
		r.moved = r.moved || q.position != before
	}
}

type queueHeap []*queue

func (h queueHeap) Len() int           { return len(h) }
func (h queueHeap) Less(i, j int) bool { return h[i].before(h[j]) }
func (h queueHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *queueHeap) Push(q any)        { *h = append(*h, q.(*queue)) }

func (h *queueHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
