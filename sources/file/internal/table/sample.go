package table

import (
	"bytes"
	"slices"
	"strings"
	"unicode"

	"github.com/simrank/simrank/sources/file/internal/stream"
)

const (
	sampleRows  = 1000
	sampleBytes = 1 << 20
	maxTitles   = 30 // rows above the header
)

// sample is the start of a file.
type sample struct {
	text    []byte
	lines   []string
	whole   bool // nothing follows
	comment string
}

func takeSample(lines *stream.Lines, comment string) *sample {
	s := &sample{comment: comment}
	rows, size := 0, 0
	s.whole = lines.Ahead(func(line []byte) bool {
		s.text = append(append(s.text, line...), '\n')
		if skip, _ := classify(line, comment); !skip {
			rows, size = rows+1, size+len(line)
		}
		return rows < sampleRows && size < sampleBytes
	})
	s.lines = strings.Split(string(s.text), "\n")
	return s
}

// row is a record of the sample.
type row struct {
	fields     []string // nil when it cannot be split
	line, last int64
	marked     bool
}

func (s *sample) scanner(separator string) *scanner {
	return newScanner(stream.NewLines(bytes.NewReader(s.text)), separator, s.comment)
}

func (s *sample) rows(separator string) (rows []row) {
	for sc := s.scanner(separator); sc.scan(); {
		r := row{line: sc.line, last: sc.lines.Number, marked: sc.marked}
		if sc.err == nil {
			r.fields = texts(sc.fields)
		}
		rows = append(rows, r)
	}
	return rows
}

func texts(fields [][]byte) (out []string) {
	for _, field := range fields {
		out = append(out, string(field))
	}
	return out
}

// unmarked leaves out what may be comments, unless nothing else is left.
func unmarked(rows []row) []row {
	if sure := count(rows, row.sure); 0 < sure && sure < len(rows) {
		return only(rows, row.sure)
	}
	return rows
}

// usualWidth returns the commonest number of fields above one, and how many rows have it.
func usualWidth(rows []row) (width, count int) {
	counts := map[int]int{}
	for _, r := range rows {
		if n := len(r.fields); n > 1 {
			counts[n]++
			if counts[n] > count || counts[n] == count && n < width {
				width, count = n, counts[n]
			}
		}
	}
	return width, count
}

func only[T any](items []T, match func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !match(item) })
}

func count[T any](items []T, match func(T) bool) (n int) {
	for _, item := range items {
		if match(item) {
			n++
		}
	}
	return n
}

func all[T any](items []T, match func(T) bool) bool { return count(items, match) == len(items) }

// column returns the values of one column that are not empty.
func column(rows []row, i int) (values []string) {
	for _, r := range rows {
		if i < len(r.fields) && r.fields[i] != "" {
			values = append(values, r.fields[i])
		}
	}
	return values
}

func (r row) sure() bool    { return !r.marked }
func (r row) hasWord() bool { return slices.ContainsFunc(r.fields, hasLetter) }
func (r row) split() bool   { return len(r.fields) > 1 }
func (r row) filled() int   { return count(r.fields, func(field string) bool { return field != "" }) }

// integers reports whether the row starts with two whole numbers.
func (r row) integers() bool { return r.split() && isDigits(r.fields[0]) && isDigits(r.fields[1]) }

func hasLetter(text string) bool { return strings.ContainsFunc(text, unicode.IsLetter) }

func isDigits[T string | []byte](text T) bool {
	for i := range len(text) {
		if text[i]-'0' > 9 {
			return false
		}
	}
	return len(text) > 0
}
