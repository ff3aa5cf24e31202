package arrowrows

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

var (
	text = arrow.BinaryTypes.String

	// columns has two rows of each type, and the cells at a path within them.
	columns = []struct {
		kind              arrow.DataType
		rows, inner, want string
	}{
		{text, `["é",null]`, "", "text é,null "},
		{arrow.BinaryTypes.LargeString, `["a",""]`, "", "text a,text "},
		{arrow.BinaryTypes.StringView, `["a","longer than twelve"]`, "", "text a,text longer than twelve"},
		{arrow.BinaryTypes.Binary, `["YQ==",null]`, "", "text a,null "},
		{arrow.PrimitiveTypes.Int8, `[-1,null]`, "", "a number -1,null "},
		{arrow.PrimitiveTypes.Uint64, `["18446744073709551615",0]`, "", "a number 18446744073709551615,a number 0"},
		{arrow.PrimitiveTypes.Float32, `[0.1,7]`, "", "a number 0.1,a number 7"},
		{&arrow.Decimal128Type{Precision: 9, Scale: 2}, `["-4.50","70"]`, "", "a number -4.5,a number 70"},
		{arrow.FixedWidthTypes.Boolean, `[true,false]`, "", "a boolean true,a boolean false"},
		{arrow.FixedWidthTypes.Timestamp_ms, `[5,null]`, "", "a time 5000,null "},
		{arrow.FixedWidthTypes.Date32, `[1,0]`, "", "a time 86400000000,a time 0"},
		{arrow.Null, `[null,null]`, "", "null ,null "},
		{&arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: text}, `[null,"a"]`, "", "null ,text a"},
		{arrow.RunEndEncodedOf(arrow.PrimitiveTypes.Int32, text), `["a","a"]`, "", "text a,text a"},
		{arrow.StructOf(arrow.Field{Name: "a.b", Type: text}), `[{"a.b":"x"},null]`, ".a.b", "text x,null "},
		{arrow.ListOf(text), `[["a"],["b","c"]]`, "[1]", "missing ,text c"},
		{arrow.MapOf(text, text), `[[{"key":"j","value":"a"}],[{"key":"k","value":"b"}]]`, ".k", "missing ,text b"},
		{text, `["a","b"]`, ".nothing", "missing ,missing "},
	}
)

// sample returns a record of all the columns, and the path of each.
func sample(t testing.TB) (record arrow.Record, paths []string) {
	var fields []arrow.Field
	var arrays []arrow.Array
	for i, c := range columns {
		a, _, err := array.FromJSON(memory.DefaultAllocator, c.kind, strings.NewReader(c.rows))
		must(t, err)
		fields, arrays = append(fields, arrow.Field{Name: fmt.Sprint("c", i), Type: c.kind, Nullable: true}), append(arrays, a)
		paths = append(paths, fields[i].Name+c.inner)
	}
	return array.NewRecord(arrow.NewSchema(fields, nil), arrays, 2), paths
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func asStream(t testing.TB, record arrow.Record, options ...ipc.Option) []byte {
	var stream bytes.Buffer
	w := ipc.NewWriter(&stream, append(options, ipc.WithSchema(record.Schema()))...)
	must(t, errors.Join(w.Write(record), w.Close()))
	return stream.Bytes()
}

func asFile(t testing.TB, record arrow.Record) []byte {
	f, err := os.Create(filepath.Join(t.TempDir(), "edges.arrow"))
	must(t, err)
	w, err := ipc.NewFileWriter(f, ipc.WithSchema(record.Schema()))
	must(t, err)
	must(t, errors.Join(w.Write(record), w.Close(), f.Close()))
	data, err := os.ReadFile(f.Name())
	must(t, err)
	return data
}

// read returns the first few cells of each batch, by path.
func read(r io.Reader, paths []string) ([][]string, error) {
	got := make([][]string, len(paths))
	for record, err := range Records(r) {
		if err != nil {
			return nil, err
		}
		rows, err := Bind(record, paths)
		if err != nil {
			return nil, err
		}
		for i := range min(int(record.NumRows()), 10) {
			cells, err := rows.Row(i)
			if err != nil {
				return nil, err
			}
			for j, cell := range cells {
				if cell.Kind == value.Instant {
					cell.Text = fmt.Append(nil, cell.Micros)
				}
				got[j] = append(got[j], fmt.Sprintf("%s %s", cell.Kind, cell.Text))
			}
		}
	}
	return got, nil
}

func TestEveryColumnType(t *testing.T) {
	record, paths := sample(t)
	stream := asStream(t, record)
	for name, data := range map[string][]byte{
		"stream": stream, "no end marker": stream[:len(stream)-8], "file": asFile(t, record),
		"zstd": asStream(t, record, ipc.WithZstd()), "lz4": asStream(t, record, ipc.WithLZ4()),
	} {
		got, err := read(bytes.NewReader(data), paths)
		must(t, err)
		for i, c := range columns {
			if strings.Join(got[i], ",") != c.want {
				t.Errorf("%s, %s: got %q, want %q", name, c.kind, got[i], c.want)
			}
		}
	}
	if got, err := read(bytes.NewReader(slices.Concat(stream, stream)), paths); err != nil || len(got[0]) != 4 {
		t.Errorf("two streams: %v, %v", got, err)
	}
}

func TestAFileCutAnywhereIsRefused(t *testing.T) {
	record, paths := sample(t)
	data := asFile(t, record)
	for n := 0; n < len(data); n += 4 {
		if _, err := read(bytes.NewReader(data[:n]), paths); !errors.Is(err, schema.ErrData) {
			t.Fatalf("%d of %d bytes: %v", n, len(data), err)
		}
	}
}

func TestAReadErrorIsNotBadData(t *testing.T) {
	record, paths := sample(t)
	data := asStream(t, record)
	for n := 0; n <= len(data); n += 8 {
		_, err := read(io.MultiReader(bytes.NewReader(data[:n]), iotest.ErrReader(os.ErrClosed)), paths)
		if !errors.Is(err, os.ErrClosed) || errors.Is(err, schema.ErrData) {
			t.Fatalf("after %d bytes: %v", n, err)
		}
	}
}

// Without checkMessage, some of these counts end the process for want of memory.
func TestHugeCountsAreHarmless(t *testing.T) {
	record, paths := sample(t)
	data := asStream(t, record)
	for at := 0; at < len(data); at += 4 {
		changed := slices.Clone(data)
		copy(changed[at:], "\xff\xff\xff\x7f")
		if _, err := read(bytes.NewReader(changed), paths); err != nil && !errors.Is(err, schema.ErrData) {
			t.Fatalf("at byte %d: %v", at, err)
		}
	}
}

func FuzzRecords(f *testing.F) {
	record, paths := sample(f)
	f.Add(asStream(f, record))
	f.Add(asStream(f, record, ipc.WithZstd()))
	f.Add(asFile(f, record))
	f.Fuzz(func(t *testing.T, data []byte) {
		if _, err := read(bytes.NewReader(data), paths); err != nil && !errors.Is(err, schema.ErrData) {
			t.Fatal(err)
		}
	})
}
