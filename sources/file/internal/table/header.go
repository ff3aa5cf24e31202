package table

import (
	"regexp"
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/internal/value"
)

// names reports whether fields have the usual column names, or one that a flag gives.
func (o Options) names(fields []string) bool {
	return columns.IsHeader(fields) || slices.ContainsFunc(o.Wanted, func(name string) bool {
		return name != "" && !isDigits(name) && len(columns.Find(fields, name)) > 0
	})
}

// headerIn returns line as a known header of some width, whatever separates its names.
func (l *Layout) headerIn(line string, width int) []string {
	for _, separator := range slices.Concat([]string{l.Separator}, delimiters, []string{Spaces}) {
		s := splitter{separator: []byte(separator)}
		if s.split([]byte(line)) == nil && len(s.fields) == width && l.options.Header != "no" && l.options.names(texts(s.fields)) {
			return texts(s.fields)
		}
	}
	return nil
}

// findHeader passes the titles, sets the names if there are any, and leaves the rows of data.
func (l *Layout) findHeader(s *sample) (err error) {
	first, names := l.knownHeader(s, l.rows)
	for _, r := range l.rows[:first] {
		l.skip = r.last
		if !r.marked {
			l.warn("line %d is taken for a title and skipped: %s", r.line, value.Quote([]byte(s.lines[r.line-1])))
		}
	}
	l.rows = l.rows[first:]
	if names == nil && len(l.rows) > 0 && !l.commentedHeader(s) {
		names, err = l.unknownHeader(l.rows[0], l.rows[1:])
	}
	if names != nil {
		l.Names, l.HeaderLine, l.skip, l.rows = names, l.rows[0].line, l.rows[0].last, l.rows[1:]
		// R names every column but the row numbers.
		if width, _ := usualWidth(l.rows); width == len(names)+1 && numbered(l.rows) && (width > 3 || len(l.rows) > 2 || !mostlyIntegers(l.rows)) {
			l.Names = slices.Concat([]string{""}, names)
		}
	}
	return err
}

// knownHeader finds a row of known names with nothing but titles above it, or else the first row that is no title.
func (l *Layout) knownHeader(s *sample, rows []row) (int, []string) {
	for _, exact := range []bool{true, false} {
		for i, r := range rows[:min(len(rows), maxTitles)] {
			if !r.hasWord() {
				continue
			}
			width, _ := usualWidth(unmarked(rows[i+1:]))
			names := l.headerIn(s.lines[r.line-1], width)
			loose := !r.marked && (l.Separator != Spaces || width == 0 || len(r.fields) == width-1 && numbered(rows[i+1:]))
			if (len(r.fields) == width || loose && !exact) && l.options.Header != "no" && l.options.names(r.fields) {
				names = r.fields
			}
			if names != nil && areTitles(rows[:i], r, rows[i+1:]) {
				return i, names
			}
		}
	}
	return firstRow(rows), nil
}

// areTitles reports whether the rows above a header are not edges.
func areTitles(above []row, header row, below []row) bool {
	full := only(above, func(r row) bool { return !r.marked && r.filled() > 1 && len(r.fields) == len(header.fields) })
	return len(full) == 0 || all(full, row.hasWord) &&
		(header.line > above[len(above)-1].last+1 || len(full) <= 3 && count(full, func(r row) bool { return r.recurs(below) }) == 0)
}

// recurs reports whether one of the row's first two words is in one of the rows.
func (r row) recurs(rows []row) bool {
	ids := only(r.fields[:min(2, len(r.fields))], func(id string) bool { return id != "" && !columns.IsMeasure(id) })
	return slices.ContainsFunc(rows, func(other row) bool {
		return count(other.fields, func(id string) bool { return slices.Contains(ids, id) }) > 0
	})
}

// firstRow passes what does not fit the table at the top: comments, titles and the number of rows.
func firstRow(rows []row) int {
	width, _ := usualWidth(unmarked(rows))
	numeric := mostlyIntegers(rows)
	for i, r := range rows {
		fits := len(r.fields) == width && r.filled() > 1
		switch {
		case r.marked && (!fits || numeric && !spreadsheetError.MatchString(r.fields[0])):
		case i == 0 && len(rows) > 2 && len(r.fields) == 1 && isDigits(r.fields[0]) && rows[1].split():
		case i == len(rows)-1 || i > maxTitles || r.integers() || !r.hasWord() || r.recurs(rows[i+1:]):
			return i
		// Two rows of words above numbers are a title and a header.
		case fits && (!numeric || rows[i+1].filled() < 2 || rows[i+1].marked || slices.ContainsFunc(rows[i+1].fields, columns.IsMeasure)):
			return i
		}
	}
	return len(rows)
}

func mostlyIntegers(rows []row) bool {
	return 2*count(unmarked(rows), row.integers) >= len(unmarked(rows))
}

// numbered reports whether the first column counts the rows from 1.
func numbered(rows []row) bool {
	return len(rows) > 1 && slices.Equal(column(rows, 0), columns.Numbers(len(rows)))
}

// commentedHeader takes names from the last comment above the data, as SNAP writes them, and reports whether it has any.
func (l *Layout) commentedHeader(s *sample) bool {
	width, _ := usualWidth(unmarked(l.rows))
	above := strings.Split(strings.TrimRight(strings.Join(s.lines[:l.rows[0].line-1], "\n"), "#%/ \t\n"), "\n")
	l.Names = l.headerIn(strings.TrimLeft(above[len(above)-1], "#%/ \t"), width)
	if l.Names != nil {
		l.HeaderLine = int64(len(above))
	}
	return l.Names != nil
}

var isPlainWord = regexp.MustCompile(`^[\pL_ ]*$`).MatchString

// unknownHeader judges a first row without known names by the rows below it, and returns it if it is a header.
func (l *Layout) unknownHeader(first row, below []row) ([]string, error) {
	// Repeats of the row say nothing: it may be a repeated edge or a repeated header.
	below = only(below, func(r row) bool { return r.split() && !slices.Equal(r.fields, first.fields) })
	names, width, named := first.fields, len(first.fields), count(first.fields, columns.IsName)
	pandas := slices.Concat([]string{"", "0"}, columns.Numbers(max(0, width-1))) // its names for an index and unnamed columns
	firsts, ids := columns.NewProfile(column(below, 0)), columns.NewProfile(append(column(below, 0), column(below, 1)...))
	switch {
	case width < 2 || l.options.Header == "no":
		return nil, nil
	case l.options.Header == "yes", width > 2 && slices.Equal(names, pandas[:width]):
		return names, nil
	case slices.Equal(names, pandas[1:]) && l.Separator != Spaces && len(below) > 1 && (width > 3 || firsts.Values["0"] == 0 && (width > 2 || firsts.Values["1"] == 0)):
	case slices.ContainsFunc(names, columns.IsMeasure), first.recurs(below) && named == 0:
		return nil, nil
	case standsOut(first, below), named > 1 && !first.recurs(below):
		return names, nil
	case first.recurs(below) || len(below) == 0 || !all(names, isPlainWord):
		return nil, nil
	case len(below) >= 20 && 100*count(below, func(r row) bool { return max(ids.Values[r.fields[0]], ids.Values[r.fields[1]]) > 1 }) >= 98*len(below):
		return nil, schema.UsageErrorf("line %d (%s) may be a header, since no other row has its words; give --header yes or --header no",
			first.line, value.QuoteAll(names))
	}
	l.warn("line %d (%s) is read as an edge; if it is a header, give --header yes", first.line, value.QuoteAll(names))
	return nil, nil
}

var isCoded, isCapital = regexp.MustCompile(`[\d@/]`).MatchString, regexp.MustCompile(`^[^a-z]`).MatchString

// standsOut reports whether the first row is made differently from the rest:
// words above numbers, or above ids that all have a digit, an @ or a slash.
func standsOut(first row, below []row) bool {
	differing := 0
	for i, name := range first.fields {
		switch p := columns.NewProfile(column(below, i)); {
		case name == "" || p.Is(columns.Empty) || value.IsMissing([]byte(name)):
		case 10*p.Count(columns.IsMeasure) >= 9*(p.Present-p.Missing) && (i < 2 || !isCoded(name)):
			return true
		case p.Present > 1 && !isCoded(name) && p.All(isCoded), p.Present > 2 && !isCapital(name) && p.All(isCapital):
			differing++
		}
	}
	return differing > 1
}
