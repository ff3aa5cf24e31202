package file

import (
	"fmt"

	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/file/internal/table"
	"github.com/simrank/simrank/sources/internal/value"
)

// noteEnds finds the ends at which NA would be out of place.
func (r *rows) noteEnds() {
	for end := range r.numeric {
		ids := r.profiles.Profile(r.Columns[end])
		if ids.Is(columns.Empty) && ids.Present > 0 { // nothing but NA so far, so go by the other end
			ids = r.profiles.Profile(r.Columns[1-end])
		}
		r.numeric[end] = ids.Mostly(columns.IsMeasure)
		r.coded[end] = r.numeric[end] || ids.Mostly(columns.HasDigit)
	}
}

// mayBeMissing is quick, and true of every word for a missing value.
func mayBeMissing(id []byte) bool {
	return len(id) > 0 && len(id) <= len("undefined") && id[len(id)-1]-'0' > 9
}

// checkPresent refuses NA and the like among numbers: as one node, it would link all that it
// touches. Otherwise it returns the row's own error, marked if an id or a weight is absent.
func (r *rows) checkPresent(cells []value.Cell, err error) error {
	for end, numeric := range r.numeric {
		switch c := &cells[end]; {
		case c.Kind != value.Text || !value.IsMissing(c.Text):
		case !numeric && r.coded[end] && err == nil:
			r.warn(fmt.Sprintf("%s is read as an id, though the others have digits; if it is a missing value, give --filter '%s!=%s'",
				value.Quote(c.Text), r.rules.Paths[end], c.Text), "file", r.name)
			r.coded[end] = false
		case numeric:
			return table.Incomplete{Cause: fmt.Errorf("field %q: %s in a column of numbers is a missing value, not an id", r.rules.Paths[end], value.Quote(c.Text))}
		}
	}
	for position, c := range cells[:value.Time] {
		// A field that no row has had yet is more likely misspelt.
		absent := c.Absent() && (c.Kind != value.Missing || r.kept > 0) || position == value.Weight && value.IsMissing(c.Text)
		if err != nil && absent && r.rules.Paths[position] != "" {
			return table.Incomplete{Cause: err}
		}
	}
	return err
}
