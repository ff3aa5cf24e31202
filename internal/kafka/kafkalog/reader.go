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

// Reader merges the partitions of the client's topics by (LogTime, Lane, Offset).
// It waits for every partition that is known to be behind, so the order of a
// backlog does not depend on how fetches interleave. It is not safe for
// concurrent use.
type Reader struct {
	once    bool
	kept    []schema.Offset // of topics that are not being read
	lanes   map[*feed]*lane
	ready   laneHeap
	starved int // lanes that are behind and have nothing fetched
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
		once: options.Once, lanes: map[*feed]*lane{}, unpack: decompressor{limit: maxBatchBytes},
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
	l := r.ready[0]
	l.take()
	r.moved = true
	if l.load(&r.unpack) {
		if len(r.ready) > 1 {
			heap.Fix(&r.ready, 0)
		}
		return
	}
	heap.Pop(&r.ready)
	l.queued = false
	if l.behind() {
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
	offsets = append(make([]schema.Offset, 0, len(r.kept)+len(r.lanes)), r.kept...)
	for _, l := range r.lanes {
		if l.gone {
			continue
		}
		offsets = append(offsets, l.position)
		lag += max(0, l.stable-l.position.Offset)
	}
	slices.SortFunc(offsets, func(a, b schema.Offset) int {
		return cmp.Or(cmp.Compare(a.Topic, b.Topic), cmp.Compare(a.Partition, b.Partition))
	})
	return offsets, lag
}

func (r *Reader) apply(updates []update) {
	for _, u := range updates {
		l := r.lanes[u.feed]
		if l == nil {
			l = &lane{feed: u.feed, position: u.feed.stored}
			l.head = Record{Topic: l.position.Topic, Partition: l.position.Partition}
			l.head.Lane = laneID(l.head.Topic, l.head.Partition)
			r.lanes[u.feed], r.moved = l, true
		}
		l.stable = u.stable
		if u.chunk != nil {
			l.chunks = append(l.chunks, *u.chunk)
		}
	}
	r.starved = 0
	for _, l := range r.lanes {
		if l.queued {
			continue
		}
		before := l.position
		l.queued = l.load(&r.unpack)
		if l.queued {
			heap.Push(&r.ready, l)
		} else if l.behind() {
			r.starved++
		}
		r.moved = r.moved || l.position != before
	}
}

type laneHeap []*lane

func (h laneHeap) Len() int           { return len(h) }
func (h laneHeap) Less(i, j int) bool { return h[i].before(h[j]) }
func (h laneHeap) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *laneHeap) Push(l any)        { *h = append(*h, l.(*lane)) }

func (h *laneHeap) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
