package jsonpath

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/simrank/simrank/sources/internal/value"
)

// ErrSyntax marks a document that is not JSON.
var ErrSyntax = errors.New("invalid JSON")

// Scanner finds a fixed list of paths. It is not safe for concurrent use.
//
// Its reading methods take the position of what they read, and return the
// position after it, or failed with the reason in err.
type Scanner struct {
	// AllowNaN reads NaN and Infinity, which Python writes, as null.
	AllowNaN bool

	paths   []string
	root    node
	cells   []value.Cell
	scratch []byte // the strings that had escapes
	err     error
}

const failed = -1

// Scan returns a cell for each path, valid until the next call. The text of an
// object or array is its JSON. A path that matches twice is an error.
func (s *Scanner) Scan(doc []byte) ([]value.Cell, error) {
	for i := range s.cells {
		s.cells[i].Kind = value.Missing
		s.cells[i].Text = s.cells[i].Text[:0]
	}
	s.scratch = s.scratch[:0]
	end := s.value(doc, skipStart(doc), &s.root, 0)
	if end != failed {
		end = skipSpace(doc, end)
		if end == len(doc) {
			return s.cells, nil
		}
		s.unexpected(doc, end, "the end")
	}
	return nil, s.err
}

// value reads any value. at is nil where no path leads.
func (s *Scanner) value(doc []byte, start int, at *node, depth int) int {
	if start >= len(doc) {
		return s.unexpected(doc, start, "a value")
	}
	var end int
	var kind value.Kind
	switch doc[start] {
	case '"':
		return s.stringValue(doc, start, at)
	case '{':
		kind, end = value.Object, s.object(doc, start, at, depth+1)
	case '[':
		kind, end = value.Array, s.array(doc, start, at, depth+1)
	case 't':
		kind, end = value.Bool, s.word(doc, start, "true")
	case 'f':
		kind, end = value.Bool, s.word(doc, start, "false")
	case 'n':
		kind, end = value.Null, s.word(doc, start, "null")
	default:
		kind, end = value.Number, s.number(doc, start)
		if end == failed && s.AllowNaN {
			kind, end = value.Null, skipNaN(doc, start)
		}
	}
	if end == failed || at == nil || len(at.cells) == 0 {
		return end
	}
	return s.store(at, kind, doc[start:end], end)
}

func (s *Scanner) stringValue(doc []byte, start int, at *node) int {
	end, escaped := skipPlain(doc, start+1)+1, false
	if !is(doc, end-1, '"') {
		end, escaped = s.restOfString(doc, end-1), true
	}
	if end == failed || at == nil || len(at.cells) == 0 {
		return end
	}
	text := doc[start+1 : end-1]
	if escaped {
		var whole bool
		text, whole = s.unescape(text)
		if !whole {
			s.err = fmt.Errorf("field %q holds half of a \\u surrogate pair", s.paths[at.cells[0]])
			return failed
		}
	}
	return s.store(at, value.Text, text, end)
}

func (s *Scanner) store(at *node, kind value.Kind, text []byte, end int) int {
	for _, i := range at.cells {
		cell := &s.cells[i]
		if cell.Kind != value.Missing {
			s.err = fmt.Errorf("field %q appears twice", s.paths[i])
			return failed
		}
		cell.Kind, cell.Text = kind, text
	}
	return end
}

func (s *Scanner) object(doc []byte, i int, at *node, depth int) int {
	if depth > value.MaxDepth {
		return s.tooDeep()
	}
	i = skipSpace(doc, i+1)
	if is(doc, i, '}') {
		return i + 1
	}
	for {
		if !is(doc, i, '"') {
			return s.unexpected(doc, i, "a field name in double quotes")
		}
		end := skipPlain(doc, i+1) + 1
		key := doc[i+1 : end-1]
		if !is(doc, end-1, '"') {
			end = s.restOfString(doc, end-1)
			if end == failed {
				return failed
			}
			key, _ = s.unescape(doc[i+1 : end-1])
		}
		var child *node
		if at != nil {
			child = at.member(key)
		}
		i = skipSpace(doc, end)
		if !is(doc, i, ':') {
			return s.unexpected(doc, i, `":"`)
		}
		i = s.value(doc, skipSpace(doc, i+1), child, depth)
		if i == failed {
			return failed
		}
		i = skipSpace(doc, i)
		if is(doc, i, '}') {
			return i + 1
		}
		if !is(doc, i, ',') {
			return s.unexpected(doc, i, `"," or "}"`)
		}
		i = skipSpace(doc, i+1)
	}
}

func (s *Scanner) array(doc []byte, i int, at *node, depth int) int {
	if depth > value.MaxDepth {
		return s.tooDeep()
	}
	i = skipSpace(doc, i+1)
	if is(doc, i, ']') {
		return i + 1
	}
	for index := 0; ; index++ {
		i = s.value(doc, i, at.element(index), depth)
		if i == failed {
			return failed
		}
		i = skipSpace(doc, i)
		if is(doc, i, ']') {
			return i + 1
		}
		if !is(doc, i, ',') {
			return s.unexpected(doc, i, `"," or "]"`)
		}
		i = skipSpace(doc, i+1)
	}
}

func (s *Scanner) word(doc []byte, i int, word string) int {
	if !bytes.HasPrefix(doc[i:], []byte(word)) {
		return s.unexpected(doc, i, "a value")
	}
	return i + len(word)
}

func skipNaN(doc []byte, i int) int {
	for _, word := range [...]string{"NaN", "Infinity", "-Infinity"} {
		if bytes.HasPrefix(doc[i:], []byte(word)) {
			return i + len(word)
		}
	}
	return failed
}

func (s *Scanner) number(doc []byte, i int) int {
	want := "a value"
	if doc[i] == '-' {
		i, want = i+1, "a digit"
	}
	if is(doc, i, '0') {
		i++
	} else {
		i = s.digits(doc, i, want)
	}
	if is(doc, i, '.') {
		i = s.digits(doc, i+1, "a digit")
	}
	if is(doc, i, 'e') || is(doc, i, 'E') {
		i++
		if is(doc, i, '+') || is(doc, i, '-') {
			i++
		}
		i = s.digits(doc, i, "a digit")
	}
	return i
}

func (s *Scanner) digits(doc []byte, start int, want string) int {
	i := start
	for i < len(doc) && doc[i]-'0' <= 9 {
		i++
	}
	if i == start {
		return s.unexpected(doc, i, want)
	}
	return i
}

func (s *Scanner) unexpected(doc []byte, i int, want string) int {
	if i >= len(doc) {
		s.err = fmt.Errorf("%w: it is cut short after %d bytes, where %s should be", ErrSyntax, len(doc), want)
	} else {
		s.err = fmt.Errorf("%w: byte %d should start %s, but starts %s", ErrSyntax, i+1, want, value.Quote(doc[i:min(i+16, len(doc))]))
	}
	return failed
}

func (s *Scanner) tooDeep() int {
	s.err = fmt.Errorf("the nesting is deeper than the limit of %d levels", value.MaxDepth)
	return failed
}

// is reports whether doc[i] is c. i may be anything, failed too.
func is(doc []byte, i int, c byte) bool { return uint(i) < uint(len(doc)) && doc[i] == c }

// skipStart passes a byte-order mark and white space.
func skipStart(doc []byte) int {
	if len(doc) > 3 && string(doc[:3]) == "\uFEFF" {
		return skipSpace(doc, 3)
	}
	return skipSpace(doc, 0)
}

func skipSpace(doc []byte, i int) int {
	for uint(i) < uint(len(doc)) && doc[i] <= ' ' && (doc[i] == ' ' || doc[i] == '\n' || doc[i] == '\t' || doc[i] == '\r') {
		i++
	}
	return i
}
