package columnar

import (
	"encoding/binary"
	"slices"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// Values is strings or 64-bit integers, encoded once for all the columns that refer to them.
type Values struct {
	data   []byte
	start  []int // where each value starts in data, and the end of the last
	text   bool
	sorted bool
}

const (
	lengthBytes = 4 // before each string
	// shortValue is the size that is copied in one move, whatever follows the value.
	shortValue = 16
)

// Texts encodes strings.
func Texts(texts []string) *Values {
	size := shortValue
	for _, text := range texts {
		size += lengthBytes + len(text)
	}
	v := &Values{data: make([]byte, 0, size), start: make([]int, len(texts)+1), text: true, sorted: slices.IsSorted(texts)}
	for i, text := range texts {
		v.data = appendText(v.data, text)
		v.start[i+1] = len(v.data)
	}
	v.data = v.data[:size]
	return v
}

func appendText[T string | []byte](dst []byte, text T) []byte {
	return append(binary.LittleEndian.AppendUint32(dst, uint32(len(text))), text...)
}

// Integers encodes 64-bit integers.
func Integers(integers []int64) *Values {
	v := &Values{data: slices.Concat(plain(integers...), make([]byte, shortValue)), start: make([]int, len(integers)+1), sorted: slices.IsSorted(integers)}
	for i := range v.start {
		v.start[i] = 8 * i
	}
	return v
}

// Len is the number of values.
func (v *Values) Len() int { return len(v.start) - 1 }

func (v *Values) column(name string) Column {
	element := leaf(name, format.Int64)
	if v.text {
		element = leaf(name, format.ByteArray)
		element.ConvertedType, element.LogicalType = thrift.New(deprecated.UTF8), format.LogicalType{Value: &format.StringType{}}
	}
	return Column{elements: []format.SchemaElement{element}, codec: format.Snappy}
}

// bounds takes the indexes of the first and the last value that a column has.
func (v *Values) bounds(first, last int) ([]byte, []byte) {
	if !v.sorted {
		return nil, nil
	}
	skip := 0
	if v.text {
		skip = lengthBytes
	}
	return v.data[v.start[first]+skip : v.start[first+1]], v.data[v.start[last]+skip : v.start[last+1]]
}

// Range is a column of the values from lo to hi.
func (v *Values) Range(name string, lo, hi int) Column {
	c := v.column(name)
	c.page = func(_ *[]byte, first int) (page, error) {
		start := v.start[lo+first : hi+1]
		rows, _ := slices.BinarySearch(start[:len(start)-1], start[0]+pageBytes)
		return page{rows: rows, values: rows, data: v.data[start[0]:start[rows]], lasting: true}, nil
	}
	c.bounds = func() ([]byte, []byte) { return v.bounds(lo, hi-1) }
	return c
}

// Pick is a column of the values at the given indexes.
func (v *Values) Pick(name string, indexes []int32) Column {
	c := v.column(name)
	c.page = func(scratch *[]byte, first int) (page, error) {
		var rows int
		*scratch, rows = v.gather(*scratch, indexes[first:])
		return page{rows: rows, values: rows, data: *scratch}, nil
	}
	c.bounds = func() ([]byte, []byte) {
		first, last := extremes(indexes)
		return v.bounds(int(first), int(last))
	}
	return c
}

// gather fills dst with a page of the values at the first indexes, and says how many.
func (v *Values) gather(dst []byte, indexes []int32) ([]byte, int) {
	dst = dst[:0]
	for rows, i := range indexes {
		if len(dst) >= pageBytes {
			return dst, rows
		}
		from, to := v.start[i], v.start[i+1]
		if end := len(dst); to-from <= shortValue && end+shortValue <= cap(dst) {
			*(*[shortValue]byte)(dst[end : end+shortValue]) = *(*[shortValue]byte)(v.data[from:])
			dst = dst[:end+to-from]
		} else {
			dst = append(dst, v.data[from:to]...)
		}
	}
	return dst, len(indexes)
}
