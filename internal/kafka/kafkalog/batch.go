package kafkalog

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// Positions in the header of a record batch (message format 2).
const (
	atLength          = 8
	atEpoch           = 12 // the length counts from here
	atMagic           = 16
	atChecksum        = 17
	atAttributes      = 21 // the checksum covers from here
	atLastOffsetDelta = 23
	atFirstTimestamp  = 27
	atMaxTimestamp    = 35
	atProducerID      = 43
	atCount           = 57
	headerBytes       = 61
)

// Bits of a batch's attributes.
const (
	codecBits        = 0x07
	appendTimeBit    = 0x08
	transactionalBit = 0x10
	controlBit       = 0x20
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// batch is one whole record batch, as the log stores it. Its fields are read in
// place, since a producer that does not linger makes a batch of every record.
type batch []byte

func (b batch) int32At(i int) int32 { return int32(binary.BigEndian.Uint32(b[i:])) }
func (b batch) int64At(i int) int64 { return int64(binary.BigEndian.Uint64(b[i:])) }

func (b batch) firstOffset() int64 { return b.int64At(0) }
func (b batch) epoch() int32       { return b.int32At(atEpoch) }
func (b batch) has(bit byte) bool  { return b[atAttributes+1]&bit != 0 }
func (b batch) codec() byte        { return b[atAttributes+1] & codecBits }

// end is the offset after the batch, even when compaction took its last records.
func (b batch) end() int64 { return b.firstOffset() + int64(b.int32At(atLastOffsetDelta)) + 1 }

// cutBatch splits off the first batch. It is nil when data ends before the batch
// does, as a fetch that reached its size limit may.
func cutBatch(data []byte) (first batch, rest []byte) {
	if len(data) <= atMagic {
		return nil, nil
	}
	size := max(atEpoch+int64(batch(data).int32At(atLength)), atMagic+1)
	if size > int64(len(data)) {
		return nil, nil
	}
	return data[:size], data[size:]
}

func (b batch) check() error {
	switch {
	case b[atMagic] != 2:
		return fmt.Errorf("it has message format %d, and only format 2 (Kafka 0.11 and later) is read", b[atMagic])
	case len(b) < headerBytes:
		return errors.New("it is shorter than a batch header")
	case crc32.Checksum(b[atAttributes:], castagnoli) != uint32(b.int32At(atChecksum)):
		return errors.New("its checksum is wrong")
	case b.end() <= b.firstOffset():
		return errors.New("it ends before it starts")
	}
	return nil
}

// isAbortMarker tells an abort from a commit, and from a marker that compaction emptied.
func (b batch) isAbortMarker() bool {
	var c cursor
	var marker Record
	if c.open(b, nil) != nil || c.left == 0 || c.next(&marker) != nil {
		return false
	}
	return len(marker.Key) >= 4 && binary.BigEndian.Uint16(marker.Key[2:]) == 0
}

// chunk is a stretch of one partition.
type chunk struct {
	batches []byte // only those with committed records
	end     int64  // the offset after the stretch
	epoch   int32  // the leader epoch of its last batch
	topicID string
	gone    bool  // the partition no longer exists
	horizon int64 // timestamps beyond it, in milliseconds, are not believed
}

type abortedTransaction = kmsg.FetchResponseTopicPartitionAbortedTransaction

// committed copies the committed batches out of a fetch that began at from,
// stopping before limit. Markers, aborted batches and emptied batches only move
// the chunk's end.
func committed(data []byte, aborted []abortedTransaction, from, limit int64) (chunk, error) {
	slices.SortFunc(aborted, func(a, b abortedTransaction) int { return cmp.Compare(a.FirstOffset, b.FirstOffset) })
	aborting := map[int64]bool{} // by producer id
	c := chunk{batches: make([]byte, 0, len(data)), end: from}
	for b, rest := cutBatch(data); b != nil && c.end < limit; b, rest = cutBatch(rest) {
		if err := b.check(); err != nil {
			return c, fmt.Errorf("the record batch at offset %d cannot be read: %w", c.end, err)
		}
		if b.firstOffset() >= limit { // compaction removed everything before the limit
			c.end, c.epoch = limit, b.epoch()
			break
		}
		for ; len(aborted) > 0 && aborted[0].FirstOffset < b.end(); aborted = aborted[1:] {
			aborting[aborted[0].ProducerID] = true
		}
		producer := b.int64At(atProducerID)
		switch {
		case b.has(controlBit):
			if b.isAbortMarker() {
				delete(aborting, producer)
			}
		case b.has(transactionalBit) && aborting[producer]:
		case b.int32At(atCount) != 0 && b.end() > c.end:
			c.batches = append(c.batches, b...)
		}
		if b.end() > c.end {
			c.end, c.epoch = b.end(), b.epoch()
		}
	}
	return c, nil
}
