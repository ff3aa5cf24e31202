package stream

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/zstd"

	"github.com/simrank/simrank/schema"
)

// FuzzLines compares Lines with a regular expression, whatever the size of the
// reads and wherever it looks ahead.
func FuzzLines(f *testing.F) {
	f.Add("a\r\nb\rc\n\n\r\r\nd\r", uint8(2))
	f.Add(strings.Repeat("a line of text\r\n", 10_000)+"end", uint8(3))
	lineEnd := regexp.MustCompile("\r\n|\r|\n")
	f.Fuzz(func(t *testing.T, text string, ahead uint8) {
		want := lineEnd.Split(text, -1)
		if want[len(want)-1] == "" {
			want = want[:len(want)-1]
		}
		for _, r := range []io.Reader{strings.NewReader(text), iotest.DataErrReader(iotest.OneByteReader(strings.NewReader(text)))} {
			var got []string
			lines := NewLines(r)
			for line, ok := lines.Next(); ok; line, ok = lines.Next() {
				got = append(got, string(line))
				lines.Ahead(func([]byte) bool { return lines.Number < int64(len(got)+int(ahead)) })
			}
			if !slices.Equal(got, want) || lines.Number != int64(len(want)) || lines.Err() != nil {
				t.Fatalf("got %d lines %.50q (error: %v), want %.50q", lines.Number, got, lines.Err(), want)
			}
		}
	})
}

func TestExpansionIsLimited(t *testing.T) {
	w, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
	if err != nil {
		t.Fatal(err)
	}
	frame := w.EncodeAll(bytes.Repeat([]byte{'\n'}, 1<<20), nil)
	s, err := Decompress(bytes.NewReader(bytes.Repeat(frame, 2000)))
	if err != nil {
		t.Fatal(err)
	}
	if n, err := io.Copy(io.Discard, s); !errors.Is(err, schema.ErrData) || n > freeBytes+headSize {
		t.Errorf("got %d bytes and the error %v, want a refusal at %d", n, err, freeBytes)
	}
}
