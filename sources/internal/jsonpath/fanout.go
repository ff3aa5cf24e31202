package jsonpath

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

// Every is the part of a path that stands for each element of a list, as in items[*].sku.
const Every = "[*]"

// FanOut turns a row that holds lists into a row for each element. The lists of
// one row are read side by side, so items[*].sku goes with items[*].quantity.
// It is not safe for concurrent use.
type FanOut struct {
	rules  *value.Rules
	levels []level // the outermost lists first
}

// level is the lists at one depth of nesting.
type level struct {
	lists []list
	row   []value.Cell
}

// list is one position's way through one list.
type list struct {
	position int
	element  *Scanner // finds the rest of the path, up to its next list
	text     []byte   // the list as JSON; nil when the row has none
	next     int      // where its next element starts
}

// Outer returns the paths up to their first lists, which are the cells that FanOut.Each takes.
func Outer(paths []string) []string {
	outer := slices.Clone(paths)
	for i, path := range paths {
		if before, _, found := strings.Cut(path, Every); found {
			outer[i] = cmp.Or(before, Whole)
		}
	}
	return outer
}

// NewFanOut returns nil when none of rules.Paths has a list. With flat, a list's
// cell holds just the values that its path leads to, as a columnar reader gives
// them. An error matches schema.ErrUsage.
func NewFanOut(rules *value.Rules, flat bool) (*FanOut, error) {
	if err := checkLists(rules.Paths); err != nil {
		return nil, err
	}
	f := &FanOut{rules: rules}
	for position, path := range rules.Paths {
		for depth, rest := range strings.Split(path, Every)[1:] {
			if flat || rest == "" {
				rest = Whole
			}
			element, err := New(rest)
			if err != nil {
				return nil, schema.UsageErrorf("%w", err)
			}
			element.AllowNaN = true // the list has passed as JSON already
			if depth == len(f.levels) {
				f.levels = append(f.levels, level{})
			}
			f.levels[depth].lists = append(f.levels[depth].lists, list{position: position, element: element})
		}
	}
	if f.levels == nil {
		return nil, nil
	}
	return f, nil
}

// checkLists refuses paths that leave open which elements go together.
func checkLists(paths []string) error {
	lists := func(path string) string { return path[:strings.LastIndex(path, Every)+1] }
	src, dst := lists(paths[value.Src]), lists(paths[value.Dst])
	if !strings.HasPrefix(src, dst) && !strings.HasPrefix(dst, src) {
		return schema.UsageErrorf("--src %q and --dst %q go through different lists, so nothing says which elements make an edge; "+
			"give %s to one of them, or to the same list in both", paths[value.Src], paths[value.Dst], Every)
	}
	depth := max(strings.Count(paths[value.Src], Every), strings.Count(paths[value.Dst], Every))
	for position, path := range paths {
		if strings.Count(path, Every) > depth {
			return schema.UsageErrorf("%s %q has a value for each element of a list, so --src or --dst must go through that list too", value.Flag(position), path)
		}
	}
	return nil
}

// Each calls yield with a row for each element, valid during the call. An empty
// or null list has no edges. yield's error is returned as it is, and any other
// matches schema.ErrData.
func (f *FanOut) Each(row []value.Cell, yield func([]value.Cell) error) error {
	return f.each(f.levels, row, yield)
}

func (f *FanOut) each(levels []level, outer []value.Cell, yield func([]value.Cell) error) error {
	if len(levels) == 0 {
		return yield(outer)
	}
	l := &levels[0]
	l.row = append(l.row[:0], outer...)
	empty, err := f.open(l)
	switch {
	case err != nil && f.rules.Keeps(l.row, true):
		return err
	case err != nil, empty && namesEdge(l.row):
		return nil
	}
	for more := true; more; {
		more, err = f.advance(l)
		if err != nil {
			return err
		}
		if err := f.each(levels[1:], l.row, yield); err != nil {
			return err
		}
	}
	return nil
}

// namesEdge is false for the operations that need no second end, such as an erasure.
func namesEdge(row []value.Cell) bool {
	op, err := value.ParseOp(row[value.Op].Text)
	return err == nil && op <= schema.OpRemove
}

// open takes the lists out of l.row, and reports whether an end's list is empty.
func (f *FanOut) open(l *level) (empty bool, err error) {
	for i := range l.lists {
		list := &l.lists[i]
		cell := l.row[list.position]
		l.row[list.position] = value.Cell{}
		list.text, list.next = nil, skipSpace(cell.Text, 1)
		switch {
		case cell.Kind == value.Missing:
		case cell.Kind == value.Null, cell.Kind == value.Array && is(cell.Text, list.next, ']'):
			empty = empty || list.position <= value.Dst
		case cell.Kind == value.Array:
			list.text = cell.Text
		default:
			err = schema.DataErrorf("field %q: it is %s, but %s needs a list", f.rules.Paths[list.position], cell.Kind, Every)
		}
	}
	return empty, err
}

// advance puts each list's next element into l.row, and reports whether more follow.
func (f *FanOut) advance(l *level) (more bool, err error) {
	var first *list
	for i := range l.lists {
		list := &l.lists[i]
		if list.text == nil {
			continue
		}
		s := list.element
		s.cells[0], s.scratch = value.Cell{}, s.scratch[:0]
		end := skipSpace(list.text, s.value(list.text, list.next, &s.root, 1))
		if end == failed {
			return false, schema.DataErrorf("field %q: %w", f.rules.Paths[list.position], s.err)
		}
		l.row[list.position], list.next = s.cells[0], skipSpace(list.text, end+1)
		if first == nil {
			first, more = list, is(list.text, end, ',')
		} else if more != is(list.text, end, ',') {
			return false, schema.DataErrorf("the lists of %q and %q differ in length", f.rules.Paths[first.position], f.rules.Paths[list.position])
		}
	}
	return more, nil
}

// AppendElement adds a cell to a JSON array that is still open.
func AppendElement(array []byte, c value.Cell) []byte {
	if len(array) > 1 {
		array = append(array, ',')
	}
	return AppendCell(array, c)
}

// AppendCell appends a cell as JSON that scans to the same id, weight or time.
func AppendCell(doc []byte, c value.Cell) []byte {
	switch c.Kind {
	case value.Text:
		return AppendString(doc, c.Text)
	case value.Number, value.Bool:
		if last := c.Text[len(c.Text)-1]; last == 'N' || last == 'f' { // JSON has no NaN or Inf
			return append(doc, "null"...)
		}
		return append(doc, c.Text...)
	case value.Instant:
		return fmt.Appendf(doc, "%q", time.UnixMicro(c.Micros).UTC().Format(time.RFC3339Nano))
	case value.Object:
		return append(doc, "{}"...)
	case value.Array:
		if len(c.Text) > 0 {
			return append(doc, c.Text...)
		}
		return append(doc, "[]"...)
	}
	return append(doc, "null"...)
}
