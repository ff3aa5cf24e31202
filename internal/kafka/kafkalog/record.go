package kafkalog

import (
	"encoding/binary"
	"errors"
	"iter"
)

// Record is one committed record. Its slices point into a reused buffer.
type Record struct {
	Topic      string
	Partition  int32
	Offset     int64
	Key, Value []byte // a nil Value is a tombstone
	LogTime    int64  // as in schema.Event
	// PartitionID stands for the topic and the partition, the same in every run.
	PartitionID uint32
	// Err is set when a batch cannot be unpacked from Offset on. The Record then
	// stands for the rest of that batch, and Value is the batch as stored.
	Err error

	millis  int64
	headers []byte // with their count
}

// Headers yields each header's key and value.
func (r *Record) Headers() iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		f := fields{data: r.headers}
		for n := f.varint(); n > 0; n-- {
			if key, value := f.bytes(), f.bytes(); f.short || !yield(key, value) {
				return
			}
		}
	}
}

var errMalformed = errors.New("the record batch is malformed")

// cursor walks the records of a batch.
type cursor struct {
	batch  batch
	data   []byte // the records not yet read
	left   int32  // their number
	least  int64  // the lowest offset that the next may have
	buffer []byte // for decompression
}

// keptBufferBytes is the largest decompression buffer that a partition holds on to.
const keptBufferBytes = 4 << 20

// open starts on b. With a nil decompressor it takes the records as they are.
func (c *cursor) open(b batch, d *decompressor) (err error) {
	c.batch, c.data, c.left = b, b[headerBytes:], b.int32At(atCount)
	c.least = b.firstOffset()
	if c.left < 0 {
		return errMalformed
	}
	if b.codec() == 0 || d == nil {
		return nil
	}
	c.data, err = d.decompress(c.buffer[:0], b.codec(), c.data)
	if cap(c.data) <= keptBufferBytes {
		c.buffer = c.data
	}
	return err
}

// next reads a record into r. There must be one left.
func (c *cursor) next(r *Record) error {
	all := fields{data: c.data}
	body := all.bytes()
	if len(body) == 0 {
		return errMalformed
	}
	f := fields{data: body[1:]} // after the unused attributes
	r.millis = c.batch.int64At(atFirstTimestamp) + f.varint()
	r.Offset = c.batch.firstOffset() + f.varint()
	r.Key, r.Value = f.bytes(), f.bytes()
	r.headers = f.data
	if c.batch.has(appendTimeBit) {
		r.millis = c.batch.int64At(atMaxTimestamp)
	}
	c.data = all.data
	c.left--
	// Offsets rise, and leave room for the records still to come.
	misplaced := r.Offset < c.least || r.Offset >= c.batch.end()-int64(c.left)
	if f.short || misplaced || (c.left == 0 && len(c.data) > 0) {
		return errMalformed
	}
	c.least = r.Offset + 1
	return nil
}

// fields reads the varint-framed fields of a record.
type fields struct {
	data  []byte
	short bool // a field ran past the end
}

func (f *fields) varint() int64 {
	if len(f.data) > 0 && f.data[0] < 0x80 {
		v := int64(f.data[0])
		f.data = f.data[1:]
		return v>>1 ^ -(v & 1)
	}
	v, n := binary.Varint(f.data)
	if n <= 0 {
		f.short = true
		return 0
	}
	f.data = f.data[n:]
	return v
}

// bytes is nil for a null field, and not for an empty one.
func (f *fields) bytes() []byte {
	n := f.varint()
	if n > int64(len(f.data)) {
		f.short = true
	}
	if n < 0 || f.short {
		return nil
	}
	b := f.data[:n:n]
	f.data = f.data[n:]
	return b
}
