package stream

import (
	"bytes"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/simrank/simrank/schema"
)

// BOM is the byte-order mark in UTF-8.
const BOM = "\uFEFF"

// Encoding is a character encoding. The zero value means that it is not known.
type Encoding struct {
	Name  string
	codec encoding.Encoding // nil for UTF-8
}

// Converted reports whether Decode changes the text, putting U+FFFD for bytes that it cannot read.
func (e Encoding) Converted() bool { return e.codec != nil }

var (
	utf8Text = Encoding{Name: "utf-8"}
	utf16LE  = Encoding{"utf-16le", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)}
	utf16BE  = Encoding{"utf-16be", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)}

	marks = []struct {
		bytes string
		Encoding
	}{
		{BOM, utf8Text},
		{"\xff\xfe\x00\x00", Encoding{"utf-32le", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)}},
		{"\x00\x00\xfe\xff", Encoding{"utf-32be", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)}},
		{"\xff\xfe", utf16LE},
		{"\xfe\xff", utf16BE},
	}

	// aliases are the names that Python and Windows use, and the registries lack.
	aliases = map[string]string{
		"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874",
		"latin-1": "latin1", "utf-8-sig": "utf-8", "utf16": "utf-16", "utf-16-le": "utf-16le", "utf-16-be": "utf-16be",
		"macroman": "macintosh", "mac-roman": "macintosh",
	}
)

// ParseEncoding reads --encoding.
func ParseEncoding(name string) (Encoding, error) {
	label := strings.ToLower(name)
	if label == "" || label == "auto" {
		return Encoding{}, nil
	}
	if alias, ok := aliases[label]; ok {
		label = alias
	}
	codec, err := htmlindex.Get(label)
	if err != nil {
		codec, err = ianaindex.IANA.Encoding(label)
	}
	switch {
	case err != nil || codec == nil || codec == encoding.Replacement:
		return Encoding{}, schema.UsageErrorf(
			"--encoding %q: it must be auto or a name such as utf-8, utf-16le, windows-1252, shift_jis or gbk", name)
	case codec == unicode.UTF8:
		return utf8Text, nil
	}
	return Encoding{label, codec}, nil
}

// Decode converts s to UTF-8, and drops its byte-order mark, which overrides the
// encoding given. Bytes of an unknown encoding pass through: see Western.
func Decode(s Stream, e Encoding) (Stream, Encoding, error) {
	head, err := s.Head()
	if err != nil {
		return s, e, err
	}
	if e.Name == "" {
		e = unmarkedUTF16(head[:min(len(head), 1<<10)])
	}
	for _, mark := range marks {
		if bytes.HasPrefix(head, []byte(mark.bytes)) {
			e = mark.Encoding
			_, _ = s.Discard(len(mark.bytes)) // cannot fail after Head
			break
		}
	}
	if e.Converted() {
		s = newStream(transform.NewReader(s.Reader, e.codec.NewDecoder()), s.Compression)
	}
	return s, e, nil
}

// unmarkedUTF16 goes by separators, digits and line ends, whose high byte is zero.
func unmarkedUTF16(head []byte) Encoding {
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch enough := max(3, len(head)/20); {
	case zeros[1] >= enough && zeros[0] <= zeros[1]/8:
		return utf16LE
	case zeros[0] >= enough && zeros[1] <= zeros[0]/8:
		return utf16BE
	}
	return Encoding{}
}
