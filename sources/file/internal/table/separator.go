package table

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/columns"
)

// delimiters are the separators that are detected, likeliest first. Hive writes
// byte 1, and MovieLens two colons.
var delimiters = []string{"\x01", "\t", ",", ";", "|", "::"}

var separatorNames = map[string]string{"\t": "tab", Spaces: "space", ",": "comma", ";": "semicolon", "|": "pipe"}
var separators = map[string]string{"auto": "", "tab": "\t", `\t`: "\t", "space": Spaces, "whitespace": Spaces, "comma": ",", "semicolon": ";", "pipe": "|"}

// ParseSeparator reads --separator. It returns nothing for auto.
func ParseSeparator(flag string) (string, error) {
	separator, named := separators[strings.ToLower(flag)]
	switch {
	case named:
		return separator, nil
	case strings.ContainsAny(flag, "\"\r\n") || len(flag) > 4 || len(flag) > 1 && hasLetter(flag):
		return "", schema.UsageErrorf("--separator %q: it must be auto, tab, space, or the characters themselves, as in ';'", flag)
	}
	return flag, nil
}

// SeparatorName is how --separator spells a separator.
func SeparatorName(separator string) string { return cmp.Or(separatorNames[separator], separator) }

// candidate is the sample as one separator splits it.
type candidate struct {
	separator    string
	rows         []row
	width, agree int // the usual number of fields, and the rows that have it
}

func (s *sample) candidate(separator string) candidate {
	c := candidate{separator: separator, rows: unmarked(s.rows(separator))}
	c.width, c.agree = usualWidth(c.rows)
	return c
}

func (s *sample) findSeparator(o Options) (string, error) {
	var tied []candidate // those that split the most rows alike
	for _, separator := range only(delimiters, func(d string) bool { return bytes.Contains(s.text, []byte(d)) }) {
		c := s.candidate(separator)
		switch n := count(c.rows, row.split); {
		case c.headed(o):
			return separator, nil
		case n == 0 || 2*n < len(c.rows) && (n < 2 || !c.onlyBelowTitles()):
		case tied == nil || c.agree > tied[0].agree:
			tied = []candidate{c}
		case c.agree == tied[0].agree:
			tied = append(tied, c)
		}
	}
	switch spaces := s.candidate(Spaces); {
	case o.Format == "csv" && tied == nil:
		return ",", nil
	case o.Format != "csv" && (tied == nil || spaces.outdoes(tied[0], o)):
		return Spaces, spaces.checkNotOneColumn(o)
	case len(tied) == 1 || tied[0].separator[0] < ' ': // text seldom has a control character
		return tied[0].separator, nil
	}
	// The right separator leaves none of the others in the ids. A comma before a space is part of a name.
	clean := only(tied, func(c candidate) bool {
		ids := strings.ReplaceAll(strings.Join(append(column(c.rows, 0), column(c.rows, 1)...), "\n"), ", ", "")
		return all(tied, func(other candidate) bool {
			return other.separator == c.separator || !strings.Contains(ids, other.separator)
		})
	})
	if len(clean) != 1 {
		return "", schema.UsageErrorf("both %q and %q split its rows evenly; say which is right with --separator", tied[0].separator, tied[1].separator)
	}
	return clean[0].separator, nil
}

// headed reports whether the separator gives a known header, and splits what is below.
func (c candidate) headed(o Options) bool {
	for i, r := range c.rows[:min(len(c.rows), maxTitles)] {
		if r.split() && o.names(r.fields) {
			width, _ := usualWidth(c.rows[i+1:])
			if i == len(c.rows)-1 || width == len(r.fields) || i == 0 && width > 0 && c.separator != Spaces {
				return true
			}
		}
	}
	return false
}

// onlyBelowTitles reports whether the rows that do not split all come first, apart from the rest.
func (c candidate) onlyBelowTitles() bool {
	first := slices.IndexFunc(c.rows, row.split)
	return first > 0 && c.rows[first].line > c.rows[first-1].last+1 && all(c.rows[first:], row.split)
}

// outdoes reports whether spaces explain the sample better than a delimiter
// that is in many of its rows.
func (c candidate) outdoes(d candidate, o Options) bool {
	leftOver := func(r row) bool {
		return r.split() && (strings.HasSuffix(r.fields[0], d.separator) || strings.HasPrefix(r.fields[1], d.separator))
	}
	below := c.rows[min(1, len(c.rows)):]
	if c.agree < d.agree || 2*count(below, leftOver) > len(below) {
		return false
	}
	unsplit := count(d.rows[slices.IndexFunc(d.rows, row.split):], func(r row) bool { return !r.split() })
	numbers := 10*count(c.rows, row.integers) >= 9*len(below) && slices.ContainsFunc(c.rows, row.integers)
	if d.separator == "\t" { // spaces would close up an empty field
		return numbers && (c.agree > count(d.rows, row.split) || all(column(d.rows, 0), func(id string) bool { return strings.Contains(id, " ") })) ||
			unsplit > 1 && c.agree == len(c.rows)
	}
	attributes := all(c.rows, func(r row) bool { return len(r.fields) == 3 && strings.HasPrefix(r.fields[2], "{") })
	return numbers || attributes || c.headed(o) || unsplit > 0 && c.agree == len(c.rows)
}

// checkNotOneColumn keeps a CSV file of full names from passing for edges from first names to last.
func (c candidate) checkNotOneColumn(o Options) error {
	firsts := column(c.rows, 0)
	if o.Extension != ".csv" && o.Extension != ".tsv" || c.agree == 0 || c.headed(o) ||
		slices.ContainsFunc(column(c.rows, 1), func(id string) bool { return columns.HasDigit(id) || slices.Contains(firsts, id) }) {
		return nil
	}
	return schema.UsageErrorf("it seems to have one column, and an edge needs two; if spaces separate them, give --separator space")
}
