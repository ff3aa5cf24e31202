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
	OpClear         // every edge, as when the upstream table is truncated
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
	// never falls within a lane. It is NoTime for files.
	LogTime int64
	// Lane identifies the topic and partition, the same in every run. It is 0 for files.
	Lane uint32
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

// Batch is one step of a source.
type Batch struct {
	Events   arrow.Record // from an EventBuilder; nil or empty when only Offsets moved
	Rejected []Rejected   // bad events that were skipped
	Offsets  []Offset     // every partition's position after this batch; nil for files
	Lag      int64        // records in the log beyond Offsets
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
	lanes := column(6).(*array.Uint32).Uint32Values()
	var e Event
	for i, op := range column(0).(*array.Uint8).Uint8Values() {
		e = Event{
			Op: Op(op), Src: text(srcText, srcAt, i), Dst: text(dstText, dstAt, i),
			Weight: weights[i], Time: timeAt(times, i), LogTime: timeAt(logTimes, i), Lane: lanes[i],
		}
		if !yield(&e) {
			return
		}
	}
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
