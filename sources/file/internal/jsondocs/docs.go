// Package jsondocs cuts a file into JSON documents: one a line, the elements of
// a top-level array, or indented objects one after another. It finds only where
// they end, and leaves checking them to whoever reads them.
package jsondocs

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"iter"
	"regexp"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/stream"
	"github.com/simrank/simrank/sources/internal/value"
)

// Doc is valid until the next.
type Doc struct {
	Text []byte
	Line int64 // where it starts
}

var (
	// startsDoc passes over ids such as {3F2504E0-4F89} and [deleted].
	startsDoc = regexp.MustCompile(`^(\{\s*(["'}]|$)|\[\s*([\[\]{"]|-?[\d.]+\s*,|$))`)
	spread    = regexp.MustCompile(`^(\[\s*[\[\]{]|\{[ \t]*[\r\n])`)
)

// Sniff reports whether text that starts with head is JSON.
func Sniff(head []byte) bool {
	const enough = 20
	docs, others := 0, 0
	for line := range bytes.FieldsFuncSeq(head, func(r rune) bool { return r == '\n' || r == '\r' }) {
		line = bytes.TrimSpace(line)
		switch {
		case ignored(line):
		case !startsDoc.Match(line):
			others++
		case others == 0:
			return true
		default:
			docs++
		}
		if docs+others == enough {
			break
		}
	}
	return docs > 0 && docs >= others
}

func ignored(line []byte) bool {
	return len(line) == 0 || line[0] == '#' || line[0] == 0x1a || bytes.HasPrefix(line, []byte("//")) || bytes.HasPrefix(line, []byte("```"))
}

// All yields the documents of s. An error ends the sequence.
func All(s stream.Stream) iter.Seq2[Doc, error] {
	return func(yield func(Doc, error) bool) {
		head, err := s.Head()
		switch {
		case err != nil:
		case spread.Match(bytes.TrimSpace(head)):
			err = (&cutter{in: s.Reader, line: 1}).cut(yield)
		default:
			err = eachLine(stream.NewLines(s.Reader), yield)
		}
		if err != nil {
			yield(Doc{}, err)
		}
	}
}

func eachLine(lines *stream.Lines, yield func(Doc, error) bool) error {
	for line, ok := lines.Next(); ok; line, ok = lines.Next() {
		line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte(stream.BOM)))
		if !ignored(line) && !yield(Doc{line, lines.Number}, nil) {
			return nil
		}
	}
	return lines.Err()
}

// cutter finds documents by their brackets, so an array may be one line of any length.
type cutter struct {
	in   *bufio.Reader
	line int64
	last byte
	text []byte
}

func (c *cutter) next() (byte, error) {
	b, err := c.in.ReadByte()
	if b == '\r' || b == '\n' && c.last != '\r' {
		c.line++
	}
	c.last = b
	return b, err
}

func (c *cutter) cut(yield func(Doc, error) bool) error {
	for inArray := false; ; {
		b, err := c.next()
		switch {
		case errors.Is(err, io.EOF) && !inArray:
			return nil
		case err != nil:
			return cutShort(err)
		case b == ' ' || b == '\t' || b == '\r' || b == '\n' || b == ',', !inArray && bytes.IndexByte([]byte(stream.BOM), b) >= 0:
		case b == '[' && !inArray, b == ']' && inArray:
			inArray = !inArray
		case b == '{' || b == '[':
			line := c.line
			if err := c.document(b); err != nil {
				return err
			}
			if !yield(Doc{c.text, line}, nil) {
				return nil
			}
		default:
			return schema.DataErrorf("line %d: found %s where a JSON object should start", c.line, value.Quote([]byte{b}))
		}
	}
}

// document reads up to the bracket that matches first.
func (c *cutter) document(first byte) error {
	c.text = append(c.text[:0], first)
	line, inString, escaped := c.line, false, false
	for depth := 1; depth > 0; {
		b, err := c.next()
		switch {
		case err != nil:
			return cutShort(err)
		case len(c.text) == value.MaxLine:
			return schema.DataErrorf("the JSON value at line %d is longer than the limit of %d MiB", line, value.MaxLine>>20)
		case inString:
			inString, escaped = escaped || b != '"', !escaped && b == '\\'
		case b == '"':
			inString = true
		case b == '{' || b == '[':
			depth++
		case b == '}' || b == ']':
			depth--
		}
		c.text = append(c.text, b)
	}
	return nil
}

func cutShort(err error) error {
	if errors.Is(err, io.EOF) {
		return schema.DataErrorf("the JSON is cut short: it ends before its last bracket")
	}
	return err
}
