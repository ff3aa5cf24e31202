package kafkalog

import (
	"context"
	"encoding/binary"
	"hash/crc32"
	"math"
	"time"

	"github.com/klauspost/compress/s2"
	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kmsg"
	"golang.org/x/sync/errgroup"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
	"github.com/simrank/simrank/schema"
)

const (
	batchBytes    = 512 << 10 // before compression; half of what brokers accept by default
	pendingBytes  = 8 << 20   // over all partitions
	allReplicas   = -1
	replicateWait = 20 * time.Second
)

// Writer appends records to one topic, each to the partition that Java's default
// partitioner picks for its key. All in-sync replicas acknowledge them, and a
// retried request does not repeat them. It is not safe for concurrent use, nor
// of any use after an error.
type Writer struct {
	client   *kafkaconn.Client
	topic    kafkaconn.Topic
	producer *kmsg.InitProducerIDResponse
	numbers  []int // 0, 1, 2... for the balancer
	outboxes []outbox
	pending  int
}

// outbox is the batch being built for one partition.
type outbox struct {
	partition int32
	records   []byte
	count     int32
	sequence  int32  // of the first record
	sealed    []byte // the batch as it is sent, until it is acknowledged
}

// NewWriter writes to the client's one topic, whose layout is given.
func NewWriter(ctx context.Context, client *kafkaconn.Client, topic kafkaconn.Topic) (*Writer, error) {
	w := &Writer{client: client, topic: topic}
	for i := range topic.Leaders {
		w.numbers = append(w.numbers, i)
		w.outboxes = append(w.outboxes, outbox{partition: int32(i)})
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
	if size := len(key) + len(value); len(o.records)+size > batchBytes || w.pending+size > pendingBytes {
		if err := w.Flush(ctx); err != nil {
			return err
		}
	}
	before := len(o.records)
	o.records = appendRecord(o.records, o.count, key, value)
	o.count++
	w.pending += len(o.records) - before
	return nil
}

func appendRecord(dst []byte, offsetDelta int32, key, value []byte) []byte {
	var scratch [4 * binary.MaxVarintLen32]byte
	head := binary.AppendVarint(append(scratch[:0], 0, 0), int64(offsetDelta)) // after the attributes and timestamp delta
	head = appendLength(head, key)
	valueLength := appendLength(head[len(head):], value)
	dst = binary.AppendVarint(dst, int64(len(head)+len(key)+len(valueLength)+len(value)+1))
	dst = append(append(dst, head...), key...)
	dst = append(append(dst, valueLength...), value...)
	return append(dst, 0) // no headers
}

func appendLength(dst, field []byte) []byte {
	if field == nil {
		return binary.AppendVarint(dst, -1)
	}
	return binary.AppendVarint(dst, int64(len(field)))
}

// Flush sends what has been written, stamped with the current time, and waits
// until the brokers have it.
func (w *Writer) Flush(ctx context.Context) error {
	if w.pending == 0 {
		return nil
	}
	now := time.Now().UnixMilli()
	for i := range w.outboxes {
		if o := &w.outboxes[i]; o.count > 0 {
			o.seal(w.producer, now)
		}
	}
	w.pending = 0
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

func (o *outbox) seal(producer *kmsg.InitProducerIDResponse, millis int64) {
	b := kmsg.RecordBatch{
		PartitionLeaderEpoch: -1, Magic: 2, Attributes: int16(compress.Snappy),
		LastOffsetDelta: o.count - 1, FirstTimestamp: millis, MaxTimestamp: millis,
		ProducerID: producer.ProducerID, ProducerEpoch: producer.ProducerEpoch, FirstSequence: o.sequence,
		NumRecords: o.count, Records: s2.EncodeSnappy(nil, o.records),
	}
	o.sealed = encodeBatch(&b)
}

// encodeBatch fills in the length and the checksum.
func encodeBatch(b *kmsg.RecordBatch) []byte {
	b.Length = int32(headerBytes - atEpoch + len(b.Records))
	data := b.AppendTo(make([]byte, 0, headerBytes+len(b.Records)))
	binary.BigEndian.PutUint32(data[atChecksum:], crc32.Checksum(data[atAttributes:], castagnoli))
	return data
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
		if o := &w.outboxes[i]; o.sealed != nil {
			unsent = append(unsent, o)
		}
	}
	leader := func(o *outbox) string { return w.topic.Leaders[o.partition].Address }
	var sending errgroup.Group
	for _, group := range groupBy(unsent, leader) {
		sending.Go(func() error { return w.send(ctx, leader(group[0]), group) })
	}
	return sending.Wait()
}

func (w *Writer) send(ctx context.Context, address string, outboxes []*outbox) (err error) {
	outcomes := map[int32]kmsg.ProduceResponseTopicPartition{}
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
				outcomes[p.Partition] = p
			}
		}
	}
	for _, o := range outboxes {
		outcome, ok := outcomes[o.partition]
		if !ok {
			outcome.ErrorCode = int16(kafka.LeaderNotAvailable)
		}
		if outcome.ErrorCode != 0 && outcome.ErrorCode != int16(kafka.DuplicateSequenceNumber) {
			err = graver(err, kafkaconn.CodeError(outcome.ErrorCode, "writing to topic %q partition %d", w.topic.Name, o.partition))
			continue
		}
		o.sequence = (o.sequence + o.count) & math.MaxInt32
		o.records, o.count, o.sealed = o.records[:0], 0, nil
	}
	return err
}
