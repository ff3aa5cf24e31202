package kafkalog

import (
	"hash/fnv"

	"github.com/simrank/simrank/schema"
)

// queue is the reader's side of one partition.
type queue struct {
	position schema.Offset // after the last record that was taken
	stable   int64         // the end of the committed log, as last heard
	head     Record        // the next record, when the queue is in the reader's heap
	inHeap   bool
	gone     bool

	chunks []chunk
	unread int // where the first chunk's next batch starts
	cursor cursor
	feed   *feed
}

// partitionID spreads topics over the numbers and keeps each one's partitions in order.
func partitionID(topic string, partition int32) uint32 {
	h := fnv.New32a()
	_, _ = h.Write([]byte(topic))
	return h.Sum32()>>1 + uint32(partition)
}

func (q *queue) before(other *queue) bool {
	a, b := &q.head, &other.head
	if a.LogTime != b.LogTime {
		return a.LogTime < b.LogTime
	}
	if a.PartitionID != b.PartitionID {
		return a.PartitionID < b.PartitionID
	}
	return a.Topic < b.Topic
}

// behind reports that the log is known to hold more than the queue has passed.
func (q *queue) behind() bool { return q.position.Offset < q.stable }

// take moves the position past the head.
func (q *queue) take() {
	q.position.Offset = q.head.Offset + 1
	if q.head.Err != nil {
		q.position.Offset = q.cursor.batch.end()
	}
	q.position.Epoch = q.cursor.batch.epoch()
	q.position.LogTime = q.head.LogTime
}

// load reads the next record into the head, or reports that none has been fetched.
func (q *queue) load(d *decompressor) bool {
	for {
		var err error
		if q.cursor.left == 0 {
			b := q.nextBatch()
			if b == nil {
				q.cursor = cursor{buffer: q.cursor.buffer}
				return false
			}
			err = q.cursor.open(b, d)
		}
		if err == nil {
			err = q.cursor.next(&q.head)
		}
		q.head.Err = err
		if err != nil {
			q.giveUpBatch()
			return true
		}
		if q.head.Offset >= q.position.Offset { // a fetch starts with a whole batch
			q.head.LogTime = q.position.LogTime
			if millis := q.head.millis; millis > 0 && millis <= q.chunks[0].horizon {
				q.head.LogTime = max(q.head.LogTime, millis*1000)
			}
			return true
		}
	}
}

func (q *queue) giveUpBatch() {
	h := &q.head
	h.Offset = max(q.position.Offset, q.cursor.batch.firstOffset())
	h.Key, h.Value, h.headers, h.LogTime = nil, q.cursor.batch, nil, q.position.LogTime
	q.cursor.left = 0
}

// nextBatch also moves the position over the end of each chunk that it finishes.
func (q *queue) nextBatch() batch {
	for len(q.chunks) > 0 {
		c := &q.chunks[0]
		if b, _ := cutBatch(c.batches[q.unread:]); b != nil {
			q.unread += len(b)
			return b
		}
		q.position.Offset, q.position.Epoch, q.position.TopicID = c.end, c.epoch, c.topicID
		q.gone = c.gone
		q.feed.release(c)
		*c = chunk{}
		q.chunks, q.unread = q.chunks[1:], 0
	}
	return nil
}
