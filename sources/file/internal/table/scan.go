package table

import (
	"bytes"
	"errors"
	"regexp"
	"strings"

	"github.com/simrank/simrank/sources/file/internal/stream"
)

// NoComments is the Options.Comment that makes every line a row.
const NoComments = "none"

// scanner yields the records that are neither blank nor plainly comments.
type scanner struct {
	splitter
	lines   *stream.Lines
	comment string

	raw    []byte // the record as it was written
	line   int64  // where it starts
	marked bool   // it starts like a comment, but so may an id
	err    error  // why it could not be split
	joined []byte
}

func newScanner(lines *stream.Lines, separator, comment string) *scanner {
	return &scanner{splitter: splitter{separator: []byte(separator)}, lines: lines, comment: comment}
}

func (s *scanner) scan() bool {
	for {
		line, ok := s.lines.Next()
		if !ok {
			return false
		}
		s.line, s.marked = s.lines.Number, false
		if len(line) == 0 || line[0]-'0' > 9 || s.comment != "" {
			line = bytes.TrimPrefix(line, []byte(stream.BOM)) // files joined by cat have several
			var skip bool
			skip, s.marked = classify(line, s.comment)
			if skip {
				continue
			}
		}
		s.raw = line
		s.err = s.split(line)
		if s.err != nil && !s.marked {
			s.mend()
		}
		if s.err != nil || len(s.fields) > 1 && len(s.fields[1]) > 0 || !s.hollow() {
			return true
		}
	}
}

// rowCount is the last line that psql and sqlcmd print.
var rowCount = regexp.MustCompile(`^\(\d+ rows?( affected)?\)$`)

// classify tells blank lines and sure comments from those that only start like one.
func classify(line []byte, comment string) (skip, marked bool) {
	line = trim(line)
	switch {
	case len(line) == 0, len(line) == 1 && line[0] == 0x1a: // DOS ends a file with Ctrl-Z
		return true, false
	case comment != "":
		return comment != NoComments && bytes.HasPrefix(line, []byte(comment)), false
	case line[0] == '#' || line[0] == '%' || bytes.HasPrefix(line, []byte("//")):
		rest := bytes.TrimLeft(line, string(line[:1]))
		return len(rest) == 0 || rest[0] == ' ', true
	case line[0] == '(':
		return rowCount.Match(line), false
	case line[0] == '`':
		return bytes.HasPrefix(line, []byte("```")), false
	case strings.IndexByte("-=+|", line[0]) >= 0: // the rule under a printed header
		return len(bytes.Trim(line, "-=+|:, \t")) == 0 && (bytes.Contains(line, []byte("---")) || bytes.Contains(line, []byte("==="))), false
	}
	return false, false
}

// hollow reports whether the record is a blank row or a comment, as a spreadsheet saves them.
func (s *scanner) hollow() bool {
	for i, field := range s.fields {
		if len(field) > 0 && (i > 0 || s.comment != "" || !bytes.HasPrefix(field, []byte("# "))) {
			return false
		}
	}
	return true
}

// mend retries a line with a stray quote: the field may go on in the next lines.
func (s *scanner) mend() {
	s.joined = append(s.joined[:0], s.raw...)
	first, more := len(s.joined), 0
	if errors.Is(s.err, errOpenQuote) {
		tries := 0
		s.lines.Ahead(func(line []byte) bool {
			s.joined, more = append(append(s.joined, '\n'), line...), more+1
			if quotes := bytes.Count(line, []byte{'"'}); quotes == 0 || quotes == 2*bytes.Count(line, []byte(`""`)) {
				return true
			}
			const maxTries = 1000 // each splits the whole record again
			s.err, tries = s.split(s.joined), tries+1
			return errors.Is(s.err, errOpenQuote) && tries < maxTries
		})
	}
	s.raw = s.joined
	// Among tabs, lines that are each a whole row have two stray quotes, and no field that spans them.
	wholeRows := s.separator[0] == '\t' && len(s.fields) > 1 && all(bytes.Split(s.joined, []byte("\n")), func(line []byte) bool {
		return bytes.Count(line, s.separator) == len(s.fields)-1
	})
	if s.err == nil && !wholeRows {
		for range more {
			s.lines.Next()
		}
		return
	}
	s.raw = s.joined[:first]
	// Most programs that write tabs know nothing of quoting.
	s.bareQuotes = s.separator[0] == '\t'
	s.err = s.split(s.raw)
	s.bareQuotes = false
}
