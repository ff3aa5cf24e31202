package kafkalog

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
	"golang.org/x/sync/errgroup"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
	"github.com/simrank/simrank/schema"
)

const (
	batchBytes    = 512 << 10 // before compression; half of what brokers accept by default
	requestBytes  = 1_000_000 // just under the Java client's limit, which services may hold clients to
	pendingBytes  = 8 << 20   // over all partitions
	allReplicas   = -1
	replicateWait = 20 * time.Second
)

// Writer appends records to one topic, each to the partition that Java's default
// partitioner picks for its key. All in-sync replicas acknowledge them, and a
// retried request does not repeat them. A batch that the topic finds too large
// is split. It is not safe for concurrent use, nor of any use after an error.
type Writer struct {
	client   *kafkaconn.Client
	topic    kafkaconn.Topic
	producer *kmsg.InitProducerIDResponse
	numbers  []int // 0, 1, 2... for the balancer
	outboxes []outbox
	pending  int
	millis   int64 // the timestamp of the flush in hand
}

// TooLargeError says that a topic refuses a record even in a batch of its own.
// The Writer's errors of this type also match schema.ErrData.
type TooLargeError struct {
	Topic, Key string
	Bytes      int // of that batch, as it was sent
}

func (e *TooLargeError) Error() string {
	return fmt.Sprintf("the record with key %.200q takes %d bytes, more than topic %q accepts; raise the topic's max.message.bytes",
		e.Key, e.Bytes, e.Topic)
}

// NewWriter writes to the client's one topic, whose layout is given.
func NewWriter(ctx context.Context, client *kafkaconn.Client, topic kafkaconn.Topic) (*Writer, error) {
	w := &Writer{client: client, topic: topic}
	for i := range topic.Leaders {
		w.numbers = append(w.numbers, i)
		w.outboxes = append(w.outboxes, outbox{partition: int32(i), limit: batchBytes})
	}
	return w, client.Retry(ctx, func() error {
		request := kmsg.NewPtrInitProducerIDRequest()
		request.Version = 4
		answer, err := client.RequestAny(ctx, request, 0)
		if err != nil {
			return err
		}
		w.producer = answer.(*kmsg.InitProducerIDResponse)
		return kafkaconn.CodeError(w.producer.ErrorCode, "asking to write to topic %q", topic.Name)
	})
}

// Partition is where records with this key belong.
func (w *Writer) Partition(key []byte) int32 {
	return int32(kafka.Murmur2Balancer{Consistent: true}.Balance(kafka.Message{Key: key}, w.numbers...))
}

// Write copies a record into a partition's batch. A nil value is a tombstone.
func (w *Writer) Write(ctx context.Context, partition int32, key, value []byte) error {
	o := &w.outboxes[partition]
	size := len(key) + len(value) + recordOverhead
	if o.size+size > batchBytes || w.pending+size > pendingBytes {
		if err := w.Flush(ctx); err != nil {
			return err
		}
	}
	o.add(key, value)
	w.pending += size
	return nil
}

// Flush sends what has been written, stamped with the current time, and waits
// until the brokers have it.
func (w *Writer) Flush(ctx context.Context) error {
	if w.pending == 0 {
		return nil
	}
	w.pending, w.millis = 0, time.Now().UnixMilli()
	retrying := false
	err := w.client.Retry(ctx, func() error {
		if retrying {
			if err := w.refresh(ctx); err != nil {
				return err
			}
		}
		retrying = true
		return w.sendAll(ctx)
	})
	if err == nil {
		w.client.Started(kafkaconn.JobPatience)
	}
	return err
}

// refresh finds the current leaders. The number of partitions stays as it was,
// so that no key changes its partition midway.
func (w *Writer) refresh(ctx context.Context) error {
	topics, err := w.client.Topics(ctx)
	if err != nil {
		return err
	}
	if topics[0].ID != w.topic.ID || len(topics[0].Leaders) < len(w.outboxes) {
		return schema.DataErrorf("topic %q was re-created while it was being written", w.topic.Name)
	}
	w.topic = topics[0]
	return nil
}

func (w *Writer) sendAll(ctx context.Context) error {
	var unsent []*outbox
	for i := range w.outboxes {
		if o := &w.outboxes[i]; len(o.waiting) > 0 {
			unsent = append(unsent, o)
		}
	}
	leader := func(o *outbox) string { return w.topic.Leaders[o.partition].Address }
	var sending errgroup.Group
	for _, group := range groupBy(unsent, leader) {
		sending.Go(func() error { return w.drain(ctx, leader(group[0]), group) })
	}
	return sending.Wait()
}

// drain sends all that one leader's outboxes hold.
func (w *Writer) drain(ctx context.Context, address string, outboxes []*outbox) error {
	for {
		var request []*outbox
		size := 0
		for _, o := range outboxes {
			if len(o.waiting) == 0 {
				continue
			}
			if err := o.seal(w.producer, w.millis, w.client.Compression()); err != nil {
				return err
			}
			if len(request) == 0 || size+len(o.sealed) <= requestBytes {
				request, size = append(request, o), size+len(o.sealed)
			}
		}
		if len(request) == 0 {
			return nil
		}
		if err := w.send(ctx, address, request); err != nil {
			return err
		}
	}
}

func (w *Writer) send(ctx context.Context, address string, outboxes []*outbox) (err error) {
	codes := map[int32]int16{}
	if address != "" {
		topic := kmsg.ProduceRequestTopic{Topic: w.topic.Name}
		for _, o := range outboxes {
			topic.Partitions = append(topic.Partitions, kmsg.ProduceRequestTopicPartition{Partition: o.partition, Records: o.sealed})
		}
		answer, err := w.client.Request(ctx, address, &kmsg.ProduceRequest{
			Version: 9, Acks: allReplicas, TimeoutMillis: int32(replicateWait.Milliseconds()),
			Topics: []kmsg.ProduceRequestTopic{topic},
		}, 3)
		if err != nil {
			return err
		}
		for _, t := range answer.(*kmsg.ProduceResponse).Topics {
			for _, p := range t.Partitions {
				codes[p.Partition] = p.ErrorCode
			}
		}
	}
	for _, o := range outboxes {
		code, ok := codes[o.partition]
		if !ok {
			code = int16(kafka.LeaderNotAvailable)
		}
		err = graver(err, w.settle(o, code))
	}
	return err
}

// settle acts on the leader's answer to o's sealed batch.
func (w *Writer) settle(o *outbox, code int16) error {
	err := kafkaconn.CodeError(code, "writing to topic %q partition %d", w.topic.Name, o.partition)
	switch {
	case err == nil, errors.Is(err, kafka.DuplicateSequenceNumber):
		o.acknowledge()
		return nil
	case errors.Is(err, kafka.MessageSizeTooLarge), errors.Is(err, kafka.RecordListTooLarge):
		if o.count == 1 {
			return schema.DataErrorf("%w", &TooLargeError{w.topic.Name, string(o.waiting[0].key), len(o.sealed)})
		}
		o.split()
		return nil
	case errors.Is(err, kafka.UnsupportedCompressionType), errors.Is(err, kafka.UnsupportedForMessageFormat):
		return schema.UsageErrorf("%w; the broker may not take this --compression, so try gzip or none", err)
	}
	return err
}
