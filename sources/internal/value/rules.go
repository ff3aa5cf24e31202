package value

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/simrank/simrank/schema"
)

// Kind is the type of a Cell.
type Kind uint8

// The kinds.
const (
	Missing Kind = iota // the row has no such field
	Null
	Text
	Number  // in decimal
	Bool    // true or false
	Instant // a typed date or timestamp
	Object
	Array
)

func (k Kind) String() string {
	return [...]string{"missing", "null", "text", "a number", "a boolean", "a time", "an object", "an array"}[k]
}

// Cell is one value of a row.
type Cell struct {
	Text   []byte
	Micros int64 // of an Instant
	Kind   Kind
}

// Absent reports whether the cell is missing, null or empty text.
func (c *Cell) Absent() bool { return c.Kind <= Null || c.Kind == Text && len(c.Text) == 0 }

// The positions in a row. The filters' cells follow, from FirstFilter.
const (
	Src = iota
	Dst
	Weight
	Time
	Op
	FirstFilter
)

// Rules is a checked schema.Mapping. It is safe for concurrent use.
type Rules struct {
	// Paths names the field at each position of a row. Only the weight's can be
	// empty. A reader that finds its columns by itself may rename them, for errors.
	Paths   []string
	Filters []Filter

	unit             Unit
	int64IDs         bool
	needTime, needOp bool
}

// NewRules checks m and fills in the default paths: src, dst, ts and op.
func NewRules(m schema.Mapping) (*Rules, error) {
	unit, err := ParseUnit(m.TimeUnit)
	if err != nil {
		return nil, err
	}
	filters, err := ParseFilters(m.Filters)
	if err != nil {
		return nil, err
	}
	paths := []string{cmp.Or(m.Src, "src"), cmp.Or(m.Dst, "dst"), m.Weight, cmp.Or(m.Time, "ts"), cmp.Or(m.Op, "op")}
	for i := range filters {
		filters[i].unit = unit
		paths = append(paths, filters[i].Path)
	}
	return &Rules{
		Paths: paths, Filters: filters, unit: unit, int64IDs: m.Int64IDs,
		needTime: paths[Time] != "ts", needOp: paths[Op] != "op",
	}, nil
}

// Flag is the flag that sets the path at a position.
func Flag(position int) string {
	return [...]string{"--src", "--dst", "--weight", "--time", "--op", "--filter"}[min(position, FirstFilter)]
}

// ErrMissing marks a row that lacks a field which it needs.
var ErrMissing = errors.New("is missing")

// Event fills e from a row that has a cell for each of r.Paths, and reports
// whether the filters keep it. e's ids point into the cells. An error matches
// schema.ErrData and names the field.
func (r *Rules) Event(row []Cell, e *schema.Event) (bool, error) {
	op, err := r.op(&row[Op])
	if len(r.Filters) > 0 && !r.Keeps(row, err == nil && op != schema.OpAdd) {
		return false, nil
	}
	if err != nil {
		return false, r.fieldError(Op, err)
	}
	err = r.Fill(row, op, e)
	return err == nil, err
}

// Keeps applies the filters. A removal passes those whose field it does not
// carry: an erasure request has no reason to say type=purchase.
func (r *Rules) Keeps(row []Cell, removal bool) bool {
	for i := range r.Filters {
		if c := &row[FirstFilter+i]; (!removal || !c.Absent()) && !r.Filters[i].Match(*c) {
			return false
		}
	}
	return true
}

// Fill is Event for a known operation, without the filters.
func (r *Rules) Fill(row []Cell, op schema.Op, e *schema.Event) (err error) {
	*e = schema.Event{Op: op, Weight: 1, Time: schema.NoTime, LogTime: schema.NoTime}
	if err := r.endpoints(row, e); err != nil {
		return err
	}
	if c := &row[Weight]; r.Paths[Weight] != "" && op == schema.OpAdd {
		e.Weight, err = weight(c)
		if err != nil {
			return r.fieldError(Weight, err)
		}
	}
	if c := &row[Time]; !c.Absent() || c.Kind == Missing && r.needTime && op == schema.OpAdd {
		e.Time, err = r.time(c)
		if err != nil {
			return r.fieldError(Time, err)
		}
	}
	for i := range r.Filters {
		if err := r.Filters[i].check(&row[FirstFilter+i]); err != nil && op == schema.OpAdd {
			return r.fieldError(FirstFilter+i, err)
		}
	}
	return nil
}

func (r *Rules) endpoints(row []Cell, e *schema.Event) (err error) {
	hasSrc, hasDst := !row[Src].Absent(), !row[Dst].Absent()
	switch {
	case e.Op == schema.OpClear && (hasSrc || hasDst):
		return schema.DataErrorf("a clear event removes every edge, but this one names a node; use remove or remove_node")
	case e.Op == schema.OpClear:
		return nil
	case e.Op == schema.OpRemoveNode && !hasSrc && !hasDst:
		return schema.DataErrorf("a remove_node event needs its node in field %q or %q", r.Paths[Src], r.Paths[Dst])
	}
	if hasSrc || e.Op != schema.OpRemoveNode {
		e.Src, err = r.id(&row[Src])
		if err != nil {
			return r.fieldError(Src, err)
		}
	}
	if hasDst || e.Op != schema.OpRemoveNode {
		e.Dst, err = r.id(&row[Dst])
		if err != nil {
			return r.fieldError(Dst, err)
		}
	}
	return nil
}

func (r *Rules) id(c *Cell) (id []byte, err error) {
	switch c.Kind {
	case Text:
		id = c.Text
	case Number:
		id, err = NumberID(c.Text)
		if err != nil {
			return nil, err
		}
	default:
		return nil, wrongKind(c, "an id must be a string or an integer")
	}
	return id, CheckID(id, r.int64IDs)
}

func weight(c *Cell) (float64, error) {
	if c.Kind != Text && c.Kind != Number {
		return 0, wrongKind(c, "a weight must be a number")
	}
	return ParseWeight(c.Text)
}

func (r *Rules) time(c *Cell) (int64, error) {
	switch c.Kind {
	case Instant:
		return Epoch(c.Micros, Micros)
	case Text, Number:
		return ParseTime(c.Text, r.unit)
	default:
		return 0, wrongKind(c, "a time must be a string or a number")
	}
}

func (r *Rules) op(c *Cell) (schema.Op, error) {
	switch {
	case c.Kind == Text:
		return ParseOp(c.Text)
	case c.Kind == Null, c.Kind == Missing && !r.needOp:
		return schema.OpAdd, nil
	}
	return 0, wrongKind(c, "an operation must be add, remove, remove_node or clear")
}

func wrongKind(c *Cell, rule string) error {
	if c.Kind == Missing {
		return ErrMissing
	}
	return fmt.Errorf("it is %s, but %s", c.Kind, rule)
}

func (r *Rules) fieldError(position int, err error) error {
	if errors.Is(err, ErrMissing) {
		return schema.DataErrorf("field %q %w (%s says where to look)", r.Paths[position], err, Flag(position))
	}
	return schema.DataErrorf("field %q: %w", r.Paths[position], err)
}
