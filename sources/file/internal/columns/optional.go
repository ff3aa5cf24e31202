package columns

import (
	"slices"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

// chooseOp takes a column named op, as the default event does. Under a vaguer
// name, or none, a column must hold nothing but operations.
func (c *chooser) chooseOp() {
	if c.takeNamed(value.Op, "op") {
		return
	}
	for _, column := range where(c.Names, c.free) {
		unnamed := c.Headerless && len(c.own()) > 2 && column < len(c.own())
		switch {
		case !unnamed && !slices.Contains(opWords, Plain(c.Names[column])):
		case c.Profile(column).All(isOp):
			c.set(value.Op, column)
			return
		case (!unnamed || column >= 2) && c.Profile(column).Count(isRemoval) > 0:
			c.warn("column %q has removals among other values, but every row is read as an edge; see --op and --filter", c.Names[column])
		}
	}
}

// takeNamed takes the column of that name, and reports whether there is one. A later row of JSON may bring it.
func (c *chooser) takeNamed(position int, name string) bool {
	if found := Find(c.Names, name); len(found) > 0 && c.free(found[0]) {
		c.set(position, found[0])
	} else if c.Open && !slices.Contains(c.Names, name) {
		c.Paths[position] = name
	}
	return c.Columns[position] >= 0
}

// isOp leaves out signs, letters and clear, which are as likely to be labels.
func isOp(text string) bool { return len(text) > 1 && isWordFor(text, schema.OpAdd) || isRemoval(text) }

func isRemoval(text string) bool {
	return len(text) > 1 && isWordFor(text, schema.OpRemove, schema.OpRemoveNode)
}

func isWordFor(text string, ops ...schema.Op) bool {
	op, err := value.ParseOp([]byte(text))
	return err == nil && slices.Contains(ops, op)
}

// chooseTime takes a column named ts, as the default event does. Other columns
// are considered only when a time is needed.
func (c *chooser) chooseTime(needed bool) error {
	named := c.takeNamed(value.Time, "ts")
	if ts := c.Columns[value.Time]; named && !needed && c.Profile(ts).Present > 0 && c.Profile(ts).Count(isTime) == 0 {
		c.warn("column %q holds no times that can be read, and is ignored", c.Names[ts])
		c.Columns[value.Time], c.Paths[value.Time] = -1, ""
	}
	if named || !needed {
		return nil
	}
	found := where(c.Names, c.mayBeTime)
	if len(found) > 1 && found[0] < len(c.own()) { // a folder's date is coarser than the row's time
		found = where(c.own(), c.mayBeTime)
	}
	if len(found) != 1 {
		return schema.UsageErrorf("--window needs each edge's time; say with --time which of the columns %s holds it", value.QuoteAll(c.Names))
	}
	c.set(value.Time, found[0])
	return nil
}

func (c *chooser) mayBeTime(column int) bool {
	name, unnamed := c.Names[column], c.Headerless && column < len(c.own())
	return c.free(column) && (slices.Contains(list("ts timestamp time datetime date"), Plain(name)) ||
		(unnamed || endsIn(name, timeWords)) && 2*c.Profile(column).Count(isRecent) > c.Profile(column).Present)
}

func isTime(text string) bool {
	_, err := value.ParseTime([]byte(text), value.Auto)
	return err == nil
}

// isRecent tells a time from a count or a rating, which would be in 1970.
func isRecent(text string) bool {
	t, err := value.ParseTime([]byte(text), value.Auto)
	return err == nil && t > value.EarliestEpoch
}
