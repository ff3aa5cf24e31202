package schema

import (
	"math"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/memory"
)

// Op is what an event does to the graph.
type Op uint8

// The operations.
const (
	OpAdd        Op = iota
	OpRemove        // the edge Src -> Dst
	OpRemoveNode    // Src, Dst or both (the other is empty), each with all its edges
	OpClear         // every edge; with a Change, those of its table
	OpRemoveRow     // the edge of Change.Row, if it gives one; with Src and Dst, only that edge
)

// NoTime stands for an absent time in an Event.
const NoTime = math.MinInt64

// Event is one row of an event batch. Times are microseconds since the Unix epoch.
type Event struct {
	Op       Op
	Src, Dst []byte  // UTF-8 ids
	Weight   float64 // finite and not negative; 1 when the input has none
	Time     int64   // the event's own time, or NoTime
	// LogTime is the greatest record timestamp of the partition so far, so it
	// never falls within a partition. It is NoTime for files.
	LogTime int64
	// Lane identifies the topic and partition, the same in every run. A topic's
	// partitions have consecutive numbers. It is 0 for files.
	Lane   uint32
	Change *Change // nil unless the event is from a database's change log
}

var timestamp = &arrow.TimestampType{Unit: arrow.Microsecond, TimeZone: "UTC"}

var eventSchema = arrow.NewSchema([]arrow.Field{
	{Name: "op", Type: arrow.PrimitiveTypes.Uint8},
	{Name: "src", Type: arrow.BinaryTypes.String},
	{Name: "dst", Type: arrow.BinaryTypes.String},
	{Name: "weight", Type: arrow.PrimitiveTypes.Float64},
	{Name: "time", Type: timestamp, Nullable: true},
	{Name: "log_time", Type: timestamp, Nullable: true},
	{Name: "lane", Type: arrow.PrimitiveTypes.Uint32},
}, nil)

// changeSchema is for the batches in which some event has a Change.
var changeSchema = arrow.NewSchema(append(eventSchema.Fields(),
	arrow.Field{Name: "change", Type: &arrow.FixedSizeBinaryType{ByteWidth: changeBytes}, Nullable: true}), nil)

// Batch is one step of a source.
type Batch struct {
	Events   arrow.Record // from an EventBuilder; nil or empty when only Offsets moved
	Rejected []Rejected   // bad events that were skipped
	Offsets  []Offset     // every partition's position after this batch; nil for files
	Lag      int64        // records in the log beyond Offsets
	Doubts   []Doubt      // one for each event with ChangeBlank or ChangeUnnamed, in order
}

// All yields the batch's events in order. The Event is reused and its ids point
// into the batch, so copy what must outlive the step.
func (b Batch) All(yield func(*Event) bool) {
	if b.Events == nil || b.Events.NumRows() == 0 {
		return
	}
	column := b.Events.Column
	src, dst := column(1).(*array.String), column(2).(*array.String)
	srcText, srcAt := src.Data().Buffers()[2], src.ValueOffsets()
	dstText, dstAt := dst.Data().Buffers()[2], dst.ValueOffsets()
	weights := column(3).(*array.Float64).Float64Values()
	times, logTimes := column(4).(*array.Timestamp), column(5).(*array.Timestamp)
	partitions := column(6).(*array.Uint32).Uint32Values()
	changes := b.changes()
	var e Event
	for i, op := range column(0).(*array.Uint8).Uint8Values() {
		e = Event{
			Op: Op(op), Src: text(srcText, srcAt, i), Dst: text(dstText, dstAt, i),
			Weight: weights[i], Time: timeAt(times, i), LogTime: timeAt(logTimes, i), Lane: partitions[i],
		}
		if changes != nil {
			e.Change = changes[i]
		}
		if !yield(&e) {
			return
		}
	}
}

// changes has an element for each event, or is nil when none has a Change.
func (b Batch) changes() []*Change {
	at := eventSchema.NumFields()
	if int(b.Events.NumCols()) <= at || !b.Events.Schema().Field(at).Equal(changeSchema.Field(at)) {
		return nil
	}
	column := b.Events.Column(at).(*array.FixedSizeBinary)
	values, changes := make([]Change, column.Len()), make([]*Change, column.Len())
	for i := range values {
		if column.IsValid(i) {
			values[i] = parseChange(column.Value(i))
			changes[i] = &values[i]
		}
	}
	return changes
}

func text(data *memory.Buffer, offsets []int32, i int) []byte {
	if offsets[i] == offsets[i+1] {
		return nil
	}
	return data.Bytes()[offsets[i]:offsets[i+1]]
}

func timeAt(column *array.Timestamp, i int) int64 {
	if column.IsNull(i) {
		return NoTime
	}
	return int64(column.Value(i))
}

// Offset is a position in one partition.
type Offset struct {
	Topic     string `json:"topic"`
	Partition int32  `json:"partition"`
	Offset    int64  `json:"offset"`                 // the next one to read
	TopicID   string `json:"topic_id,omitempty"`     // tells a re-created topic from the old one
	Epoch     int32  `json:"leader_epoch,omitempty"` // of the last batch read; reveals truncation
	LogTime   int64  `json:"log_time_us,omitempty"`  // Event.LogTime at this position
}

// Rejected is a bad event, kept whole.
type Rejected struct {
	Source     string // topic or file name
	Partition  int32  // -1 for files
	Offset     int64  // or the line or row number, from 1
	Key, Value []byte
	Reason     string
}
