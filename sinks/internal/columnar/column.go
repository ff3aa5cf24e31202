package columnar

import (
	"encoding/binary"
	"math"
	"slices"
	"unsafe"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
	"golang.org/x/sys/cpu"
)

// pageBytes lets a page stay in the processor's cache from one step of its writing to the next.
const pageBytes = 512 << 10

// Column is one column's values in a row group.
type Column struct {
	elements []format.SchemaElement // from the column's name down to its values
	encoding format.Encoding
	codec    format.CompressionCodec
	// page encodes one or more rows from first on. It may use and replace scratch.
	page func(scratch *[]byte, first int) (page, error)
	// bounds returns the least and the greatest value. It is nil, or returns nil, if they are unknown.
	bounds func() (least, greatest []byte)
}

type page struct {
	rows, values, nulls int
	levels              []byte // nil in a compressed page, where they are part of data
	data                []byte
	lasting             bool // data is not scratch
}

func leaf(name string, kind format.Type) format.SchemaElement {
	return format.SchemaElement{Name: name, Type: thrift.New(kind), RepetitionType: thrift.New(format.Required)}
}

type number interface {
	int32 | int64 | float32 | float64
}

func kindOf[T number]() format.Type {
	switch any(T(0)).(type) {
	case int32:
		return format.Int32
	case int64:
		return format.Int64
	case float32:
		return format.Float
	}
	return format.Double
}

// plain returns the bytes of numbers as Parquet stores them, if possible without a copy.
func plain[T number](values ...T) []byte {
	size := int(unsafe.Sizeof(T(0)))
	data := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), size*len(values))
	if cpu.IsBigEndian {
		data = slices.Clone(data)
		for value := range slices.Chunk(data, size) {
			slices.Reverse(value)
		}
	}
	return data
}

// Numbers is a column of numbers as they are, for those that would not compress.
func Numbers[T number](name string, values []T) Column {
	return Column{
		elements: []format.SchemaElement{leaf(name, kindOf[T]())},
		page: func(_ *[]byte, first int) (page, error) {
			rows := min(len(values)-first, pageBytes/int(unsafe.Sizeof(T(0))))
			return page{rows: rows, values: rows, data: plain(values[first : first+rows]...), lasting: true}, nil
		},
		bounds: func() ([]byte, []byte) { return numberBounds(values) },
	}
}

func numberBounds[T number](values []T) ([]byte, []byte) {
	least, greatest := extremes(values)
	if math.IsNaN(float64(least)) {
		return nil, nil
	}
	// The format wants a bound of zero to cover both of a float's zeros.
	if least == 0 {
		least = T(math.Copysign(0, -1))
	}
	if greatest == 0 {
		greatest = 0
	}
	return plain(least), plain(greatest)
}

// extremes returns NaN if any value is. The built-in min and max are several times slower on floats.
func extremes[T number](values []T) (least, greatest T) {
	least, greatest = values[0], values[0]
	for _, v := range values {
		if within := v >= least && v <= greatest; !within {
			least, greatest = min(least, v), max(greatest, v)
		}
	}
	return least, greatest
}

// Repetitive is a column of numbers that compress well.
func Repetitive[T number](name string, values []T) Column {
	c := Numbers(name, values)
	c.codec = format.Snappy
	return c
}

// Rising is a column of numbers that mostly rise. It stores their differences.
func Rising(name string, values []int32) Column {
	c := Numbers(name, values)
	c.encoding = format.DeltaBinaryPacked
	c.page = func(scratch *[]byte, first int) (p page, err error) {
		rows := min(len(values)-first, pageBytes/4)
		*scratch, err = parquet.DeltaBinaryPacked.EncodeInt32(*scratch, values[first:first+rows])
		return page{rows: rows, values: rows, data: *scratch}, err
	}
	return c
}

// Vectors is a column of lists, each of the next width values.
func Vectors(name string, values []float32, rows, width int) Column {
	full := max(1, pageBytes/4/max(1, width))
	return Column{
		elements: []format.SchemaElement{
			{
				Name: name, RepetitionType: thrift.New(format.Required), NumChildren: thrift.New[int32](1),
				ConvertedType: thrift.New(deprecated.List), LogicalType: format.LogicalType{Value: &format.ListType{}},
			},
			{Name: "list", RepetitionType: thrift.New(format.Repeated), NumChildren: thrift.New[int32](1)},
			leaf("element", format.Float),
		},
		page: func(_ *[]byte, first int) (page, error) {
			p := page{rows: min(rows-first, full), lasting: true}
			p.values, p.levels, p.data = p.rows*width, listLevels(p.rows, width), plain(values[first*width:(first+p.rows)*width]...)
			if width == 0 {
				p.values, p.nulls = p.rows, p.rows
			}
			return p, nil
		},
	}
}

// listLevels says where each list starts, and then which values are present.
func listLevels(rows, width int) []byte {
	if width == 0 {
		return slices.Repeat(appendLevels(nil, appendRun(nil, rows, 0)), 2)
	}
	starts := slices.Repeat(appendRun(appendRun(nil, 1, 0), width-1, 1), rows)
	return appendLevels(appendLevels(nil, starts), appendRun(nil, rows*width, 1))
}

// appendRun adds a run of one level, in the format's run-length encoding.
func appendRun(runs []byte, length int, level byte) []byte {
	if length == 0 {
		return runs
	}
	return append(binary.AppendUvarint(runs, uint64(length)<<1), level)
}

func appendLevels(dst, runs []byte) []byte {
	return append(binary.LittleEndian.AppendUint32(dst, uint32(len(runs))), runs...)
}

// Blobs is a column of binary values, which are null where they are nil.
func Blobs(name string, values [][]byte) Column {
	element := leaf(name, format.ByteArray)
	element.RepetitionType = thrift.New(format.Optional)
	return Column{
		elements: []format.SchemaElement{element},
		codec:    format.Snappy,
		page: func(scratch *[]byte, first int) (page, error) {
			var p page
			var present []byte
			data := (*scratch)[:0]
			for ; first+p.rows < len(values) && len(data) < pageBytes; p.rows++ {
				if value := values[first+p.rows]; value == nil {
					present, p.nulls = appendRun(present, 1, 0), p.nulls+1
				} else {
					present, data = appendRun(present, 1, 1), appendText(data, value)
				}
			}
			*scratch = data
			p.values, p.data = p.rows, append(appendLevels(nil, present), data...)
			return p, nil
		},
	}
}
