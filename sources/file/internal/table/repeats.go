package table

import (
	"slices"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/internal/value"
)

// Files joined by cat have headers among their rows.

type nameKey [32]byte

// of is a quick form of columns.Plain.
func (k *nameKey) of(name []byte) []byte {
	n := 0
	for _, c := range name {
		if letter := c | 0x20; letter-'a' < 26 {
			c = letter
		} else if c-'0' > 9 && c < 0x80 {
			continue
		}
		k[n], n = c, n+1
		if n == len(k) {
			break
		}
	}
	return k[:n]
}

// headerWords is the set of the file's own names and the usual ones. A single
// letter counts only where the ids are numbers.
func headerWords(names []string, numeric bool) map[string]bool {
	words := map[string]bool{}
	var key nameKey
	for _, stem := range columns.Stems {
		for _, suffix := range columns.IDSuffixes {
			words[stem+suffix] = numeric || len(stem+suffix) > 1
		}
	}
	for _, name := range names {
		word := key.of([]byte(name))
		words[string(word)] = (numeric || len(word) > 1) && !isDigits(word)
	}
	return words
}

func (r *Reader) plainFields() (fields, names []string) {
	plain := func(texts []string) []string {
		for i, text := range texts {
			texts[i] = columns.Plain(text)
		}
		return texts
	}
	return plain(texts(r.fields)), plain(slices.Clone(r.layout.Names))
}

func (r *Reader) repeatsHeader() bool { return slices.Equal(r.plainFields()) }

// isHeader reports whether the record is a header. One unlike the first is fatal,
// since the rows after it would be read from the wrong columns.
func (r *Reader) isHeader() bool {
	var key nameKey
	for end, column := range r.ends {
		if column >= 0 && !r.names[string(key.of(r.id(end)))] {
			return false
		}
	}
	if r.layout.options.Header == "no" {
		return false
	}
	if r.repeatsHeader() {
		r.warn(r.line, "the header is repeated, and skipped")
		return true
	}
	fields, names := r.plainFields()
	slices.Sort(fields)
	slices.Sort(names)
	if !slices.Equal(fields, names) && !columns.IsHeader(texts(r.fields)) {
		return false
	}
	if r.layout.options.Header == "" && (r.layout.Names != nil || r.numeric[0] || r.numeric[1]) {
		r.fatal = schema.UsageErrorf("line %d (%s) looks like the header of another file; give the files separately, "+
			"or if it is an edge, give --header yes or --header no", r.line, value.Quote(r.raw))
		return true
	}
	r.warn(r.line, "a row that looks like a header is read as an edge")
	return false
}
