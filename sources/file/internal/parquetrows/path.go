package parquetrows

import (
	"slices"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// route is where a path leads: through structs, and at most one list or map.
type route struct {
	column *parquet.Column
	entry  *parquet.Column // the repeated node on the way, if any
	index  int             // into the list, or every
	keys   *parquet.Column // of the map
	key    string
}

const every = -1

func (f *File) resolve(path string) (route, bool) {
	root := f.file.Root()
	if path == "" {
		return route{}, false
	}
	if c := root.Column(path); c != nil {
		return route{column: c}, true
	}
	if n, err := strconv.Atoi(path); err == nil && 1 <= n && n <= len(root.Columns()) {
		return route{column: root.Columns()[n-1]}, true
	}
	parts := jsonpath.Split(path)
	if len(parts) > value.MaxPathParts {
		return route{}, false
	}
	return route{column: root}.follow(parts)
}

func (r route) follow(parts []string) (route, bool) {
	if len(parts) == 0 {
		return r, true
	}
	if entry := entryOf(r.column); entry != nil && entry != r.entry {
		if r.entry != nil || !r.enter(entry, parts[0]) {
			return r, false
		}
		return r.follow(parts[1:])
	}
	for n := range parts { // a name may itself hold dots
		inside := r
		inside.column = r.column.Column(strings.Join(parts[:n+1], "."))
		if inside.column != nil {
			if end, found := inside.follow(parts[n+1:]); found {
				return end, true
			}
		}
	}
	return r, false
}

// entryOf returns the repeated node of a list or a map, or nil.
func entryOf(c *parquet.Column) *parquet.Column {
	switch children := c.Columns(); {
	case c.Depth() == 0:
		return nil
	case c.Repeated():
		return c
	case len(children) == 1 && children[0].Repeated():
		return children[0]
	}
	return nil
}

// enter moves to one element of a list, or to the value of one key of a map.
func (r *route) enter(entry *parquet.Column, part string) bool {
	_, isMap := logicalType(r.column).(*format.MapType)
	wrapped, children := entry != r.column, entry.Columns()
	r.entry, r.column = entry, entry
	if isMap && len(children) == 2 && children[0].Leaf() {
		r.keys, r.key, r.column = children[0], part, children[1]
		return true
	}
	if wrapped && len(children) == 1 {
		r.column = children[0]
	}
	if part == "*" {
		r.index = every
		return true
	}
	index, err := strconv.ParseUint(part, 10, 31)
	r.index = int(index)
	return err == nil
}

// reader opens the leaves that r needs, and returns what reads their current row.
func (r route) reader(open func(*parquet.Column) *leaf) func() value.Cell {
	if entry := entryOf(r.column); !r.column.Leaf() || entry != nil && entry != r.entry {
		cell := value.Cell{Kind: value.Object}
		if entry != nil {
			cell.Kind = value.Array
		}
		if r.index == every {
			cell = value.Cell{Kind: value.Array, Text: append(jsonpath.AppendElement([]byte{'['}, cell), ']')}
		}
		return func() value.Cell { return cell }
	}
	values := open(r.column)
	if r.entry == nil {
		return func() value.Cell { return values.cell(values.row[0]) }
	}
	if r.index == every {
		return r.elements(values)
	}
	find := func() int { return r.index }
	if r.keys != nil {
		keys := open(r.keys)
		find = func() int {
			return slices.IndexFunc(keys.row, func(key parquet.Value) bool { return string(keys.cell(key).Text) == r.key })
		}
	}
	return func() value.Cell {
		if i := find(); uint(i) < uint(len(values.row)) && values.row[i].DefinitionLevel() >= r.entry.MaxDefinitionLevel() {
			return values.cell(values.row[i])
		}
		return value.Cell{}
	}
}

// elements reads a row's whole list as a JSON array, for a jsonpath.FanOut.
func (r route) elements(values *leaf) func() value.Cell {
	var text []byte
	return func() value.Cell {
		text = append(text[:0], '[')
		for _, v := range values.row {
			if v.DefinitionLevel() >= r.entry.MaxDefinitionLevel() {
				text = jsonpath.AppendElement(text, values.cell(v))
			}
		}
		text = append(text, ']')
		return value.Cell{Kind: value.Array, Text: text}
	}
}
