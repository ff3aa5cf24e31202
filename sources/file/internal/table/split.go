package table

import (
	"bytes"
	"errors"
)

// Spaces is the separator that stands for any run of spaces and tabs.
const Spaces = " "

var (
	errOpenQuote  = errors.New("a quote is opened and never closed")
	errAfterQuote = errors.New("text follows a closing quote; a quote inside a quoted field must be doubled")
)

// splitter cuts a record into fields. Space around a field is dropped, unless it is quoted.
type splitter struct {
	separator []byte
	// bareQuotes lets a quote that is not closed be part of the text.
	bareQuotes bool
	fields     [][]byte
	unescaped  []byte
}

// split sets s.fields, which are valid until the next call.
func (s *splitter) split(record []byte) error {
	s.fields, s.unescaped = s.fields[:0], s.unescaped[:0]
	if s.separator[0] == ' ' && len(s.separator) == 1 {
		s.splitSpaces(record)
		return nil
	}
	for {
		end := s.index(record)
		field := trim(record[:end])
		if len(field) > 0 && field[0] == '"' {
			text, after, err := s.quoted(record[bytes.IndexByte(record, '"'):])
			switch {
			case err == nil:
				field, end = text, len(record)-len(after)
			case !s.bareQuotes && (errors.Is(err, errOpenQuote) || bytes.Count(field, []byte{'"'})%2 == 1):
				return err
			}
		}
		s.fields = append(s.fields, field)
		if end == len(record) {
			return nil
		}
		record = record[end+len(s.separator):]
	}
}

// index returns where the first field of text ends.
func (s *splitter) index(text []byte) int {
	first := s.separator[0]
	for i, c := range text { // fields are too short for IndexByte to pay
		if c == first && (len(s.separator) == 1 || bytes.HasPrefix(text[i:], s.separator)) {
			return i
		}
	}
	return len(text)
}

func (s *splitter) splitSpaces(record []byte) {
	for record = trim(record); len(record) > 0; {
		end := wordEnd(record, 0)
		field := record[:end]
		switch extra := len(s.fields) >= 2; {
		case field[0] == '"':
			if text, after, err := s.quoted(record); err == nil {
				field, end = text, len(record)-len(after)
			}
		case !extra:
		case field[0] == '#' && end == 1: // a comment after the row
			return
		case field[0] == '{': // NetworkX writes an edge's attributes as a dictionary
			field, end = record, len(record)
		case end == len("2024-01-31") && field[4] == '-' && len(record) > end+3 && record[end+3] == ':': // with a time of day
			end = wordEnd(record, end+1)
			field = record[:end]
		}
		s.fields = append(s.fields, field)
		for end < len(record) && isSpace(record[end]) {
			end++
		}
		record = record[end:]
	}
}

func wordEnd(text []byte, i int) int {
	for i < len(text) && !isSpace(text[i]) {
		i++
	}
	return i
}

func isSpace(c byte) bool { return c == ' ' || c == '\t' }

// quoted reads the field that starts text, and returns the rest from the next
// separator. Quotes inside are doubled or, as Spark writes them, follow a backslash.
func (s *splitter) quoted(text []byte) (field, rest []byte, err error) {
	field, rest, err = s.unquote(text[1:], '"')
	if err != nil && bytes.Contains(text, []byte(`\"`)) {
		var second error
		field, rest, second = s.unquote(text[1:], '\\')
		if second == nil || errors.Is(second, errOpenQuote) {
			err = second
		}
	}
	return field, rest, err
}

func (s *splitter) unquote(text []byte, escape byte) (field, rest []byte, err error) {
	start := len(s.unescaped)
	for i := 0; i < len(text); i++ {
		if text[i] == escape && i+1 < len(text) && (text[i+1] == '"' || text[i+1] == escape) {
			i++
		} else if text[i] == '"' {
			rest, err = s.toSeparator(text[i+1:])
			if err == nil {
				return s.unescaped[start:], rest, nil
			}
			s.unescaped = s.unescaped[:start]
			return nil, nil, err
		}
		s.unescaped = append(s.unescaped, text[i])
	}
	s.unescaped = s.unescaped[:start]
	return nil, nil, errOpenQuote
}

func (s *splitter) toSeparator(text []byte) ([]byte, error) {
	for ; len(text) > 0 && !bytes.HasPrefix(text, s.separator); text = text[1:] {
		if !isSpace(text[0]) {
			return nil, errAfterQuote
		}
		if string(s.separator) == Spaces {
			break
		}
	}
	return text, nil
}

// trim drops the white space around text, the no-break kind too.
func trim(text []byte) []byte {
	if n := len(text); n == 0 || text[0]-'!' <= '~'-'!' && text[n-1]-'!' <= '~'-'!' {
		return text
	}
	return trimSlowly(text)
}

// trimSlowly avoids bytes.TrimSpace, which would take byte pairs of other encodings for rare spaces.
func trimSlowly(text []byte) []byte { return bytes.Trim(text, " \t\f\v\u00a0") }
