package table

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/simrank/simrank/internal/base/setting"
)

// The formats in which a record is a list. Each is read as a table of two columns, with a row for each element.
const (
	Adjacency = "adjacency" // a node, then its neighbours
	Baskets   = "baskets"   // the items of one basket
)

func (l *Layout) findLists(s *sample) error {
	if l.Separator == "" {
		splits := func(separator string) int { return count(s.candidate(separator).rows, row.split) }
		l.Separator = slices.MaxFunc(delimiters, func(a, b string) int { return splits(a) - splits(b) })
		if 2*splits(l.Separator) < splits(Spaces) {
			l.Separator = Spaces
		}
	}
	if rows := unmarked(s.rows(l.Separator)); len(rows) > 0 {
		names, err := l.unknownHeader(rows[0], rows[1:])
		if err != nil {
			return err
		}
		if names != nil || l.options.Header == "yes" {
			l.HeaderLine, l.skip = rows[0].line, rows[0].last
		}
	}
	l.Names, l.Width, l.lists = []string{"node", "neighbor"}, 2, true
	if l.options.Format == Baskets {
		l.Names, l.Graph = []string{"basket", "item"}, setting.Bipartite
	}
	elements := elements{scanner: s.scanner(l.Separator), layout: l, baskets: new(int64)}
	for len(l.rows) < sampleRows && elements.next() {
		if elements.line > l.skip && elements.err == nil {
			l.rows = append(l.rows, row{fields: texts(elements.fields), marked: elements.marked})
		}
	}
	return nil
}

// elements leaves a pair of ids in the scanner for each element of each record.
type elements struct {
	*scanner
	layout  *Layout
	baskets *int64 // the number of the last basket, in this file or an earlier one
	owner   []byte
	list    [][]byte
	at      int
}

func (e *elements) next() bool {
	for e.at == len(e.list) {
		if found := e.scan(); !found || e.err != nil {
			return found
		}
		if e.layout.options.Format == Baskets {
			*e.baskets++
			e.owner = strconv.AppendInt(e.owner[:0], *e.baskets, 10)
		} else {
			e.owner, e.fields[0] = append(e.owner[:0], bytes.TrimSuffix(e.fields[0], []byte(":"))...), nil
		}
		e.list, e.at = slices.DeleteFunc(append(e.list[:0], e.fields...), func(id []byte) bool { return len(id) == 0 }), 0
	}
	e.fields, e.err = append(e.fields[:0], e.owner, e.list[e.at]), nil
	e.at++
	return true
}
