package schema

import (
	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/bitutil"
	"github.com/apache/arrow/go/v17/arrow/memory"
)

// EventBuilder collects events into Arrow record batches. It fills plain slices,
// which is several times quicker than Arrow's own builders, and copies them out
// at their exact size.
type EventBuilder struct {
	op            []uint8
	src, dst      textColumn
	weight        []float64
	time, logTime []int64
	partition     []uint32
	change        []byte // up to the last event that has one
	changed       []int  // the events that have one
}

type textColumn struct {
	text    []byte
	offsets []int32
}

// NewEventBuilder returns an empty builder. Its memory is garbage collected.
func NewEventBuilder() *EventBuilder { return &EventBuilder{} }

// Append copies e into the batch being built.
func (b *EventBuilder) Append(e *Event) {
	b.op = append(b.op, uint8(e.Op))
	b.src.add(e.Src)
	b.dst.add(e.Dst)
	b.weight = append(b.weight, e.Weight)
	b.time = append(b.time, e.Time)
	b.logTime = append(b.logTime, e.LogTime)
	b.partition = append(b.partition, e.Lane)
	if e.Change != nil {
		b.padChanges(b.Len() - 1)
		b.change, b.changed = e.Change.appendTo(b.change), append(b.changed, b.Len()-1)
	}
}

func (b *EventBuilder) padChanges(events int) {
	b.change = append(b.change, make([]byte, events*changeBytes-len(b.change))...)
}

func (c *textColumn) add(id []byte) {
	c.offsets = append(c.offsets, int32(len(c.text)))
	c.text = append(c.text, id...)
}

// Len is the number of events since the last Finish.
func (b *EventBuilder) Len() int { return len(b.op) }

// Finish returns the events so far and leaves the builder empty.
func (b *EventBuilder) Finish() arrow.Record {
	rows := b.Len()
	columns := make([]arrow.Array, 0, changeSchema.NumFields())
	add := func(valid *memory.Buffer, values ...*memory.Buffer) {
		nulls := 0
		if valid != nil {
			nulls = rows - bitutil.CountSetBits(valid.Bytes(), 0, rows)
		}
		buffers := append([]*memory.Buffer{valid}, values...)
		columns = append(columns, array.MakeFromData(array.NewData(changeSchema.Field(len(columns)).Type, rows, buffers, nil, nulls, 0)))
	}
	add(nil, drain(&b.op))
	for _, c := range []*textColumn{&b.src, &b.dst} {
		c.add(nil) // where the last id ends
		add(nil, drain(&c.offsets), drain(&c.text))
	}
	add(nil, drain(&b.weight))
	for _, times := range []*[]int64{&b.time, &b.logTime} {
		valid := present(*times)
		add(valid, drain(times))
	}
	add(nil, drain(&b.partition))
	if len(b.changed) == 0 {
		return array.NewRecord(eventSchema, columns, int64(rows))
	}
	valid := make([]byte, bitutil.BytesForBits(int64(rows)))
	for _, i := range b.changed {
		bitutil.SetBit(valid, i)
	}
	b.changed = b.changed[:0]
	b.padChanges(rows)
	add(memory.NewBufferBytes(valid), drain(&b.change))
	return array.NewRecord(changeSchema, columns, int64(rows))
}

// drain returns a copy of the values, and keeps their memory for the next batch.
func drain[T uint8 | int32 | uint32 | int64 | float64](values *[]T) *memory.Buffer {
	copied := append([]T{}, *values...)
	*values = (*values)[:0]
	return memory.NewBufferBytes(arrow.GetBytes(copied))
}

// present is the validity bitmap of times.
func present(times []int64) *memory.Buffer {
	bits := make([]byte, bitutil.BytesForBits(int64(len(times))))
	for i, t := range times {
		if t != NoTime {
			bitutil.SetBit(bits, i)
		}
	}
	return memory.NewBufferBytes(bits)
}
