package columns

import (
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

func (c *chooser) open(position int) bool { return c.Paths[position] == "" }

func (c *chooser) chooseEnds() error {
	if !c.Headerless {
		if err := c.endsByName(); err != nil {
			return err
		}
	}
	if c.open(value.Src) || c.open(value.Dst) {
		if err := c.endsByPlace(); err != nil {
			return err
		}
	}
	if src := c.Columns[value.Src]; src >= 0 && src == c.Columns[value.Dst] {
		return schema.UsageErrorf("--src and --dst are the same column, %q", c.Paths[value.Src])
	}
	return nil
}

func (c *chooser) endsByName() error {
	found := usualEnds(c.Names)
	c.Bipartite = slices.ContainsFunc(found, func(e ends) bool { return e.bipartite })
	if c.open(value.Src) && c.open(value.Dst) {
		found = slices.DeleteFunc(found, func(e ends) bool { return !c.free(e.src) || !c.free(e.dst) })
		if len(found) > 1 {
			return schema.UsageErrorf("the edge could be %q to %q, or %q to %q; say which with --src and --dst",
				c.Names[found[0].src], c.Names[found[0].dst], c.Names[found[1].src], c.Names[found[1].dst])
		}
		if len(found) == 1 {
			c.set(value.Src, found[0].src)
			c.set(value.Dst, found[0].dst)
		}
		return nil
	}
	// A flag has named one end, perhaps to turn the edges round.
	given, other := value.Src, value.Dst
	if c.open(given) {
		given, other = other, given
	}
	found = slices.DeleteFunc(found, func(e ends) bool { return e.src != c.Columns[given] && e.dst != c.Columns[given] })
	c.Bipartite = len(found) == 1 && found[0].bipartite
	switch named := c.namedAs(other); {
	case !c.open(other):
	case len(found) == 1:
		c.set(other, found[0].src+found[0].dst-c.Columns[given])
	case len(named) == 1:
		c.set(other, named[0])
	}
	return nil
}

// namedAs returns the free columns with a usual name for one end.
func (c *chooser) namedAs(position int) []int {
	var stems []string
	for _, p := range pairs {
		if !p.weak {
			stems = append(stems, [][]string{value.Src: p.src, value.Dst: p.dst}[position]...)
		}
	}
	found, _ := best(c.Names, stems)
	return slices.DeleteFunc(found, func(column int) bool { return !c.free(column) })
}

// endsByPlace fills the open ends from the columns that are left, if that leaves no doubt.
func (c *chooser) endsByPlace() error {
	open := slices.DeleteFunc([]int{value.Src, value.Dst}, func(position int) bool { return !c.open(position) })
	if c.Open && !c.Headerless {
		return c.defaultEnds(open)
	}
	left := where(c.own(), c.free)
	if len(left) > len(open) && !c.Headerless {
		left = slices.DeleteFunc(left, func(column int) bool { return isRowNumber(c.Names[column]) || endsIn(c.Names[column], otherWords) })
	}
	if len(left) > 2 && len(open) == 2 && !c.Headerless && c.onlyFirstTwoShare(left) {
		left = left[:2]
	}
	switch {
	case c.Headerless && len(left) >= len(open):
		if len(left) > 2 && len(open) == 2 && c.thirdHoldsIDs(left) {
			return schema.UsageErrorf("there is no header, and the ids may not be the first two columns; say which with --src and --dst, as in --src 1 --dst 3")
		}
	case len(left) != len(open) || c.measured(left):
		return c.noEnds()
	case len(open) == 2 && (slices.Equal(c.namedAs(value.Dst), left[:1]) || slices.Equal(c.namedAs(value.Src), left[1:])) &&
		!slices.Equal(c.namedAs(value.Src), left[:1]):
		slices.Reverse(left)
	}
	for i, position := range open {
		c.set(position, left[i])
	}
	return nil
}

// measured reports whether one of the columns is named as a weight or a time, and has numbers.
func (c *chooser) measured(columns []int) bool {
	return slices.ContainsFunc(columns, func(column int) bool {
		return len(c.Names[column]) > 1 && endsIn(c.Names[column], otherWords) && c.share(column, isMeasure) == 1
	})
}

// defaultEnds takes the fields of the default event, which need not all be there.
func (c *chooser) defaultEnds(open []int) error {
	if len(c.own()) > 0 && len(open) == 2 && !slices.Contains(c.Names, "src") && !slices.Contains(c.Names, "dst") &&
		!slices.Equal(c.own(), []string{"op"}) {
		return c.noEnds()
	}
	for _, position := range open {
		c.Paths[position] = []string{value.Src: "src", value.Dst: "dst"}[position]
	}
	return nil
}

func (c *chooser) noEnds() error {
	return schema.UsageErrorf("cannot tell which of the columns %s are the ends of an edge; name them with --src and --dst", Quote(c.Names))
}

// thirdHoldsIDs recognises rows such as "ann knows bob" and "1 -> 2".
func (c *chooser) thirdHoldsIDs(columns []int) bool {
	return c.share(columns[2], isMeasure) < 0.5 && c.sharesValues(columns[2], columns[:2]) ||
		c.share(columns[1], func(cell value.Cell) bool { return strings.Trim(string(cell.Text), "-=<>:→") == "" }) == 1
}

// onlyFirstTwoShare reports whether the first two columns, and no others, have the same ids.
func (c *chooser) onlyFirstTwoShare(columns []int) bool {
	return c.sharesValues(columns[1], columns[:1]) &&
		!slices.ContainsFunc(columns[2:], func(column int) bool { return c.sharesValues(column, columns[:2]) })
}

// sharesValues reports whether a fair part of a column's values are in the others too.
func (c *chooser) sharesValues(column int, others []int) bool {
	ids := map[string]bool{}
	for _, other := range others {
		for _, cell := range c.Sample(other) {
			ids[string(cell.Text)] = true
		}
	}
	return c.share(column, func(cell value.Cell) bool { return ids[string(cell.Text)] }) > 0.2
}
