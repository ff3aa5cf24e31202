package columns

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// open returns the ends that have no column yet.
func (c *chooser) open() []int {
	return where(c.Paths[:2], func(position int) bool { return c.Paths[position] == "" })
}

func (c *chooser) chooseEnds() error {
	guessed := len(c.open()) == 2
	var err error
	if len(c.open()) > 0 {
		err = c.endsByName(c.open())
	}
	if len(c.open()) > 0 && err == nil {
		err = c.endsByPlace(c.open())
	}
	src, dst := c.Columns[value.Src], c.Columns[value.Dst]
	switch {
	case err != nil:
		return err
	case src >= 0 && src == dst && c.Lists[value.Src] == c.Lists[value.Dst]:
		return schema.UsageErrorf("--src and --dst are the same column, %q", c.Paths[value.Src])
	case guessed && src > dst && !c.Open && src < len(c.own()) && plainEnds(c.Names[src])[0] != "src":
		c.warn("edges go from %q to %q, against the order of the columns; --src and --dst settle it", c.Names[src], c.Names[dst])
	}
	return c.findLists(guessed)
}

var isTorn = regexp.MustCompile(`^[(\[{][^)\]}]*$`).MatchString

// findLists gives an edge for each element when one end holds lists. Lists at both ends are ids, such as coordinates.
func (c *chooser) findLists(guessed bool) error {
	for end, column := range c.Columns[:2] {
		switch p := c.Profile(column); {
		case c.Lists[end] != "":
		case guessed && p.Count(isTorn) > 1+p.Present/10:
			return schema.UsageErrorf("column %q opens brackets that it does not close, so the separator cuts through ids or lists; "+
				"put them in quotes, or give --separator", c.Names[column])
		case p.Is(Lists) && !c.Profile(c.Columns[1-end]).Is(Lists):
			c.Lists[end] = jsonpath.Every
		case p.Is(Joined):
			c.warn("each cell of column %q is read as one id; if it is a list, give %s '%s[*]'", c.Names[column], value.Flag(end), c.Paths[end])
		}
	}
	return nil
}

// endsByName takes the one pair of usual names. A flag may have named either end, perhaps to turn the edges round.
func (c *chooser) endsByName(open []int) error {
	given := c.Columns[1-open[0]]
	found := slices.DeleteFunc(usualEnds(c.Names), func(ends [2]int) bool {
		if len(open) == 1 {
			return !slices.Contains(ends[:], given)
		}
		return !c.free(ends[0]) || !c.free(ends[1]) || c.Profile(ends[0]).Is(Dates)
	})
	switch alone := c.namedAs(open[0]); {
	case len(open) == 2 && len(found) > 1:
		return schema.UsageErrorf("the edge could be %q to %q, or %q to %q; say which with --src and --dst",
			c.Names[found[0][0]], c.Names[found[0][1]], c.Names[found[1][0]], c.Names[found[1][1]])
	case len(open) == 2 && len(found) == 1:
		c.set(value.Src, found[0][0])
		c.set(value.Dst, found[0][1])
	case len(found) == 1:
		c.set(open[0], found[0][0]+found[0][1]-given)
	case len(open) == 1 && len(alone) == 1:
		c.set(open[0], alone[0])
	}
	return nil
}

// namedAs returns the free columns with a usual name for one end.
func (c *chooser) namedAs(position int) []int {
	return slices.DeleteFunc(named(plainEnds(c.Names...), stems(pairs, position)), func(column int) bool { return !c.free(column) })
}

// endsByPlace fills the open ends from the columns that are left, if that leaves no doubt.
func (c *chooser) endsByPlace(open []int) (err error) {
	left := where(c.own(), c.free)
	switch {
	case c.Open && (len(open) < 2 || len(c.own()) == 0 || slices.Equal(c.own(), []string{"op"}) || slices.Contains(c.Names, "src") || slices.Contains(c.Names, "dst")):
		// These are the fields of the default event, which need not all be there.
		c.Paths[value.Src], c.Paths[value.Dst] = cmp.Or(c.Paths[value.Src], "src"), cmp.Or(c.Paths[value.Dst], "dst")
		return nil
	case c.Open:
		left = nil
	case !c.Headerless:
		left = c.namedEnds(left, len(open))
	case len(open) == 2 && len(left) > 2:
		left, err = c.unnamedEnds(left)
	}
	if len(left) < len(open) {
		return cmp.Or(err, c.noEnds())
	}
	for i, position := range open {
		c.set(position, left[i])
	}
	return nil
}

// namedEnds returns the n columns that are left when those that cannot be ids are set aside, or nothing.
func (c *chooser) namedEnds(left []int, n int) []int {
	if len(left) > n {
		left = slices.DeleteFunc(left, func(column int) bool {
			index := slices.Contains([]string{"", "index", "unnamed0", "indexlevel0"}, Plain(c.Names[column])) // a data frame's
			return index || endsIn(c.Names[column], otherWords) || c.Profile(column).Is(Dates)
		})
	}
	if n == 2 && len(left) > 2 && c.shares(left[1], left[0]) &&
		!slices.ContainsFunc(left[2:], func(column int) bool { return c.shares(column, left[:2]...) }) {
		left = left[:2]
	}
	measured := func(column int) bool {
		return len(c.Names[column]) > 1 && endsIn(c.Names[column], otherWords) && c.Profile(column).All(IsMeasure)
	}
	if len(left) != n || slices.ContainsFunc(left, measured) {
		return nil
	}
	if srcs := c.namedAs(value.Src); n == 2 && !slices.Equal(srcs, left[:1]) &&
		(slices.Equal(srcs, left[1:]) || slices.Equal(c.namedAs(value.Dst), left[:1])) {
		slices.Reverse(left)
	}
	return left
}

// shares reports whether a fair part of a column's values are in the others too, as ids of one kind are.
func (c *chooser) shares(column int, others ...int) bool { return c.within(column, others...) > 0.2 }

// within is the part of a column's values that one of the others has too.
func (c *chooser) within(column int, others ...int) float64 {
	return float64(c.Profile(column).Count(func(text string) bool {
		return slices.ContainsFunc(others, func(other int) bool { return c.Profile(other).Values[text] > 0 })
	})) / float64(max(c.Profile(column).Present, 1))
}

func (c *chooser) noEnds() error {
	hint := ""
	for _, column := range where(c.Names, func(column int) bool { return c.Nested && c.Profile(column).Is(Lists) }) {
		if name := c.Names[column]; name == "links" || name == "edges" {
			return schema.UsageErrorf("it is node-link JSON; give --src '%s[*].source' --dst '%[1]s[*].target', and --graph undirected if it says so", name)
		}
		hint = fmt.Sprintf("; a path such as '%s[*].id' gives an edge for each element of a list", c.Names[column])
	}
	return schema.UsageErrorf("cannot tell which of the columns %s are the ends of an edge; name them with --src and --dst%s", value.QuoteAll(c.Names), hint)
}
