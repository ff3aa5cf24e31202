package file

import (
	"fmt"

	"github.com/simrank/simrank/sources/file/internal/columns"
	"github.com/simrank/simrank/sources/file/internal/table"
	"github.com/simrank/simrank/sources/internal/value"
)

// numericEnds reports for each end whether its ids are numbers. A column that
// starts with nothing but NA is taken to be like the other.
func numericEnds(src, dst *columns.Profile) [2]bool {
	numeric := func(own, other *columns.Profile) bool {
		return own.Mostly(columns.IsMeasure) && (!own.Is(columns.Empty) || other.Mostly(columns.IsMeasure))
	}
	return [2]bool{numeric(src, dst), numeric(dst, src)}
}

func isWord(id []byte) bool { return len(id) > 0 && id[0]-'0' > 9 }

// checkPresent refuses NA and the like among numbers: as one node, it would link all that it
// touches. Otherwise it returns the row's own error, marked if an id or a weight is absent.
func (r *rows) checkPresent(cells []value.Cell, err error) error {
	for end, numeric := range r.numeric {
		if c := &cells[end]; numeric && c.Kind == value.Text && value.IsMissing(c.Text) {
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
