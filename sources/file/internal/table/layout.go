// Package table reads text in rows and columns: CSV, TSV, edge lists and Matrix
// Market. Sniff works out the layout from the first rows, and Reader holds the
// rest of the file to it.
package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/file/internal/stream"
	"github.com/simrank/simrank/sources/internal/value"
)

// Options are what the user has said. Each is detected when it is empty.
type Options struct {
	Format    string   // csv, tsv, edgelist or mtx
	Separator string   // from ParseSeparator
	Header    string   // yes or no
	Comment   string   // what starts a comment, or NoComments
	Extension string   // of the file's name, in lower case
	Wanted    []string // the columns that flags name
}

// Layout is how a file is arranged.
type Layout struct {
	Separator  string
	Names      []string // nil without a header
	HeaderLine int64
	Width      int    // the most fields in a row; 0 when there are no rows
	Graph      string // what the file declares itself to be, if anything
	Warnings   []string

	options  Options
	skip     int64 // lines above the data
	sized    bool  // it has a Matrix Market size line
	matrix   *matrix
	rows     []row // the first rows of data
	optional bool  // a row may stop after its ids
}

var excelHint = regexp.MustCompile(`^"?sep=(.)"?\s*$`)

// Sniff looks at the first lines without consuming them.
func Sniff(lines *stream.Lines, o Options) (*Layout, error) {
	s := takeSample(lines, o.Comment)
	if err := lines.Err(); err != nil && s.whole {
		return nil, err
	}
	l := &Layout{options: o, Separator: cmp.Or(o.Separator, map[string]string{"tsv": "\t", "edgelist": Spaces, "mtx": Spaces}[o.Format])}
	banner, err := l.readDeclaration(s)
	if err != nil {
		return nil, err
	}
	if hint := excelHint.FindStringSubmatch(s.lines[0]); hint != nil {
		l.Separator, l.skip = cmp.Or(l.Separator, hint[1]), 1
	} else if banner {
		l.Separator = cmp.Or(l.Separator, Spaces)
	} else if l.Separator == "" {
		l.Separator, err = s.findSeparator(o)
		if err != nil {
			return nil, err
		}
	}
	l.rows = slices.DeleteFunc(s.rows(l.Separator), func(r row) bool { return r.line <= l.skip })
	if l.Separator == Spaces || l.Separator == "\t" || banner {
		l.rows, err = l.findSize(s, l.rows, banner)
	}
	if err == nil && !l.sized {
		l.rows, err = l.findHeader(s, l.rows)
	}
	l.findWidth()
	return l, err
}

func (l *Layout) findWidth() {
	if l.Names != nil {
		l.Width, l.optional = len(l.Names), true
		return
	}
	rows := unmarked(l.rows)
	l.Width, _ = usualWidth(rows)
	if len(rows) > 0 {
		l.Width = max(l.Width, 2)
	}
	// Some edges may have a weight and a time. Longer rows would be adjacency
	// lists, and a single long row two lines run together.
	const widest = 4
	l.optional = all(rows, func(r row) bool {
		return len(r.fields) <= max(widest, l.Width) && all(r.fields[min(2, len(r.fields)):], func(extra string) bool {
			_, notOp := value.ParseOp([]byte(extra))
			return columns.IsMeasure(extra) || notOp == nil
		})
	})
	longer := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return len(r.fields) <= l.Width })
	if l.optional && (len(longer) > 1 || len(longer) == 1 && !isDigits(longer[0].fields[l.Width])) {
		for _, r := range longer {
			l.Width = max(l.Width, len(r.fields))
		}
	}
}

// Format names the kind of file, as --format does.
func (l *Layout) Format() string {
	if l.matrix != nil {
		return "mtx"
	}
	return cmp.Or(map[string]string{"\t": "tsv", Spaces: "edgelist"}[l.Separator], "csv")
}

// Sample returns the first values of a column.
func (l *Layout) Sample(i int) []value.Cell {
	var cells []value.Cell
	for _, text := range column(unmarked(l.rows), i) {
		if i >= len(l.Names) || !strings.EqualFold(text, l.Names[i]) {
			cells = append(cells, value.Cell{Kind: value.Text, Text: []byte(text)})
		}
	}
	return cells
}

func (l *Layout) warn(format string, args ...any) {
	l.Warnings = append(l.Warnings, fmt.Sprintf(format, args...))
}
