package file

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/jsondocs"
	"github.com/simrank/simrank/sources/file/internal/locate"
	"github.com/simrank/simrank/sources/file/internal/parquetrows"
	"github.com/simrank/simrank/sources/file/internal/stream"
	"github.com/simrank/simrank/sources/internal/arrowrows"
)

// input is an open file whose format is known.
type input struct {
	locate.File
	name     string            // for messages
	handle   io.Closer         // nil for standard input
	stored   *io.SectionReader // nil for a pipe
	stream   stream.Stream
	encoding stream.Encoding

	empty bool
	graph string // what it declares itself to be
	read  func(*writer) error
}

func (s *settings) displayName(f locate.File) string {
	if f.Path == locate.Stdin {
		return cmp.Or(s.StdinName, "standard input")
	}
	return f.Path
}

func (s *settings) open(f locate.File) (*input, error) {
	in, r := &input{File: f, name: s.displayName(f)}, s.Stdin
	if f.Path != locate.Stdin {
		handle, err := f.Open()
		if err != nil {
			return nil, err
		}
		in.handle, in.stored, r = handle, handle.Stored, handle
	}
	var err error
	in.stream, err = stream.Decompress(r)
	if err == nil {
		err = in.detect(s)
	}
	if err != nil {
		in.close()
		return nil, in.locate(err)
	}
	return in, nil
}

// detect goes by the content, since names mislead.
func (in *input) detect(s *settings) error {
	head, err := in.stream.Head()
	if err != nil {
		return err
	}
	var format string
	switch extension := strings.ToLower(filepath.Ext(in.Path)); {
	case len(head) == 0 && in.stream.Compression == "" && slices.Contains([]string{".gz", ".zst", ".bz2", ".parquet", ".arrow"}, extension):
		return schema.DataErrorf("it is empty, and a %s file never is, so it was cut short", extension)
	case parquetrows.Sniff(head):
		format, in.read = "parquet", in.readParquet
	case arrowrows.Sniff(head):
		format, in.read = "arrow", in.readArrow
	case len(head) > 0 && (s.Format == "parquet" || s.Format == "arrow"):
		return schema.DataErrorf("it does not start like a file of --format %s", s.Format)
	default:
		if err := stream.CheckMagic(head); err != nil {
			return err
		}
		return in.detectText(s)
	}
	if s.Format != "" && s.Format != format {
		return schema.UsageErrorf("--format is %s, but the file is %s", s.Format, format)
	}
	return nil
}

func (in *input) detectText(s *settings) (err error) {
	in.stream, in.encoding, err = stream.Decode(in.stream, s.encoding)
	if err != nil {
		return err
	}
	head, err := in.stream.Head()
	if err != nil {
		return err
	}
	if err := stream.CheckText(head); err != nil {
		return err
	}
	in.empty = len(bytes.TrimSpace(head)) == 0 && len(head) < in.stream.Size()
	if s.Format == "jsonl" || s.Format == "" && s.table.Separator == "" && jsondocs.Sniff(head) {
		in.read = in.readJSON
		return nil
	}
	return in.detectTable(s)
}

func (in *input) readInto(w *writer) error {
	if in.empty {
		return nil
	}
	return in.locate(in.read(w))
}

// locate adds the file's name to an error.
func (in *input) locate(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", in.name, err)
}

func (in *input) close() {
	if in.handle != nil {
		_ = in.handle.Close() // it was only read
	}
}
