package table

import (
	"slices"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/internal/value"
)

// Files joined by cat have headers among their rows.

// fold appends a form of columns.Plain that is quick enough for every row.
func fold(key, name []byte) []byte {
	for _, c := range name[:min(len(name), 32)] {
		if (c|0x20)-'a' < 26 || c-'0' <= 9 || c >= 0x80 {
			key = append(key, c|0x20)
		}
	}
	return key
}

// headerWords is the set of the file's own names and the usual ones. A single letter counts only where the ids are numbers.
func headerWords(names []string, numeric bool) map[string]bool {
	words := map[string]bool{}
	for _, name := range slices.Concat(names, columns.Stems) {
		for _, suffix := range columns.IDSuffixes {
			word := fold(nil, []byte(name+suffix))
			words[string(word)] = (numeric || len(word) > 1) && !isDigits(word)
		}
	}
	return words
}

func (r *Reader) repeatsHeader() bool {
	return slices.EqualFunc(texts(r.fields), r.layout.Names, func(field, name string) bool { return columns.Plain(field) == columns.Plain(name) })
}

// isHeader reports whether the record is a header. One unlike the first is fatal,
// since the rows after it would be read from the wrong columns.
func (r *Reader) isHeader() bool {
	var key [32]byte
	named := func(end int) bool { return r.ends[end] < 0 || r.names[string(fold(key[:0], r.id(end)))] }
	own := func(field string) bool { return field == "" || columns.Find(r.layout.Names, field) != nil }
	switch {
	case !named(0) || !named(1) || r.layout.options.Header == "no":
	case r.repeatsHeader():
		r.warn(r.line, "the header is repeated, and skipped")
		return true
	case !all(texts(r.fields), own) && !columns.IsHeader(texts(r.fields)):
	case r.layout.options.Header == "" && (r.layout.Names != nil || r.numeric[0] || r.numeric[1]):
		r.fatal = schema.UsageErrorf("line %d (%s) looks like the header of another file; give the files separately, "+
			"or if it is an edge, give --header yes or --header no", r.line, value.Quote(r.raw))
	default:
		r.warn(r.line, "a row that looks like a header is read as an edge")
	}
	return r.fatal != nil
}
