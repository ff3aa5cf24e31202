package table

import (
	"slices"
	"strings"
	"unicode"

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
		if fields := splitText(line, separator); len(fields) == width && l.options.names(fields) {
			return fields
		}
	}
	return nil
}

// findHeader sets the names, if there are any, and returns the rows of data.
func (l *Layout) findHeader(s *sample, rows []row) ([]row, error) {
	if l.options.Header != "no" {
		if i, names := l.knownHeader(s, rows); names != nil {
			l.skipTitles(s, rows[:i])
			return l.takeHeader(names, rows[i:]), nil
		}
	}
	width, _ := usualWidth(unmarked(rows))
	first := firstRow(rows, width)
	l.skipTitles(s, rows[:first])
	rows = rows[first:]
	if len(rows) == 0 || l.options.Header == "no" {
		return rows, nil
	}
	l.Names = l.commentedHeader(s, rows[0].line, width)
	if l.Names != nil {
		return rows, nil
	}
	isHeader, err := l.isHeader(rows[0], rows[1:])
	if isHeader {
		return l.takeHeader(rows[0].fields, rows), nil
	}
	return rows, err
}

// knownHeader finds a row of known names with nothing but titles above it.
func (l *Layout) knownHeader(s *sample, rows []row) (int, []string) {
	for _, exact := range []bool{true, false} {
		for i, r := range rows[:min(len(rows), maxTitles)] {
			width, _ := usualWidth(unmarked(rows[i+1:]))
			names := l.headerIn(s.lines[r.line-1], width)
			loose := !r.marked && (l.Separator != Spaces || width == 0 || len(r.fields) == width-1 && numbered(rows[i+1:]))
			if (len(r.fields) == width || loose && !exact) && l.options.names(r.fields) {
				names = r.fields
			}
			if names != nil && areTitles(rows[:i], r, rows[i+1:]) {
				return i, names
			}
		}
	}
	return 0, nil
}

// areTitles reports whether the rows above a header are not edges.
func areTitles(above []row, header row, below []row) bool {
	full := slices.DeleteFunc(slices.Clone(above), func(r row) bool {
		return r.marked || r.filled() < 2 || len(r.fields) != len(header.fields)
	})
	if len(full) == 0 || slices.ContainsFunc(full, func(r row) bool { return !slices.ContainsFunc(r.fields, hasLetter) }) {
		return len(full) == 0
	}
	seen := frequencies(below)
	apart := header.line > above[len(above)-1].last+1
	return apart || len(full) <= 3 && !slices.ContainsFunc(full, func(r row) bool { return r.recurs(seen) })
}

// recurs reports whether one of the row's first two words is among the values seen.
func (r row) recurs(seen map[string]int) bool {
	return slices.ContainsFunc(r.fields[:min(2, len(r.fields))], func(id string) bool { return seen[id] > 0 && !columns.IsMeasure(id) })
}

// firstRow passes the titles and comments at the top: words that do not fit the table.
func firstRow(rows []row, width int) int {
	numeric := mostlyIntegers(rows)
	for i, r := range rows {
		fits := len(r.fields) == width && r.filled() > 1
		if r.marked && (!fits || numeric && !spreadsheetError.MatchString(r.fields[0])) {
			continue
		}
		if i == 0 && len(rows) > 2 && len(r.fields) == 1 && isDigits(r.fields[0]) && rows[1].split() {
			continue // the number of rows
		}
		if i == len(rows)-1 || i > maxTitles || len(r.fields) == 0 || r.integers() || !slices.ContainsFunc(r.fields, hasLetter) {
			return i
		}
		next := rows[i+1]
		// Two rows of words above numbers are a title and a header.
		aboveHeader := numeric && next.filled() > 1 && !slices.ContainsFunc(next.fields, columns.IsMeasure) && !next.marked
		if fits && !aboveHeader || r.recurs(frequencies(rows[i+1:])) {
			return i
		}
	}
	return len(rows)
}

func mostlyIntegers(rows []row) bool {
	rows = unmarked(rows)
	return 2*count(rows, row.integers) >= len(rows)
}

func (l *Layout) skipTitles(s *sample, titles []row) {
	for _, r := range titles {
		l.skip = r.last
		if !r.marked {
			l.warn("line %d is taken for a title and skipped: %s", r.line, value.Quote([]byte(s.lines[r.line-1])))
		}
	}
}

func (l *Layout) takeHeader(names []string, rows []row) []row {
	l.Names, l.HeaderLine, l.skip = names, rows[0].line, rows[0].last
	// R names every column but the row numbers.
	if width, _ := usualWidth(rows[1:]); width == len(names)+1 && numbered(rows[1:]) && (width > 3 || !mostlyIntegers(rows) || len(rows) > 3) {
		l.Names = slices.Concat([]string{""}, names)
	}
	return rows[1:]
}

// numbered reports whether the first column counts the rows from 1.
func numbered(rows []row) bool {
	return len(rows) > 1 && slices.Equal(column(rows, 0), columns.Numbers(len(rows)))
}

// commentedHeader reads names from the last comment above the data, as SNAP writes them.
func (l *Layout) commentedHeader(s *sample, data int64, width int) []string {
	for line := data - 1; line > 0; line-- {
		if text := strings.TrimLeft(s.lines[line-1], "#%/ \t"); text != "" {
			names := l.headerIn(text, width)
			if names != nil {
				l.HeaderLine = line
			}
			return names
		}
	}
	return nil
}

// isHeader judges a first row without known names by the rows below it.
func (l *Layout) isHeader(first row, below []row) (bool, error) {
	if !first.split() || l.options.Header == "yes" {
		return first.split(), nil
	}
	// Repeats of the row say nothing: it may be a repeated edge or a repeated header.
	below = slices.DeleteFunc(slices.Clone(below), func(r row) bool { return !r.split() || slices.Equal(r.fields, first.fields) })
	seen := frequencies(below)
	named := count(first.fields, columns.IsName)
	width := len(first.fields)
	pandas := slices.Concat([]string{"", "0"}, columns.Numbers(width-1)) // its names for an index and unnamed columns
	switch {
	case width > 2 && slices.Equal(first.fields, pandas[:width]):
		return true, nil
	case slices.Equal(first.fields, pandas[1:]) && l.Separator != Spaces && len(below) > 1 &&
		!slices.ContainsFunc(column(below, 0), func(id string) bool { return id == "0" && width < 4 || id == "1" && width < 3 }):
		l.doubtHeader(first)
		return false, nil
	case slices.ContainsFunc(first.fields, columns.IsMeasure), first.recurs(seen) && named == 0:
		return false, nil
	case standsOut(first, below):
		return true, nil
	case first.recurs(seen):
		return false, nil
	case named > 1:
		return true, nil
	}
	linked := count(below, func(r row) bool { return seen[r.fields[0]] > 1 || seen[r.fields[1]] > 1 })
	switch {
	case len(below) == 0 || !all(first.fields, isPlainWord):
		return false, nil
	case len(below) >= 20 && 100*linked >= 98*len(below):
		return false, schema.UsageErrorf("line %d (%s) may be a header, since no other row has its words; give --header yes or --header no",
			first.line, value.QuoteAll(first.fields))
	}
	l.doubtHeader(first)
	return false, nil
}

func (l *Layout) doubtHeader(first row) {
	l.warn("line %d (%s) is read as an edge; if it is a header, give --header yes", first.line, value.QuoteAll(first.fields))
}

func isPlainWord(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsLetter(r) && r != '_' && r != ' ' })
}

// standsOut reports whether the first row is made differently from the rest:
// words above numbers, or above ids that all have a digit, an @ or a slash.
func standsOut(first row, below []row) bool {
	coded := func(id string) bool { return strings.ContainsAny(id, "0123456789@/") }
	capital := func(id string) bool { return !strings.ContainsFunc(id[:1], unicode.IsLower) }
	differing := 0
	for i, name := range first.fields {
		switch p := columns.NewProfile(column(below, i)); {
		case name == "" || p.Is(columns.Empty):
		case 10*p.Count(isNumberOrNA) >= 9*p.Present && !value.IsMissing([]byte(name)) && (i < 2 || !coded(name)):
			return true
		case p.Present > 1 && !coded(name) && p.All(coded), p.Present > 2 && !capital(name) && p.All(capital):
			differing++
		}
	}
	return differing > 1
}

func isNumberOrNA(text string) bool { return columns.IsMeasure(text) || value.IsMissing([]byte(text)) }
