package kafkalog

import (
	"encoding/binary"
	"hash/crc32"
	"math"

	"github.com/segmentio/kafka-go/compress"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// recordOverhead is about what a record's lengths and offset add to its key and value.
const recordOverhead = 10

// outbox holds one partition's records until its leader has them.
type outbox struct {
	partition int32
	waiting   []outgoing
	size      int    // of the records added since it was last empty
	copies    []byte // of their keys and values
	limit     int    // of a batch before compression; it falls when the topic refuses one
	sequence  int32  // of the first waiting record

	sealed  []byte // a batch of the first records, resent unchanged until it is answered
	count   int    // of those records
	encoded []byte // the same before compression
}

type outgoing struct{ key, value []byte }

func (o *outbox) add(key, value []byte) {
	o.waiting = append(o.waiting, outgoing{o.keep(key), o.keep(value)})
	o.size += len(key) + len(value) + recordOverhead
}

func (o *outbox) keep(field []byte) []byte {
	if len(field) == 0 {
		return field // null stays null
	}
	o.copies = append(o.copies, field...)
	return o.copies[len(o.copies)-len(field):]
}

// seal makes a batch of as many records as the limit allows, unless one is sealed.
func (o *outbox) seal(producer *kmsg.InitProducerIDResponse, millis int64, codec compress.Compression) error {
	if o.sealed != nil {
		return nil
	}
	o.encoded, o.count = o.encoded[:0], 0
	for _, r := range o.waiting {
		longer := appendRecord(o.encoded, o.count, r)
		if o.count > 0 && len(longer) > o.limit {
			break
		}
		o.encoded, o.count = longer, o.count+1
	}
	records, err := pack(codec, o.encoded)
	if err != nil {
		return err
	}
	o.sealed = encodeBatch(&kmsg.RecordBatch{
		PartitionLeaderEpoch: -1, Magic: 2, Attributes: int16(codec),
		LastOffsetDelta: int32(o.count - 1), FirstTimestamp: millis, MaxTimestamp: millis,
		ProducerID: producer.ProducerID, ProducerEpoch: producer.ProducerEpoch, FirstSequence: o.sequence,
		NumRecords: int32(o.count), Records: records,
	})
	return nil
}

// acknowledge drops the sealed records.
func (o *outbox) acknowledge() {
	o.sequence = (o.sequence + int32(o.count)) & math.MaxInt32
	o.sealed = nil
	if o.count < len(o.waiting) {
		o.waiting = o.waiting[o.count:]
		return
	}
	o.waiting, o.size, o.copies = o.waiting[:0], 0, o.copies[:0]
}

// split has the sealed records go in smaller batches. A refused batch has used up
// no sequence numbers.
func (o *outbox) split() { o.sealed, o.limit = nil, len(o.encoded)/2 }

func appendRecord(dst []byte, offsetDelta int, r outgoing) []byte {
	var scratch [4 * binary.MaxVarintLen32]byte
	head := binary.AppendVarint(append(scratch[:0], 0, 0), int64(offsetDelta)) // after the attributes and timestamp delta
	head = appendLength(head, r.key)
	valueLength := appendLength(head[len(head):], r.value)
	dst = binary.AppendVarint(dst, int64(len(head)+len(r.key)+len(valueLength)+len(r.value)+1))
	dst = append(append(dst, head...), r.key...)
	dst = append(append(dst, valueLength...), r.value...)
	return append(dst, 0) // no headers
}

func appendLength(dst, field []byte) []byte {
	if field == nil {
		return binary.AppendVarint(dst, -1)
	}
	return binary.AppendVarint(dst, int64(len(field)))
}

// encodeBatch fills in the length and the checksum.
func encodeBatch(b *kmsg.RecordBatch) []byte {
	b.Length = int32(headerBytes - atEpoch + len(b.Records))
	data := b.AppendTo(make([]byte, 0, headerBytes+len(b.Records)))
	binary.BigEndian.PutUint32(data[atChecksum:], crc32.Checksum(data[atAttributes:], castagnoli))
	return data
}
