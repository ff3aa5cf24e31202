// Package table reads text in rows and columns: CSV, TSV, edge lists and Matrix
// Market. Sniff works out the layout from the first rows, and Reader holds the
// rest of the file to it.
package table

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/file/internal/stream"
	"github.com/simrank/simrank/sources/internal/value"
)

// Options are what the user has said. Each is detected when it is empty.
type Options struct {
	Format    string   // csv, tsv, edgelist, mtx, adjacency or baskets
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
	Says       string // what a comment calls it: directed or undirected
	Warnings   []string

	options  Options
	skip     int64 // lines above the data
	sized    bool  // it has a Matrix Market size line
	lists    bool  // a record is many rows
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
	if o.Format == Adjacency || o.Format == Baskets {
		return l, l.findLists(s)
	}
	banner, err := l.readDeclaration(s)
	switch hint := excelHint.FindStringSubmatch(s.lines[0]); {
	case err != nil:
	case hint != nil:
		l.Separator, l.skip = cmp.Or(l.Separator, hint[1]), 1
	case banner:
		l.Separator = cmp.Or(l.Separator, Spaces)
	case l.Separator == "":
		l.Separator, err = s.findSeparator(o)
	}
	if err != nil {
		return nil, err
	}
	l.rows = only(s.rows(l.Separator), func(r row) bool { return r.line > l.skip })
	if l.Separator == Spaces || l.Separator == "\t" || banner {
		err = l.findSize(s, banner)
	}
	if err == nil && !l.sized {
		err = l.findHeader(s)
	}
	l.Width, l.optional = len(l.Names), true
	if err == nil && l.Names == nil {
		err = l.findWidth(unmarked(l.rows))
	}
	return l, err
}

// findWidth is for a table without a header. It refuses rows of many lengths, since setting the odd ones aside would leave a wrong graph.
func (l *Layout) findWidth(rows []row) error {
	const widest = 4 // two ids, a weight and a time
	width, usual := usualWidth(rows)
	l.Width = max(width, 2*min(len(rows), 1))
	l.optional = all(rows, func(r row) bool {
		return len(r.fields) <= max(widest, l.Width) && all(r.fields[min(2, len(r.fields)):], func(extra string) bool {
			_, notOp := value.ParseOp([]byte(extra))
			return columns.IsMeasure(extra) || notOp == nil
		})
	})
	// A single longer row may be two lines run together.
	longer, lengths := only(rows, func(r row) bool { return len(r.fields) > l.Width }), map[int]bool{}
	widen := l.optional && (len(longer) > 1 || len(longer) == 1 && !isDigits(longer[0].fields[l.Width]))
	for _, r := range rows {
		lengths[len(r.fields)] = true
		if widen {
			l.Width = max(l.Width, len(r.fields))
		}
	}
	switch {
	case len(lengths) < 3 || 4*usual > 3*len(rows) || l.optional && !lengths[1] && l.Width <= widest || l.sized || l.options.Wanted[value.Src] != "":
		return nil
	case l.options.Extension == ".graph" || rows[0].integers() && len(rows[0].fields) <= 4 && all(rows[1:], rows[0].bounds):
		return schema.DataErrorf("it seems to be a METIS graph, which is not read; if it has no weights, number its rows with " +
			"awk '!/^%%/ && n++ {print n-1, $0}' and give --format adjacency --graph undirected")
	}
	return schema.DataErrorf("its rows vary in length from line %d on: for an adjacency list (a node, then its neighbours) give --format adjacency, "+
		"and for baskets of items --format baskets; if ids hold the separator (%s), quote them or give --separator", rows[0].line, SeparatorName(l.Separator))
}

// bounds reports whether no number of a row exceeds r's first, which in METIS is the number of nodes.
func (r row) bounds(other row) bool {
	return all(other.fields, func(id string) bool { return cmp.Or(len(id)-len(r.fields[0]), cmp.Compare(id, r.fields[0])) <= 0 })
}

// Format names the kind of file, as --format does.
func (l *Layout) Format() string {
	if l.matrix != nil {
		return "mtx"
	}
	if l.lists {
		return l.options.Format
	}
	return cmp.Or(map[string]string{"\t": "tsv", Spaces: "edgelist"}[l.Separator], "csv")
}

// Sample returns the first values of a column, without repeats of its name.
func (l *Layout) Sample(i int) []string {
	return only(column(unmarked(l.rows), i), func(text string) bool { return i >= len(l.Names) || !strings.EqualFold(text, l.Names[i]) })
}

func (l *Layout) warn(format string, args ...any) {
	l.Warnings = append(l.Warnings, fmt.Sprintf(format, args...))
}
