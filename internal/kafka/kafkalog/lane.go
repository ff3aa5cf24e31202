package kafkalog

import (
	"hash/fnv"

	"github.com/simrank/simrank/schema"
)

// lane is the reader's side of one partition.
type lane struct {
	position schema.Offset // after the last record that was taken
	stable   int64         // the end of the committed log, as last heard
	head     Record        // the next record, when the lane is in the reader's heap
	queued   bool          // in the heap
	gone     bool

	chunks []chunk
	unread int // where the first chunk's next batch starts
	cursor cursor
	feed   *feed
}

// laneID spreads topics over the numbers and keeps each one's partitions in order.
func laneID(topic string, partition int32) uint32 {
	h := fnv.New32a()
	_, _ = h.Write([]byte(topic))
	return h.Sum32()>>1 + uint32(partition)
}

func (l *lane) before(other *lane) bool {
	a, b := &l.head, &other.head
	if a.LogTime != b.LogTime {
		return a.LogTime < b.LogTime
	}
	if a.Lane != b.Lane {
		return a.Lane < b.Lane
	}
	return a.Topic < b.Topic
}

// behind reports that the log is known to hold more than the lane has passed.
func (l *lane) behind() bool { return l.position.Offset < l.stable }

// take moves the position past the head.
func (l *lane) take() {
	l.position.Offset = l.head.Offset + 1
	if l.head.Err != nil {
		l.position.Offset = l.cursor.batch.end()
	}
	l.position.Epoch = l.cursor.batch.epoch()
	l.position.LogTime = l.head.LogTime
}

// load reads the next record into the head, or reports that none has been fetched.
func (l *lane) load(d *decompressor) bool {
	for {
		var err error
		if l.cursor.left == 0 {
			b := l.nextBatch()
			if b == nil {
				l.cursor = cursor{buffer: l.cursor.buffer}
				return false
			}
			err = l.cursor.open(b, d)
		}
		if err == nil {
			err = l.cursor.next(&l.head)
		}
		l.head.Err = err
		if err != nil {
			l.giveUpBatch()
			return true
		}
		if l.head.Offset >= l.position.Offset { // a fetch starts with a whole batch
			l.head.LogTime = l.position.LogTime
			if millis := l.head.millis; millis > 0 && millis <= l.chunks[0].horizon {
				l.head.LogTime = max(l.head.LogTime, millis*1000)
			}
			return true
		}
	}
}

func (l *lane) giveUpBatch() {
	h := &l.head
	h.Offset = max(l.position.Offset, l.cursor.batch.firstOffset())
	h.Key, h.Value, h.headers, h.LogTime = nil, l.cursor.batch, nil, l.position.LogTime
	l.cursor.left = 0
}

// nextBatch also moves the position over the end of each chunk that it finishes.
func (l *lane) nextBatch() batch {
	for len(l.chunks) > 0 {
		c := &l.chunks[0]
		if b, _ := cutBatch(c.batches[l.unread:]); b != nil {
			l.unread += len(b)
			return b
		}
		l.position.Offset, l.position.Epoch, l.position.TopicID = c.end, c.epoch, c.topicID
		l.gone = c.gone
		l.feed.release(c)
		*c = chunk{}
		l.chunks, l.unread = l.chunks[1:], 0
	}
	return nil
}
