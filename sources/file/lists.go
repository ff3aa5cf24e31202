package file

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// addElements adds a row for each element of a row's lists.
func (r *rows) addElements(cells []value.Cell, at int64, raw []byte) error {
	for i := range r.textLists {
		r.textLists[i].convert(&cells[r.textLists[i].position])
	}
	// Lists that do not match must be found before the first of their edges is sent.
	if err := r.fanOut.Each(cells, func([]value.Cell) error { return nil }); err != nil {
		return r.reject(err, at, r.written(cells, raw))
	}
	return r.fanOut.Each(cells, func(row []value.Cell) error { return r.addRow(row, at, raw) })
}

// textList reads a column in which text stands for a list: JSON, what Python,
// NumPy, Spark or PostgreSQL print, or elements with a sign between them.
type textList struct {
	position    int
	separator   byte
	array, word []byte
}

func newTextList(position int, p *columns.Profile) textList {
	separators := "|,; "
	if p.Is(columns.Lists) {
		separators = ", "
	}
	for _, separator := range []byte(separators) {
		if p.Count(func(text string) bool { return strings.IndexByte(text, separator) >= 0 }) > 0 {
			return textList{position: position, separator: separator}
		}
	}
	return textList{position: position, separator: ','}
}

// convert turns text into a JSON array. It leaves a list that is cut short, for the fan-out to refuse.
func (l *textList) convert(c *value.Cell) {
	text := bytes.TrimSpace(c.Text)
	if c.Kind != value.Text {
		return
	}
	if len(text) > 0 && text[0] == '[' && json.Valid(text) {
		*c = value.Cell{Kind: value.Array, Text: text}
		return
	}
	if len(text) > 0 && (text[0] == '[' || text[0] == '{') {
		if text[len(text)-1] != text[0]+']'-'[' || bytes.Contains(text, []byte(" ... ")) {
			return
		}
		text = text[1 : len(text)-1]
	}
	l.array = append(l.array[:0], '[')
	for text = bytes.TrimSpace(text); len(text) > 0; text = bytes.TrimSpace(text) {
		var element value.Cell
		element, text = l.cut(text)
		l.array = jsonpath.AppendElement(l.array, element)
	}
	l.array = append(l.array, ']')
	*c = value.Cell{Kind: value.Array, Text: l.array}
}

// cut returns the first element of text, and what follows its separator.
func (l *textList) cut(text []byte) (element value.Cell, rest []byte) {
	if rest, ok := l.unquote(text); ok {
		return value.Cell{Kind: value.Text, Text: l.word}, bytes.TrimPrefix(bytes.TrimSpace(rest), []byte{l.separator})
	}
	end := bytes.IndexFunc(text, func(r rune) bool { return r == rune(l.separator) || r == '\n' })
	if end < 0 {
		end = len(text)
	}
	element = value.Cell{Kind: value.Text, Text: bytes.TrimSpace(text[:end])}
	if word := string(element.Text); word == "None" || word == "NULL" || word == "null" || word == "nan" {
		element.Kind = value.Null
	}
	return element, text[min(end+1, len(text)):]
}

// unquote puts the quoted element that starts text into l.word, if there is one.
func (l *textList) unquote(text []byte) (rest []byte, ok bool) {
	quote := text[0]
	if quote != '\'' && quote != '"' {
		return nil, false
	}
	l.word = l.word[:0]
	for i := 1; i < len(text); i++ {
		switch c := text[i]; c {
		case quote:
			return text[i+1:], i+1 == len(text) || text[i+1] == l.separator || text[i+1] <= ' '
		case '\\':
			escape := string(text[i:min(len(text), i+len(`\U0001F600`))])
			r, _, tail, err := strconv.UnquoteChar(escape, quote)
			if err != nil {
				return nil, false
			}
			l.word, i = utf8.AppendRune(l.word, r), i+len(escape)-len(tail)-1
		default:
			l.word = append(l.word, c)
		}
	}
	return nil, false
}
