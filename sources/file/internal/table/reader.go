package table

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/file/internal/stream"
	"github.com/simrank/simrank/sources/internal/value"
)

// Reader yields the rows of data, and notices where they stop following the layout.
type Reader struct {
	elements
	Numbers [2]uint64 // the ids that NextPlain returned last

	ends [2]int // the columns of the ids; -1 for one that is not in the file
	warn func(line int64, message string)

	numeric      [2]bool         // the sample's ids were numbers
	firstNumeric bool            // and its first column
	markedIDs    bool            // the sample has ids that start like comments
	names        map[string]bool // what a header may have in place of an id
	rows, short  uint64
	fatal        error
}

// Incomplete is the error for a row that lacks a value, so that no flag would read it.
type Incomplete struct{ Cause error }

func (e Incomplete) Error() string { return e.Cause.Error() }

// NewReader reads the lines that Sniff looked at. It calls warn for each doubtful row, and counts baskets.
func NewReader(lines *stream.Lines, l *Layout, t columns.Table, ends [2]int, baskets *int64, warn func(line int64, message string)) *Reader {
	for lines.Number < l.skip {
		lines.Next()
	}
	r := &Reader{elements: elements{scanner: newScanner(lines, l.Separator, l.options.Comment), layout: l, baskets: baskets}, ends: ends, warn: warn}
	numeric := func(i int) bool { return t.Profile(i).Mostly(isDigits) && !t.Profile(i).Is(columns.Empty) }
	r.numeric, r.firstNumeric = [2]bool{numeric(ends[0]), numeric(ends[1])}, numeric(0)
	r.markedIDs = 2*count(l.rows, func(r row) bool { return r.marked && len(r.fields) == l.Width }) > len(l.rows) ||
		slices.ContainsFunc(column(l.rows, 1), func(id string) bool { return len(id) > 1 && strings.IndexByte("#%/", id[0]) >= 0 })
	r.names = headerWords(l.Names, r.numeric[0] || r.numeric[1])
	return r
}

// Next moves to the next row. It returns false at the end, or after an error that Err returns.
func (r *Reader) Next() bool {
	for r.layout.lists && r.next() || !r.layout.lists && r.scan() {
		if r.ordinary() || r.inspect() {
			r.rows++
			if r.layout.matrix != nil && r.err == nil {
				r.err = r.layout.matrix.checkEntry(r.fields[0], r.fields[1])
			}
			return true
		}
		if r.fatal != nil {
			return false
		}
	}
	r.fatal = r.lines.Err()
	if r.fatal == nil && r.layout.matrix != nil {
		r.fatal = r.layout.matrix.checkCount(r.rows)
	}
	return false
}

// Row returns the fields, valid until Next, the line where they start and how they were written, or why the row is bad.
func (r *Reader) Row() (fields [][]byte, line int64, raw []byte, err error) {
	return r.fields, r.line, r.raw, r.err
}

// Err is why the file cannot be read further.
func (r *Reader) Err() error { return r.fatal }

func (r *Reader) id(end int) []byte {
	if i := r.ends[end]; uint(i) < uint(len(r.fields)) {
		return r.fields[i]
	}
	return nil
}

// ordinary is the fast path: a full row with two numbers for ids.
func (r *Reader) ordinary() bool {
	return len(r.fields) == r.layout.Width && !r.marked && r.err == nil && isDigits(r.id(0)) && isDigits(r.id(1))
}

// inspect reports whether the record is a row, good or bad, and sets r.err for a bad one.
func (r *Reader) inspect() bool {
	for n := len(r.fields); n > r.layout.Width && len(r.fields[n-1]) == 0; n-- {
		r.fields = r.fields[:n-1]
	}
	if r.marked && r.isComment() || r.err == nil && r.isHeader() {
		return false
	}
	if r.err == nil && len(r.fields) < r.layout.Width && r.layout.Separator == "\t" && r.layout.options.Separator == "" {
		// An editor may have put spaces for tabs in a row of numbers.
		if words := bytes.Fields(r.raw); len(words) == r.layout.Width && isDigits(words[0]) && isDigits(words[1]) {
			r.fields = words
		}
	}
	if r.err == nil {
		r.err = r.checkRow()
	}
	return true
}

var (
	percentEncoded   = regexp.MustCompile(`^%([0-9A-F]{2}|[0-9][a-f]|[a-f][0-9]|[a-f]{2}%)`)
	spreadsheetError = regexp.MustCompile(`^#(N/A|NAME\?|(DIV/0|REF|VALUE|NUM|NULL|SPILL)!)$`)
)

// isComment judges a line that starts with a comment mark and no space.
func (r *Reader) isComment() bool {
	switch fits := r.err == nil && len(r.fields) == r.layout.Width; {
	case !fits || r.layout.sized:
		return true
	case spreadsheetError.Match(r.fields[0]), !r.firstNumeric && r.repeatsHeader(),
		(r.markedIDs || percentEncoded.Match(r.fields[0])) && (!r.firstNumeric || hasLetter(string(r.fields[0]))):
		return false
	case r.firstNumeric:
		r.warn(r.line, "a row that starts with a comment mark is skipped; if the mark is part of an id, give --comment none")
		return true
	case r.layout.Names != nil && r.layout.Separator != Spaces:
		r.warn(r.line, "a row that starts with a comment mark is read as an edge; to skip such rows, give --comment '#'")
		return false
	}
	r.fatal = schema.UsageErrorf("line %d (%s) may be a comment or an edge; give --comment %q to skip such lines, or --comment none to read them",
		r.line, value.Quote(r.raw), r.fields[0][:1])
	return true
}

func (r *Reader) checkRow() error {
	n, width := len(r.fields), r.layout.Width
	switch {
	case n == width:
	case n > width:
		return fmt.Errorf("the row has %d fields where others have %d; quote a value that holds the separator (%s), or give --separator; "+
			"for rows that are lists, give --format adjacency or --format baskets", n, width, SeparatorName(r.layout.Separator))
	case n == 1 && r.layout.Names != nil && !bytes.ContainsAny(r.raw, "0123456789,;|\t"):
		return Incomplete{fmt.Errorf("the row %s has one field where others have %d", value.Quote(r.raw), width)}
	case n == 1:
		return fmt.Errorf("the row %s has one field where others have %d; the separator is %s (see --separator)",
			value.Quote(r.raw), width, SeparatorName(r.layout.Separator))
	case r.short == 0 && r.rows > 1 && r.lines.Unfinished():
		return fmt.Errorf("the last row has %d fields where others have %d, and no line end, so the file seems cut short", n, width)
	case !r.layout.optional || max(r.ends[0], r.ends[1]) > 1 || hasDelimiter(r.id(0)) || hasDelimiter(r.id(1)):
		return fmt.Errorf("the row has %d fields where others have %d; check its separators, or give --separator", n, width)
	default:
		r.short++
		r.warn(r.line, "a row has fewer fields than others, and its last columns are taken as empty")
	}
	return r.checkIDs()
}

func hasDelimiter(id []byte) bool { return bytes.ContainsAny(id, ",;|\t") }

func (r *Reader) checkIDs() error {
	if isTotal(bytes.TrimSuffix(r.fields[0], []byte(":"))) {
		if r.firstNumeric {
			return Incomplete{errors.New("it is a row of totals, not an edge")}
		}
		r.warn(r.line, "what looks like a row of totals is read as an edge")
	}
	for end, numeric := range r.numeric {
		id := r.id(end)
		dangling := len(id) > 0 && r.layout.Separator == Spaces && end == 0 && (id[len(id)-1] == ',' || id[len(id)-1] == ';')
		switch {
		case len(id) == 0 || numeric && (isDigits(id) || value.IsMissing(id)):
			continue
		case id[0] == '#' && spreadsheetError.Match(id):
			return Incomplete{fmt.Errorf("the id %s is a spreadsheet's error value", value.Quote(id))}
		case r.layout.options.Separator == "" && (dangling || numeric && hasDelimiter(id)) && bytes.IndexByte(r.raw, '"') < 0:
			return fmt.Errorf("the id %s suggests that the separator is no longer %s; if it still is, give --separator",
				value.Quote(id), SeparatorName(r.layout.Separator))
		case numeric && (!columns.HasDigit(string(id)) || bytes.ContainsRune(id, ' ')): // a code such as 85123A is no surprise
			r.warn(r.line, "a column of numbers has an id that is text; check that the row is an edge")
		}
		r.numeric[end] = numeric && columns.IsMeasure(string(id))
	}
	return nil
}

func isTotal(field []byte) bool {
	return bytes.EqualFold(field, []byte("total")) || bytes.EqualFold(field, []byte("grand total"))
}
