// Package arrowrows reads Arrow IPC data as rows for value.Rules. The Arrow
// library trusts its input, so this package checks sizes before the library
// allocates by them, and turns its panics into errors.
package arrowrows

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// column reads the cell of one row. Its text is valid until the next call.
type column func(row int) value.Cell

// Rows is a record batch, seen through a list of paths.
type Rows struct {
	columns []column // nil where the batch has no such column
	cells   []value.Cell
}

// Bind finds each path in record: a column's name, its number from 1, or a
// dotted path through structs, lists and maps. The cells of a path that is empty
// or not found are Missing.
func Bind(record arrow.Record, paths []string) (rows *Rows, err error) {
	defer catch(&err)
	rows = &Rows{columns: make([]column, len(paths)), cells: make([]value.Cell, len(paths))}
	fields := record.Schema().Fields()
	for i, path := range paths {
		if path == "" {
			continue
		}
		parts := jsonpath.Split(path)
		if record.Schema().HasField(path) {
			parts = []string{path}
		}
		found := members(fields, record.Column, parts)
		if n, err := strconv.Atoi(path); len(found) == 0 && err == nil && 1 <= n && n <= len(fields) {
			found = append(found, find(fields[n-1], record.Column(n-1), nil))
		}
		if len(found) > 1 {
			return nil, schema.DataErrorf("%d columns are named %q; give %s a column number", len(found), path, value.Flag(i))
		}
		if len(found) == 1 {
			rows.columns[i] = found[0]
		}
	}
	return rows, nil
}

// Row returns a cell for each path, valid until the next call. An error means
// that the batch is damaged.
func (r *Rows) Row(row int) (cells []value.Cell, err error) {
	defer catch(&err)
	for i, read := range r.columns {
		r.cells[i] = (value.Cell{})
		if read != nil {
			r.cells[i] = read(row)
		}
	}
	return r.cells, nil
}

// members returns every column that parts lead to. A name may itself hold dots.
func members(fields []arrow.Field, values func(int) arrow.Array, parts []string) (found []column) {
	for n := range parts {
		name := strings.Join(parts[:n+1], ".")
		for i, field := range fields {
			if field.Name != name {
				continue
			}
			if c := find(field, values(i), parts[n+1:]); c != nil {
				found = append(found, c)
			}
		}
	}
	return found
}

// find follows parts from a, and returns nil when they lead nowhere.
func find(field arrow.Field, a arrow.Array, parts []string) column {
	var read column
	switch a := a.(type) {
	case array.ExtensionArray:
		return find(field, a.Storage(), parts)
	case *array.Dictionary:
		read = through(find(field, a.Dictionary(), parts), a.GetValueIndex)
	case *array.RunEndEncoded:
		return through(find(field, a.Values(), parts), a.GetPhysicalIndex)
	default:
		if len(parts) == 0 {
			read = scalar(field, a)
		} else {
			read = inside(a, parts)
		}
	}
	if read == nil || len(a.NullBitmapBytes()) == 0 {
		return read
	}
	return func(row int) value.Cell {
		if a.IsNull(row) {
			return value.Cell{Kind: value.Null}
		}
		return read(row)
	}
}

func inside(a arrow.Array, parts []string) column {
	switch a := a.(type) {
	case *array.Struct:
		if found := members(a.DataType().(*arrow.StructType).Fields(), a.Field, parts); len(found) == 1 {
			return found[0]
		}
	case *array.Map:
		keys := find(arrow.Field{}, a.Keys(), nil)
		return through(find(arrow.Field{}, a.Items(), parts[1:]), func(row int) int {
			for i, end := a.ValueOffsets(row); i < end; i++ {
				if string(keys(int(i)).Text) == parts[0] {
					return int(i)
				}
			}
			return nowhere
		})
	case array.ListLike:
		if parts[0] == "*" {
			return elements(a, find(arrow.Field{}, a.ListValues(), parts[1:]))
		}
		if index, err := strconv.ParseUint(parts[0], 10, 31); err == nil {
			return through(find(arrow.Field{}, a.ListValues(), parts[1:]), func(row int) int {
				if start, end := a.ValueOffsets(row); int64(index) < end-start {
					return int(start) + int(index)
				}
				return nowhere
			})
		}
	}
	return nil
}

// elements reads a row's whole list as a JSON array, for a jsonpath.FanOut.
func elements(a array.ListLike, values column) column {
	if values == nil {
		return nil
	}
	return formatted(value.Array, func(text []byte, row int) []byte {
		text = append(text, '[')
		for i, end := a.ValueOffsets(row); i < end; i++ {
			if len(text) > value.MaxMessage {
				panic("a list is too long") // for catch
			}
			text = jsonpath.AppendElement(text, values(int(i)))
		}
		return append(text, ']')
	})
}

const nowhere = math.MinInt

// through reads values at the position that index gives for a row.
func through(values column, index func(row int) int) column {
	if values == nil {
		return nil
	}
	return func(row int) value.Cell {
		if i := index(row); i != nowhere {
			return values(i)
		}
		return value.Cell{}
	}
}

func scalar(field arrow.Field, a arrow.Array) column {
	if appendNumber := numbers(a); appendNumber != nil {
		return formatted(value.Number, appendNumber)
	}
	switch a := a.(type) {
	case interface{ Value(int) string }:
		return func(row int) value.Cell {
			text := a.Value(row)
			return value.Cell{Kind: value.Text, Text: unsafe.Slice(unsafe.StringData(text), len(text))}
		}
	case interface{ Value(int) []byte }:
		if slices.Contains(field.Metadata.Values(), "arrow.uuid") {
			return formatted(value.Text, func(text []byte, row int) []byte { return value.AppendUUID(text, a.Value(row)) })
		}
		return func(row int) value.Cell { return value.Cell{Kind: value.Text, Text: a.Value(row)} }
	case *array.Boolean:
		return formatted(value.Bool, func(text []byte, row int) []byte { return strconv.AppendBool(text, a.Value(row)) })
	case *array.Timestamp:
		return instants(a.Value, value.Unit(a.DataType().(*arrow.TimestampType).Unit.Multiplier()))
	case *array.Date32:
		return instants(a.Value, value.Days)
	case *array.Date64:
		return instants(a.Value, value.Millis)
	case *array.Null:
		return constant(value.Null)
	case array.ListLike:
		return constant(value.Array)
	default:
		return constant(value.Object)
	}
}

// numbers returns what writes a's values in decimal, or nil if they are not numbers.
func numbers(a arrow.Array) func(text []byte, row int) []byte {
	switch a := a.(type) {
	case *array.Int8:
		return integers(a.Value)
	case *array.Int16:
		return integers(a.Value)
	case *array.Int32:
		return integers(a.Value)
	case *array.Int64:
		return integers(a.Value)
	case *array.Uint8:
		return integers(a.Value)
	case *array.Uint16:
		return integers(a.Value)
	case *array.Uint32:
		return integers(a.Value)
	case *array.Uint64:
		return func(text []byte, row int) []byte { return strconv.AppendUint(text, a.Value(row), 10) }
	case *array.Float16:
		return func(text []byte, row int) []byte { return value.AppendFloat(text, float64(a.Value(row).Float32()), 32) }
	case *array.Float32:
		return func(text []byte, row int) []byte { return value.AppendFloat(text, float64(a.Value(row)), 32) }
	case *array.Float64:
		return func(text []byte, row int) []byte { return value.AppendFloat(text, a.Value(row), 64) }
	case *array.Decimal128:
		scale := int(a.DataType().(*arrow.Decimal128Type).Scale)
		return func(text []byte, row int) []byte { return value.AppendDecimal(text, a.Value(row).BigInt(), scale) }
	case *array.Decimal256:
		scale := int(a.DataType().(*arrow.Decimal256Type).Scale)
		return func(text []byte, row int) []byte { return value.AppendDecimal(text, a.Value(row).BigInt(), scale) }
	}
	return nil
}

func integers[T int8 | int16 | int32 | int64 | uint8 | uint16 | uint32](at func(int) T) func([]byte, int) []byte {
	return func(text []byte, row int) []byte { return strconv.AppendInt(text, int64(at(row)), 10) }
}

func formatted(kind value.Kind, appendText func(text []byte, row int) []byte) column {
	var text []byte
	return func(row int) value.Cell {
		text = appendText(text[:0], row)
		return value.Cell{Kind: kind, Text: text}
	}
}

func instants[T ~int32 | ~int64](at func(int) T, unit value.Unit) column {
	return func(row int) value.Cell {
		micros, err := value.Epoch(int64(at(row)), unit)
		if err != nil {
			micros = math.MaxInt64 // which the rules refuse
		}
		return value.Cell{Kind: value.Instant, Micros: micros}
	}
}

func constant(kind value.Kind) column {
	return func(int) value.Cell { return value.Cell{Kind: kind} }
}

// catch turns a panic into an error. It must be deferred directly.
func catch(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(fmt.Errorf("%v", cause))
	}
}

func damaged(cause error) error {
	return schema.DataErrorf("the Arrow data is damaged or of an unsupported kind: %w", cause)
}
