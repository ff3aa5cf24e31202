package decode

import (
	"bytes"
	"slices"
	"strings"

	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// unavailable stands for a large value that PostgreSQL left out of its log.
const unavailable = "__debezium_unavailable_value"

// oldRow returns the row before a change, with Missing for what is not known,
// and the position of an endpoint that is not known, or -1.
//
// Unless its replica identity is FULL, PostgreSQL logs only a row's key, and
// Debezium fills the other columns with null, zero or empty values.
func (r *changeReader) oldRow(c change) (row []value.Cell, lacks int, err error) {
	row, err = r.row(c, c.before)
	if err != nil {
		return nil, 0, err
	}
	key := r.key.cells
	keyed := r.key.namesEnds()
	var doubtful [2]bool
	for i := range key {
		switch blank := isPlaceholder(row[i]); {
		case !blank:
		case !key[i].Absent() && (c.op != "u" || row[i].Absent()):
			row[i] = key[i]
		case i <= value.Dst:
			doubtful[i] = key[i].Absent() && !r.isWhole(c.before)
		case row[i].Kind != value.Missing && (keyed || i == value.Time || !r.isWhole(c.before)):
			row[i] = value.Cell{}
		}
	}
	// A column's default value can make a row look whole, so 0 to 0 needs the key.
	zeros := isPlaceholder(row[value.Src]) && isPlaceholder(row[value.Dst])
	for i := range doubtful {
		if doubtful[i] || zeros && key[i].Absent() || row[i].Absent() || string(row[i].Text) == unavailable {
			return row, i, nil
		}
	}
	return row, -1, nil
}

// keptBefore reports whether the filters may have kept the old row.
func (r *changeReader) keptBefore(row []value.Cell) bool {
	for i := range r.rules.Filters {
		if cell := row[value.FirstFilter+i]; cell.Kind != value.Missing && !r.rules.Filters[i].Match(cell) {
			return false
		}
	}
	return true
}

// excluded reports whether a filter drops the event for its envelope or its key,
// which can be believed where an old row cannot.
func (r *changeReader) excluded(c change, row []value.Cell) bool {
	for i := range r.rules.Filters {
		at, filter := value.FirstFilter+i, &r.rules.Filters[i]
		sure := r.key.cells[at]
		if sure.Kind != value.Missing && r.key.isBlank() {
			continue
		}
		if sure.Kind == value.Missing && c.envelope != nil {
			sure = c.envelope[at]
		}
		if sure.Kind != value.Missing && !filter.Match(sure) && !filter.Match(row[at]) {
			return true
		}
	}
	return false
}

// hasNullEnd reports whether a row gives no edge. A missing end is an error instead.
func hasNullEnd(row []value.Cell) bool {
	src, dst := row[value.Src].Kind, row[value.Dst].Kind
	return (src == value.Null || dst == value.Null) && src != value.Missing && dst != value.Missing
}

// hasRealNull reports whether an old row has a null end beside one that shows it to be whole.
func (r *changeReader) hasRealNull(old []value.Cell) bool {
	isReal := func(i int) bool { return !isPlaceholder(old[i]) && r.key.cells[i].Absent() }
	return hasNullEnd(old) && (isReal(value.Src) || isReal(value.Dst))
}

// isWhole reports whether an image has a real value outside the key's columns.
func (r *changeReader) isWhole(image []byte) bool {
	keyColumns := jsonpath.Keys(r.key.doc)
	for name, cell := range jsonpath.Members(image) {
		if !isPlaceholder(cell) && !strings.HasPrefix(name, "__") && !slices.Contains(keyColumns, name) {
			return true
		}
	}
	return false
}

func isPlaceholder(c value.Cell) bool {
	switch string(c.Text) {
	case "false", "{}", "[]", "AA==", unavailable:
		return true
	}
	return c.Absent() || len(bytes.Trim(c.Text, "0-.")) == 0 || // zero, or the nil UUID
		bytes.HasPrefix(c.Text, []byte("1970-01-01")) && len(bytes.Trim(c.Text[10:], "0T:.Z")) == 0
}
