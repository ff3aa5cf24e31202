// Package stream takes a file from its stored bytes to lines of UTF-8 text.
package stream

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

const (
	headSize  = 64 << 10 // bytes that detection may look at
	maxLayers = 2
	// Past freeBytes, data may be at most maxRatio times its compressed size.
	freeBytes = 256 << 20
	maxRatio  = 500
)

// Stream is a reader whose start can be looked at.
type Stream struct {
	*bufio.Reader
	Compression string // empty when there is none
}

func newStream(r io.Reader, compression string) Stream {
	return Stream{bufio.NewReaderSize(r, headSize), compression}
}

// Head returns the first bytes without consuming them.
func (s Stream) Head() ([]byte, error) {
	head, err := s.Peek(headSize)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, err
}

// Decompress unwraps gzip, zstd and bzip2, going by the content. When reading
// fails, the error is r's own or it matches schema.ErrData.
func Decompress(r io.Reader) (Stream, error) {
	stored := &counter{r: r}
	s := newStream(stored, "")
	for layer := 0; ; layer++ {
		head, err := s.Head()
		name := compressionOf(head)
		switch {
		case err != nil || name == "":
			return s, err
		case layer == maxLayers:
			return s, schema.DataErrorf("it is compressed more than %d times over; decompress it first", maxLayers)
		}
		e := &expander{name: name, stored: stored}
		e.r, err = decompressor(name, s)
		if err != nil {
			return s, e.explain(err)
		}
		s = newStream(e, name)
	}
}

func compressionOf(head []byte) string {
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		return "gzip"
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")),
		len(head) > 3 && head[0]&0xf0 == 0x50 && string(head[1:4]) == "\x2a\x4d\x18": // a skippable frame
		return "zstd"
	case len(head) > 9 && string(head[:3]) == "BZh" && (string(head[4:10]) == "1AY&SY" || string(head[4:10]) == "\x17rE8P\x90"):
		return "bzip2"
	}
	return ""
}

func decompressor(name string, s Stream) (io.Reader, error) {
	switch name {
	case "gzip":
		return gzip.NewReader(s.Reader)
	case "zstd":
		// With one decoder there is no goroutine, and so nothing to close.
		return zstd.NewReader(s.Reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(value.MaxDecoded))
	}
	return bzip2.NewReader(s.Reader), nil
}

// counter counts the stored bytes. It repeats its first error, which Peek would swallow.
type counter struct {
	r     io.Reader
	bytes int64
	err   error
}

func (c *counter) Read(p []byte) (n int, err error) {
	if c.err == nil {
		n, c.err = c.r.Read(p)
		c.bytes += int64(n)
	}
	return n, c.err
}

// expander limits a decompressor and explains its errors.
type expander struct {
	r      io.Reader
	name   string
	stored *counter
	bytes  int64
	err    error
}

func (e *expander) Read(p []byte) (n int, err error) {
	if e.err != nil {
		return 0, e.err
	}
	n, err = e.r.Read(p)
	e.bytes += int64(n)
	if e.bytes > max(freeBytes, maxRatio*e.stored.bytes) {
		err = schema.DataErrorf("the %s stream expands more than %d times, which is the limit; "+
			"if that is right, decompress it into standard input (-)", e.name, maxRatio)
	}
	e.err = err
	if err != nil && !errors.Is(err, io.EOF) {
		e.err = e.explain(err)
	}
	return n, e.err
}

func (e *expander) explain(err error) error {
	switch {
	case e.stored.err != nil && !errors.Is(e.stored.err, io.EOF):
		return e.stored.err
	case errors.Is(err, schema.ErrData):
		return err
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return schema.DataErrorf("the %s stream is cut short (truncated after %d bytes); copy or download the file again",
			e.name, e.stored.bytes)
	}
	return schema.DataErrorf("the %s stream is damaged: %v", e.name, err.Error())
}
