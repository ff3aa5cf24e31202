// Package columnar writes and reads Parquet a column at a time, with settings
// that Spark, DuckDB and pyarrow all accept.
package columnar

import (
	"io"
	"reflect"
	"slices"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress/zstd"
)

var codec = &zstd.Codec{Level: zstd.SpeedFastest}

// Schema is the Parquet schema of the struct Row without the named fields.
func Schema[Row any](without ...string) *parquet.Schema {
	fields := slices.DeleteFunc(reflect.VisibleFields(reflect.TypeFor[Row]()), func(f reflect.StructField) bool {
		return slices.Contains(without, f.Name)
	})
	return parquet.NewSchema("row", parquet.SchemaOf(reflect.New(reflect.StructOf(fields)).Interface()))
}

// Column appends the values of the rows lo to hi to dst.
type Column func(dst []parquet.Value, lo, hi int) []parquet.Value

// Layout is a table's schema and how its rows are grouped.
type Layout struct {
	Schema    *parquet.Schema
	GroupRows int      // rows in a row group, which the writer holds in memory
	BatchRows int      // rows to convert at a time
	NoBounds  []string // the path of a column whose statistics would serve nobody
}

// Writer writes one file.
type Writer struct {
	layout  Layout
	file    *parquet.Writer
	values  []parquet.Value
	rows    int64
	pending int // rows in the open row group
	groups  int
}

// NewWriter starts a file.
func NewWriter(w io.Writer, layout Layout) *Writer {
	return &Writer{layout: layout, file: parquet.NewWriter(w, layout.Schema,
		parquet.DataPageVersion(1),
		parquet.DefaultEncoding(&parquet.Plain),
		parquet.Compression(codec),
		parquet.DataPageStatistics(false),
		parquet.SkipPageBounds(layout.NoBounds...),
		parquet.WriteBufferSize(1<<20),
	)}
}

// Append writes rows, given one Column for each column of the schema. Any
// further Columns are not called.
func (w *Writer) Append(rows int, columns ...Column) error {
	for lo := 0; lo < rows; {
		// Row groups grow in a vast file, since Parquet allows only 32,767.
		groupRows := w.layout.GroupRows << (w.groups / 4096)
		hi := min(rows, lo+w.layout.BatchRows, lo+groupRows-w.pending)
		for i, column := range w.file.ColumnWriters() {
			w.values = columns[i](w.values[:0], lo, hi)
			if _, err := column.WriteRowValues(w.values); err != nil {
				return err
			}
		}
		w.rows += int64(hi - lo)
		if w.pending += hi - lo; w.pending == groupRows {
			if err := w.file.Flush(); err != nil {
				return err
			}
			w.pending = 0
			w.groups++
		}
		lo = hi
	}
	return nil
}

// Close ends the file and returns its number of rows.
func (w *Writer) Close() (int64, error) { return w.rows, w.file.Close() }

// Each is the Column whose value in row i is value(i).
func Each(value func(i int) parquet.Value) Column {
	return func(dst []parquet.Value, lo, hi int) []parquet.Value {
		for i := lo; i < hi; i++ {
			dst = append(dst, value(i))
		}
		return dst
	}
}

// Int32s is the Column of the given values.
func Int32s(values []int32) Column {
	return func(dst []parquet.Value, lo, hi int) []parquet.Value {
		for _, v := range values[lo:hi] {
			dst = append(dst, parquet.Int32Value(v))
		}
		return dst
	}
}

// FloatLists is the Column of required lists, each the next width values.
func FloatLists(values []float32, width int) Column {
	return func(dst []parquet.Value, lo, hi int) []parquet.Value {
		for i := lo; i < hi; i++ {
			if width == 0 {
				dst = append(dst, parquet.Value{})
				continue
			}
			row := values[i*width : (i+1)*width]
			dst = append(dst, parquet.FloatValue(row[0]).Level(0, 1, 0))
			for _, v := range row[1:] {
				dst = append(dst, parquet.FloatValue(v).Level(1, 1, 0))
			}
		}
		return dst
	}
}

// OptionalBytes is the value of a nullable binary column. Only nil is NULL.
func OptionalBytes(b []byte) parquet.Value {
	if b == nil {
		return parquet.Value{}
	}
	return parquet.ByteArrayValue(b).Level(0, 1, 0)
}
