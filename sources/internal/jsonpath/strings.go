package jsonpath

import (
	"bytes"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// special marks the bytes that cannot stand for themselves in a string.
var special = func() (table [256]bool) {
	for c := range table {
		table[c] = c < ' ' || c == '"' || c == '\\'
	}
	return table
}()

// The letters that may follow a backslash, other than u, and what they stand for.
const escapes, escaped = `"\/bfnrt`, "\"\\/\b\f\n\r\t"

func skipPlain(doc []byte, i int) int {
	for uint(i) < uint(len(doc)) && !special[doc[i]] {
		i++
	}
	return i
}

// restOfString reads from inside a string to after its closing quote.
func (s *Scanner) restOfString(doc []byte, i int) int {
	for {
		i = skipPlain(doc, i)
		switch {
		case is(doc, i, '"'):
			return i + 1
		case !is(doc, i, '\\') || i+1 == len(doc):
			return s.unexpected(doc, i, "a closing quote")
		case strings.IndexByte(escapes, doc[i+1]) >= 0:
			i += 2
		case codeUnit(doc[i:]) >= 0:
			i += 6
		default:
			return s.unexpected(doc, i, "a valid escape")
		}
	}
}

// codeUnit reads \uXXXX from the start of text, or returns -1.
func codeUnit(text []byte) rune {
	if len(text) < 6 || text[0] != '\\' || text[1] != 'u' {
		return -1
	}
	unit, err := strconv.ParseUint(string(text[2:6]), 16, 16)
	if err != nil {
		return -1
	}
	return rune(unit)
}

// unescape decodes the inside of a valid string. A lone surrogate becomes
// U+FFFD, which could merge two ids, so whole reports that there was none.
func (s *Scanner) unescape(raw []byte) (text []byte, whole bool) {
	out, whole := s.scratch, true
	for {
		i := bytes.IndexByte(raw, '\\')
		if i < 0 {
			out = append(out, raw...)
			text, s.scratch = out[len(s.scratch):], out
			return text, whole
		}
		out, raw = append(out, raw[:i]...), raw[i:]
		r := codeUnit(raw)
		if r < 0 {
			out, raw = append(out, escaped[strings.IndexByte(escapes, raw[1])]), raw[2:]
			continue
		}
		raw = raw[6:]
		if utf16.IsSurrogate(r) {
			r = utf16.DecodeRune(r, codeUnit(raw))
			if r == utf8.RuneError {
				whole = false
			} else {
				raw = raw[6:]
			}
		}
		out = utf8.AppendRune(out, r)
	}
}

// AppendString appends text as a JSON string. Bytes that are not UTF-8 are kept
// as they are, for whoever reads the string to refuse.
func AppendString[T string | []byte](doc []byte, text T) []byte {
	const hex = "0123456789abcdef"
	doc = append(doc, '"')
	for i := range len(text) {
		if c := text[i]; special[c] {
			doc = append(doc, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		} else {
			doc = append(doc, c)
		}
	}
	return append(doc, '"')
}
