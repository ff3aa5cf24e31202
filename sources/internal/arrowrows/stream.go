package arrowrows

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

const (
	fileMagic    = "ARROW1"
	continuation = "\xff\xff\xff\xff" // starts each message of a stream
)

// Sniff reports whether data starts like an Arrow IPC stream or file.
func Sniff(data []byte) bool {
	return bytes.HasPrefix(data, []byte(continuation)) || bytes.HasPrefix(data, []byte(fileMagic+"\x00\x00"))
}

// Records yields the batches of an IPC file, or of streams one after another,
// without seeking. A batch is valid until the next, unless it is retained. An
// error ends the sequence; it is r's own, or it matches schema.ErrData.
func Records(r io.Reader) iter.Seq2[arrow.Record, error] {
	return func(yield func(arrow.Record, error) bool) {
		s := &stream{in: bufio.NewReader(r)}
		for {
			record, err := s.next()
			if record == nil && err == nil || !yield(record, err) || err != nil {
				return
			}
		}
	}
}

// stream is an ipc.MessageReader that checks each message first, and an
// allocator that limits what one message expands to.
type stream struct {
	memory.GoAllocator
	in        *bufio.Reader
	batches   *ipc.Reader // nil between streams
	started   bool
	isFile    bool
	allocated int
	err       error // the first, as it was before the library wrapped it
}

// next returns nil at the end.
func (s *stream) next() (record arrow.Record, err error) {
	defer catch(&err)
	for s.batches == nil || !s.batches.Next() {
		if s.batches != nil && (s.err != nil || s.batches.Err() != nil) {
			return nil, s.fail(damaged(s.batches.Err()))
		}
		if more, err := s.open(); !more {
			return nil, err
		}
	}
	return s.batches.Record(), nil
}

// open starts the next stream, if there is one.
func (s *stream) open() (bool, error) {
	if s.isFile {
		return false, s.skipFooter()
	}
	head, err := s.in.Peek(len(fileMagic) + 2)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return false, err
	case s.started && len(head) == 0:
		return false, nil
	case !Sniff(head):
		return false, schema.DataErrorf("the bytes %s do not start an Arrow IPC stream or file", value.Quote(head))
	case head[0] == fileMagic[0]:
		s.isFile = true
		_, _ = s.in.Discard(len(head)) // cannot fail after Peek
	}
	s.started = true
	s.batches, err = ipc.NewReaderFromMessageReader(s, ipc.WithAllocator(s))
	if err != nil {
		return false, s.fail(damaged(err))
	}
	return true, nil
}

// skipFooter checks that a file is whole. The footer only repeats its layout.
func (s *stream) skipFooter() error {
	footer, err := io.ReadAll(io.LimitReader(s.in, value.MaxMessage))
	if err != nil {
		return err
	}
	footer, whole := bytes.CutSuffix(footer, []byte(fileMagic))
	if n := len(footer) - 4; !whole || n < 0 || n-int(binary.LittleEndian.Uint32(footer[n:])) >= 8 {
		return schema.DataErrorf("the Arrow file is cut short or damaged: its footer does not follow its last batch")
	}
	return nil
}

func (s *stream) fail(err error) error {
	if s.err == nil {
		s.err = err
	}
	return s.err
}

// Message implements ipc.MessageReader.
func (s *stream) Message() (*ipc.Message, error) {
	head, err := s.in.Peek(len(continuation))
	if len(head) == 0 && errors.Is(err, io.EOF) || s.isFile && err == nil && string(head) != continuation {
		return nil, io.EOF // the end-of-stream marker is optional
	}
	prefix, err := s.read(8)
	if err != nil {
		return nil, err
	}
	if string(prefix[:4]) != continuation {
		return nil, s.fail(damaged(errors.New("a message lacks its marker")))
	}
	meta, err := s.read(int64(binary.LittleEndian.Uint32(prefix[4:])))
	if err != nil {
		return nil, err
	}
	if len(meta) == 0 {
		return nil, io.EOF
	}
	bodyLength, err := checkMessage(meta)
	if err != nil {
		return nil, s.fail(err)
	}
	body, err := s.read(bodyLength)
	if err != nil {
		return nil, err
	}
	s.allocated = 0
	return ipc.NewMessage(memory.NewBufferBytes(meta), memory.NewBufferBytes(body)), nil
}

// read returns n bytes. It allocates as they arrive, since n may be a lie.
func (s *stream) read(n int64) ([]byte, error) {
	if n < 0 || n > value.MaxDecoded {
		return nil, s.fail(errTooLarge)
	}
	data := bytes.NewBuffer(make([]byte, 0, min(n, 4<<20)+bytes.MinRead))
	if _, err := io.CopyN(data, s.in, n); errors.Is(err, io.EOF) {
		return nil, s.fail(schema.DataErrorf("the Arrow data is cut short"))
	} else if err != nil {
		return nil, s.fail(err)
	}
	return data.Bytes()[:n:n], nil
}

var errTooLarge = schema.DataErrorf("an Arrow batch is damaged or larger than the limit of %d MiB; write smaller batches",
	value.MaxDecoded>>20)

// Retain implements ipc.MessageReader. Messages are garbage collected.
func (*stream) Retain() {}

// Release implements ipc.MessageReader.
func (*stream) Release() {}

// Allocate implements memory.Allocator.
func (s *stream) Allocate(size int) []byte {
	s.charge(size)
	return s.GoAllocator.Allocate(size)
}

// Reallocate implements memory.Allocator.
func (s *stream) Reallocate(size int, b []byte) []byte {
	s.charge(max(0, size-len(b)))
	return s.GoAllocator.Reallocate(size, b)
}

func (s *stream) charge(size int) {
	if size < 0 || size > value.MaxDecoded-s.allocated {
		panic(fmt.Sprint(s.fail(errTooLarge))) // an allocator has no other way to refuse
	}
	s.allocated += size
}
