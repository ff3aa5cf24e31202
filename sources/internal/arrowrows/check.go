package arrowrows

import (
	flatbuffers "github.com/google/flatbuffers/go"

	"github.com/simrank/simrank/sources/internal/value"
)

// The slots of the tables in Arrow's Message.fbs and Schema.fbs.
const (
	messageType, messageHeader, messageBodyLength = 1, 2, 3
	schemaFields, schemaMetadata                  = 1, 2
	fieldName, fieldChildren, fieldMetadata       = 0, 5, 6
	batchBuffers, batchVariadicCounts             = 2, 4
	dictionaryBatch                               = 1
	pairKey, pairValue                            = 0, 1
)

// The values of messageType.
const isSchema, isDictionary, isBatch = 1, 2, 3

// checkMessage refuses metadata whose counts would make the library exhaust
// memory or the stack, which no recover can catch.
func checkMessage(meta []byte) (bodyLength int64, err error) {
	defer catch(&err)
	message := table{flatbuffers.Table{Bytes: meta, Pos: flatbuffers.GetUOffsetT(meta)}}
	bodyLength = message.GetInt64Slot(entry(messageBodyLength), 0)
	header := message.child(messageHeader)
	switch message.GetByteSlot(entry(messageType), 0) {
	case isSchema:
		// Tables may share children, so the tree can be far larger than its bytes.
		b := budget(16 * len(meta))
		b.metadata(header, schemaMetadata)
		b.fields(header, schemaFields, 1)
	case isDictionary:
		checkBatch(header.child(dictionaryBatch), bodyLength)
	case isBatch:
		checkBatch(header, bodyLength)
	}
	return bodyLength, nil
}

func checkBatch(batch table, bodyLength int64) {
	buffers := batch.vector(batchBuffers, 16)
	for _, at := range buffers {
		if offset, length := batch.GetInt64(at), batch.GetInt64(at+8); offset < 0 || length < 0 || length > bodyLength-offset {
			panic("a buffer lies outside its batch")
		}
	}
	for _, at := range batch.vector(batchVariadicCounts, 8) {
		if batch.GetUint64(at) > uint64(len(buffers)) {
			panic("a column has more buffers than its batch")
		}
	}
}

// budget is how many more bytes a schema may expand to.
type budget int

func (b *budget) spend(t table, textSlot int) {
	*b -= 16
	if offset := t.offset(textSlot); offset != 0 {
		*b -= budget(t.VectorLen(offset))
	}
	if *b < 0 {
		panic("the schema is larger than its message")
	}
}

func (b *budget) fields(parent table, slot, depth int) {
	for _, at := range parent.vector(slot, 4) {
		if depth > value.MaxDepth {
			panic("the columns are nested too deeply")
		}
		field := parent.at(at)
		b.spend(field, fieldName)
		b.metadata(field, fieldMetadata)
		b.fields(field, fieldChildren, depth+1)
	}
}

func (b *budget) metadata(owner table, slot int) {
	for _, at := range owner.vector(slot, 4) {
		b.spend(owner.at(at), pairKey)
		b.spend(owner.at(at), pairValue)
	}
}

// table panics when an offset leads outside its bytes.
type table struct{ flatbuffers.Table }

func entry(slot int) flatbuffers.VOffsetT { return flatbuffers.VOffsetT(4 + 2*slot) }

func (t table) offset(slot int) flatbuffers.UOffsetT {
	return flatbuffers.UOffsetT(t.Offset(entry(slot)))
}

func (t table) at(position flatbuffers.UOffsetT) table {
	return table{flatbuffers.Table{Bytes: t.Bytes, Pos: t.Indirect(position)}}
}

func (t table) child(slot int) table {
	if t.offset(slot) == 0 {
		panic("a message has no contents")
	}
	return t.at(t.Pos + t.offset(slot))
}

// vector returns the position of each element.
func (t table) vector(slot, width int) []flatbuffers.UOffsetT {
	offset := t.offset(slot)
	if offset == 0 {
		return nil
	}
	if t.VectorLen(offset) > len(t.Bytes)/width {
		panic("a list is longer than its message")
	}
	positions := make([]flatbuffers.UOffsetT, t.VectorLen(offset))
	for i := range positions {
		positions[i] = t.Vector(offset) + flatbuffers.UOffsetT(i*width)
	}
	return positions
}
