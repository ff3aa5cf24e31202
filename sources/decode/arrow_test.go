package decode

import (
	"bytes"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/simrank/simrank/schema"
)

// arrowMessage is a stream with a batch for each JSON array of rows.
func arrowMessage(t testing.TB, batches ...string) []byte {
	t.Helper()
	columns := arrow.NewSchema([]arrow.Field{
		{Name: "src", Type: &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: arrow.BinaryTypes.String}},
		{Name: "dst", Type: arrow.PrimitiveTypes.Int64, Nullable: true},
		{Name: "op", Type: arrow.BinaryTypes.String, Nullable: true},
	}, nil)
	var stream bytes.Buffer
	w := ipc.NewWriter(&stream, ipc.WithSchema(columns))
	for _, rows := range batches {
		record, _, err := array.RecordFromJSON(memory.DefaultAllocator, columns, strings.NewReader(rows))
		if err != nil {
			t.Fatal(err)
		}
		if err := w.Write(record); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return stream.Bytes()
}

func TestArrow(t *testing.T) {
	const good = `[{"src":"a","dst":10},{"src":"b","dst":20,"op":"remove"}]`
	message := string(arrowMessage(t, good, `[{"src":"c","dst":30}]`))
	run(t, "arrow", schema.Mapping{},
		example{"", message, "+a>10 -b>20 +c>30"},
		example{"", string(arrowMessage(t)), ""},
		example{"", message[:len(message)-20], "bad: cut short"},
		example{"", string(arrowMessage(t, good, `[{"src":"c"}]`)), `bad: row 3 of the message: field "dst": it is null`})
	run(t, "arrow", schema.Mapping{Src: "key", Dst: "1"}, example{"k", message, "+k>a -k>b +k>c"})
	run(t, "arrow", schema.Mapping{Src: "user"}, example{"", message, `bad: the message has "src", "dst", "op"`})
}
