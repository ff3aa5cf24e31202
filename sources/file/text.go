package file

import (
	"bytes"
	"fmt"
	"regexp"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/simrank/simrank/sources/file/internal/stream"
	"github.com/simrank/simrank/sources/internal/value"
)

// textChecks finishes decoding the values that are used, so that a stray byte
// in another column does no harm. It also points out ids that a program has
// probably changed.
type textChecks struct {
	rows     *rows
	encoding stream.Encoding
	foreign  bool     // some value was neither UTF-8 nor Western
	decoded  [][]byte // by position
}

func (r *rows) checkText(e stream.Encoding) {
	r.text = &textChecks{rows: r, encoding: e, decoded: make([][]byte, len(r.Paths))}
}

// check returns why a value cannot be read, and whether a filter needs it.
func (t *textChecks) check(cells []value.Cell, line int64) (inFilter bool, err error) {
	for position := value.FirstFilter; position < len(cells); position++ {
		if err := t.decode(&cells[position], position, line); err != nil {
			return true, err
		}
	}
	for position := range 2 {
		if c := &cells[position]; !isSimple(c.Text) && c.Kind == value.Text {
			if err := t.decode(c, position, line); err != nil {
				return false, err
			}
			t.checkID(c.Text, line)
		}
	}
	return false, nil
}

// isSimple reports whether text is printable ASCII that none of the checks could object to.
func isSimple(text []byte) bool {
	for _, c := range text {
		if c-' ' > '~'-' ' || c == '+' {
			return false
		}
	}
	n := len(text)
	return n == 0 || text[0] != ' ' && text[n-1] != ' ' && (n < 2 || text[n-2] != '.')
}

func (t *textChecks) decode(c *value.Cell, position int, line int64) error {
	const remedy = "give the file's encoding with --encoding, as in windows-1250, windows-1251, shift_jis or gbk"
	switch {
	case c.Kind != value.Text:
		return nil
	case bytes.IndexByte(c.Text, 0) >= 0:
		return fmt.Errorf("the value %s has a NUL byte: the file is padded or damaged, or a part of it is UTF-16", value.Quote(c.Text))
	case t.encoding.Converted() && bytes.Contains(c.Text, []byte(string(utf8.RuneError))),
		t.encoding.Name != "" && !utf8.Valid(c.Text):
		return fmt.Errorf("the value %s is not %s text; %s", value.Quote(c.Text), t.encoding.Name, remedy)
	case utf8.Valid(c.Text):
		return nil
	}
	decoded, plausible := stream.Western(t.decoded[position][:0], c.Text)
	t.foreign = t.foreign || !plausible
	if t.foreign {
		return fmt.Errorf("the value %s is not UTF-8, and may not be windows-1252 either; %s", value.Quote(c.Text), remedy)
	}
	c.Text, t.decoded[position] = decoded, decoded
	t.warn("text that is not UTF-8 is read as windows-1252; if that is wrong, give --encoding", c.Text, line)
	return nil
}

var floatID = regexp.MustCompile(`^\d+(\.0|([.,]\d+)?[eE]\+\d+)$`)

func (t *textChecks) checkID(id []byte, line int64) {
	hidden := func(r rune) bool { return r < ' ' || r == '\u00a0' || r == '\u200b' || r == '\ufeff' }
	switch {
	case bytes.IndexByte(id, '\n') >= 0:
		t.warn("an id spans several lines; if a stray quote has joined rows, put its field in quotes and double it", id, line)
	case bytes.ContainsFunc(id, hidden) || len(bytes.TrimFunc(id, unicode.IsSpace)) < len(id):
		t.warn("an id has unusual white space or a control character, and is kept as it is", id, line)
	case !norm.NFC.IsNormal(id):
		t.warn("an id has accents as separate characters (it is not NFC), and is kept as it is", id, line)
	case (bytes.HasSuffix(id, []byte(".0")) || bytes.IndexByte(id, '+') >= 0) && floatID.Match(id):
		t.warn("an id seems to have been saved as a float; ids are text, so 7.0 is not 7, and 1e+05 is not 100000", id, line)
	}
}

func (t *textChecks) warn(message string, id []byte, line int64) {
	if !t.rows.warned[message] {
		t.rows.warn(message, "file", t.rows.name, "line", line, "value", value.Quote(id))
	}
}
