package parquetrows

import (
	"math"
	"math/big"
	"strconv"

	"github.com/apache/arrow/go/v17/arrow/float16"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/simrank/simrank/sources/internal/value"
)

type convert func(parquet.Value) value.Cell

func logicalType(c *parquet.Column) format.LogicalTypeValue {
	if t := c.Type().LogicalType(); t != nil {
		return t.Value
	}
	return nil
}

// converter returns what reads c's values. A cell's text is valid until the next call.
func (f *File) converter(c *parquet.Column) convert {
	present := byLogicalType(c)
	if f.isFloat16(c) {
		present = formatted(value.Number, func(text []byte, v parquet.Value) []byte {
			return value.AppendFloat(text, float64(float16.FromLEBytes(v.ByteArray()).Float32()), 32)
		})
	}
	if present == nil {
		present = byPhysicalType(c)
	}
	return func(v parquet.Value) value.Cell {
		if v.IsNull() {
			return value.Cell{Kind: value.Null}
		}
		return present(v)
	}
}

// isFloat16 looks in the footer, since the library drops this type.
func (f *File) isFloat16(c *parquet.Column) bool {
	leaves := 0
	for _, element := range f.file.Metadata().Schema {
		if !element.Type.Valid {
			continue
		}
		leaves++
		if leaves > c.Index() {
			_, is := element.LogicalType.Value.(*format.Float16Type)
			return is
		}
	}
	return false
}

func byLogicalType(c *parquet.Column) convert {
	switch t := logicalType(c).(type) {
	case *format.NullType:
		return func(parquet.Value) value.Cell { return value.Cell{Kind: value.Null} }
	case *format.DateType:
		return func(v parquet.Value) value.Cell { return instant(integer(v), value.Days) }
	case *format.TimestampType:
		unit := value.Unit(t.Unit.Value.Duration())
		return func(v parquet.Value) value.Cell { return instant(integer(v), unit) }
	case *format.UUIDType:
		return formatted(value.Text, func(text []byte, v parquet.Value) []byte { return value.AppendUUID(text, v.ByteArray()) })
	case *format.DecimalType:
		var unscaled big.Int
		return formatted(value.Number, func(text []byte, v parquet.Value) []byte {
			if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
				return value.AppendDecimal(text, unscaled.SetInt64(integer(v)), int(t.Scale))
			}
			return value.AppendUnscaled(text, v.ByteArray(), int(t.Scale))
		})
	case *format.IntType:
		if !t.IsSigned {
			return formatted(value.Number, appendUnsigned)
		}
	}
	return nil
}

func byPhysicalType(c *parquet.Column) convert {
	switch c.Type().Kind() {
	case parquet.Boolean:
		return formatted(value.Bool, func(text []byte, v parquet.Value) []byte { return strconv.AppendBool(text, v.Boolean()) })
	case parquet.Int32, parquet.Int64:
		return formatted(value.Number, func(text []byte, v parquet.Value) []byte { return strconv.AppendInt(text, integer(v), 10) })
	case parquet.Float:
		return formatted(value.Number, func(text []byte, v parquet.Value) []byte { return value.AppendFloat(text, float64(v.Float()), 32) })
	case parquet.Double:
		return formatted(value.Number, func(text []byte, v parquet.Value) []byte { return value.AppendFloat(text, v.Double(), 64) })
	case parquet.Int96:
		return int96Time
	default:
		return func(v parquet.Value) value.Cell { return value.Cell{Kind: value.Text, Text: v.ByteArray()} }
	}
}

func formatted(kind value.Kind, appendText func([]byte, parquet.Value) []byte) convert {
	var text []byte
	return func(v parquet.Value) value.Cell {
		text = appendText(text[:0], v)
		return value.Cell{Kind: kind, Text: text}
	}
}

func integer(v parquet.Value) int64 {
	if v.Kind() == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func appendUnsigned(text []byte, v parquet.Value) []byte {
	if v.Kind() == parquet.Int32 {
		return strconv.AppendUint(text, uint64(v.Uint32()), 10)
	}
	return strconv.AppendUint(text, v.Uint64(), 10)
}

func instant(count int64, unit value.Unit) value.Cell {
	micros, err := value.Epoch(count, unit)
	if err != nil {
		micros = math.MaxInt64 // which the rules refuse
	}
	return value.Cell{Kind: value.Instant, Micros: micros}
}

// int96Time reads what Spark and Impala write: nanoseconds into the day, and then the Julian day.
func int96Time(v parquet.Value) value.Cell {
	const epochDay = 2440588
	words := v.Int96()
	cell := instant(int64(words[2])-epochDay, value.Days)
	if cell.Micros != math.MaxInt64 {
		cell.Micros += (int64(words[1])<<32 | int64(words[0])) / 1000
	}
	return cell
}
