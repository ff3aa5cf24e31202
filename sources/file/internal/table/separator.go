package table

import (
	"bytes"
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
)

// delimiters are the separators that are detected, likeliest first. Hive writes
// byte 1, and MovieLens two colons.
var delimiters = []string{"\x01", "\t", ",", ";", "|", "::"}

var separatorNames = map[string]string{"\t": "tab", Spaces: "space", ",": "comma", ";": "semicolon", "|": "pipe"}

// ParseSeparator reads --separator. It returns nothing for auto.
func ParseSeparator(flag string) (string, error) {
	for separator, name := range separatorNames {
		if strings.EqualFold(flag, name) {
			return separator, nil
		}
	}
	switch {
	case flag == "auto":
		return "", nil
	case flag == `\t`:
		return "\t", nil
	case flag == "whitespace":
		return Spaces, nil
	case strings.ContainsAny(flag, "\"\r\n") || len(flag) > 4 || len(flag) > 1 && hasLetter(flag):
		return "", schema.UsageErrorf("--separator %q: it must be auto, tab, space, or the characters themselves, as in ';'", flag)
	}
	return flag, nil
}

// SeparatorName is how --separator spells a separator.
func SeparatorName(separator string) string {
	if name, ok := separatorNames[separator]; ok {
		return name
	}
	return separator
}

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
	var found []candidate
	for _, separator := range delimiters {
		if bytes.Contains(s.text, []byte(separator)) {
			c := s.candidate(separator)
			if c.headed(o) {
				return separator, nil
			}
			if n := count(c.rows, row.split); n > 0 && 2*n >= len(c.rows) || n >= 2 && c.onlyBelowTitles() {
				found = append(found, c)
			}
		}
	}
	slices.SortStableFunc(found, func(a, b candidate) int { return b.agree - a.agree })
	if o.Format == "csv" {
		if len(found) == 0 {
			return ",", nil
		}
	} else if spaces := s.candidate(Spaces); len(found) == 0 || spaces.outdoes(found[0], o) {
		return Spaces, spaces.checkNotOneColumn(o)
	}
	return breakTie(slices.DeleteFunc(found, func(c candidate) bool { return c.agree < found[0].agree }))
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
	if o.Extension != ".csv" && o.Extension != ".tsv" || c.agree == 0 || c.headed(o) {
		return nil
	}
	firsts := column(c.rows, 0)
	if slices.ContainsFunc(column(c.rows, 1), func(id string) bool {
		return strings.ContainsAny(id, "0123456789") || slices.Contains(firsts, id)
	}) {
		return nil
	}
	return schema.UsageErrorf("it seems to have one column, and an edge needs two; if spaces separate them, give --separator space")
}

// breakTie chooses between separators that split equally many rows alike.
func breakTie(tied []candidate) (string, error) {
	if len(tied) == 1 || tied[0].separator[0] < ' ' { // text seldom has a control character
		return tied[0].separator, nil
	}
	// The right separator leaves none of the others in the ids.
	clean := slices.DeleteFunc(slices.Clone(tied), func(c candidate) bool {
		ids := slices.Concat(column(c.rows, 0), column(c.rows, 1))
		return slices.ContainsFunc(tied, func(other candidate) bool {
			// A comma before a space is part of a name.
			return other.separator != c.separator && slices.ContainsFunc(ids, func(id string) bool {
				return strings.Contains(strings.ReplaceAll(id, ", ", ""), other.separator)
			})
		})
	})
	if len(clean) != 1 {
		return "", schema.UsageErrorf("both %q and %q split its rows evenly; say which is right with --separator",
			tied[0].separator, tied[1].separator)
	}
	return clean[0].separator, nil
}
