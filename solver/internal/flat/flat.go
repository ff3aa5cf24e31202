// Package flat moves large arrays to and from a stream at the speed of a copy.
//
// Each array is its length in bytes, a checksum of that length, its memory, and
// a checksum of the memory. The byte order is the machine's; all supported ones
// are little-endian.
package flat

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"
	"io"
	"unsafe"

	"github.com/simrank/simrank/internal/base/pages"
)

// ErrDamaged is the error of a stream that is cut short or fails a checksum.
var ErrDamaged = errors.New("the plan is damaged or was written by another version")

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// piece is read and summed while it is still in cache.
const piece = 256 << 10

// Stream either reads or writes, so that one function can describe a format for
// both. After an error it does nothing more.
type Stream struct {
	R     io.Reader
	W     io.Writer
	Bytes int64
	Err   error
}

// Array transfers *s.
func Array[T bool | uint8 | uint16 | int32 | int64 | uint64 | float32](c *Stream, s *[]T) {
	size := int(unsafe.Sizeof(*new(T)))
	length := binary.LittleEndian.AppendUint64(nil, uint64(len(*s)*size))
	c.block(length)
	if c.Err != nil {
		return
	}
	if c.R != nil {
		*s = nil
		if bytes := int(binary.LittleEndian.Uint64(length)); bytes > 0 {
			*s = pages.Make[T](bytes / size)
		}
	}
	c.block(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(*s))), len(*s)*size))
}

// Small transfers the struct that v points to, as JSON.
func Small(c *Stream, v any) {
	var text []byte
	if c.W != nil && c.Err == nil {
		text, c.Err = json.Marshal(v)
	}
	Array(c, &text)
	if c.R != nil && c.Err == nil && json.Unmarshal(text, v) != nil {
		c.Err = ErrDamaged
	}
}

// block transfers data and its checksum.
func (c *Stream) block(data []byte) {
	sum := uint32(1) // so that a run of zeros is not a valid block
	for len(data) > 0 && c.Err == nil {
		part := data[:min(piece, len(data))]
		c.move(part)
		sum, data = crc32.Update(sum, castagnoli, part), data[len(part):]
	}
	stored := binary.LittleEndian.AppendUint32(nil, sum)
	c.move(stored)
	if c.Err == nil && binary.LittleEndian.Uint32(stored) != sum {
		c.Err = ErrDamaged
	}
}

func (c *Stream) move(data []byte) {
	if c.Err != nil {
		return
	}
	var n int
	if c.W != nil {
		n, c.Err = c.W.Write(data)
	} else {
		n, c.Err = io.ReadFull(c.R, data)
		if errors.Is(c.Err, io.EOF) || errors.Is(c.Err, io.ErrUnexpectedEOF) {
			c.Err = ErrDamaged
		}
	}
	c.Bytes += int64(n)
}
