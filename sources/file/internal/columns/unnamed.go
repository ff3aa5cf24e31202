package columns

import (
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
)

// unlikeIDs are the kinds that make a reader look twice at one of the first two columns.
var unlikeIDs = []Kind{Empty, Dates, Epochs, Fractions, Labels}

// unnamedEnds chooses among three or more columns without a header: the first two, unless their profiles say otherwise.
func (c *chooser) unnamedEnds(all []int) ([]int, error) {
	holding := func(columns []int, kinds ...Kind) []int {
		return slices.DeleteFunc(slices.Clone(columns), func(column int) bool { return !c.Profile(column).Is(kinds...) })
	}
	first, second, third := c.Profile(all[0]), c.Profile(all[1]), c.Profile(all[2])
	odd, spare := holding(all[:2], unlikeIDs...), holding(all[2:], Integers, Counter, Text, Lists)
	ids := slices.Concat(slices.DeleteFunc(slices.Clone(all[:2]), func(column int) bool { return slices.Contains(odd, column) }), spare, all[2:])
	// Names that share no id with each other are still the ends when only numbers follow them.
	alike := first.Kind == second.Kind || c.within(all[1], all[0]) > 0 || first.Count(HasDigit)+second.Count(HasDigit) == 0 && third.Mostly(IsMeasure)
	numbers := len(holding(all, Integers, Counter, Ratings, Constant, Fractions)) == len(all)
	// An edge seldom has more than 8 numbers, and ids are seldom a third zeros.
	rows, wide, sparse := first.Present, len(all) > 8, 3*min(first.Count(isZero), second.Count(isZero)) >= first.Present
	switch {
	case numbers && rows > 2 && (len(all) == rows || wide) && (sparse || wide && second.Is(Fractions)):
		return nil, schema.UsageErrorf("it seems to be an adjacency matrix, which is not read; write a row for each edge, " +
			"as scipy.io.mmwrite does for a sparse matrix, or if the first two columns are the ends, give --src 1 --dst 2")
	case numbers && (rows > 1 || wide) && rows <= 3 && len(all) > 2*rows+1:
		return nil, schema.UsageErrorf("it starts with %d rows of %d numbers, so it seems transposed, as an edge_index is; write a row for each edge, "+
			"or give --format adjacency or --src 1 --dst 2", rows, len(all))
	case len(odd) == 1 && len(spare) == 1 && c.Profile(odd[0]).Is(Dates):
		return ids, nil
	case len(odd) == 1 && (len(spare) > 0 && !alike || c.Profile(odd[0]).Is(Dates) || second.All(isSign)), len(odd) == 2 && len(spare) > 1 && !alike:
		return nil, schema.UsageErrorf("there is no header, and column %d holds %s; say which are the ends with --src and --dst, as in --src %d --dst %d",
			odd[0]+1, c.Profile(odd[0]).Kind, ids[0]+1, ids[1]+1)
	case !third.Mostly(IsMeasure) && (c.shares(all[2], all[:2]...) || c.within(all[1], all[0]) == 0 && c.within(all[2], all[0]) > 0.02):
		return nil, schema.UsageErrorf("there is no header, and column %d has ids too; say which are the ends with --src and --dst, as in --src 1 --dst 3, "+
			"or if a row is a list, give --format adjacency or --format baskets", all[2]+1)
	case first.Is(Counter) && len(spare) > 0:
		c.warn("column 1 counts the rows, and is read as --src; if it is a data frame's index, give --src 2 --dst 3, and if a list of ids follows it, --format adjacency")
	case second.Is(Ratings) && !first.Is(Ratings) && len(spare) > 0 && rows >= enoughRows:
		c.warn("column 2 holds only small numbers, and is read as --dst; if they are ratings, give --dst %d", spare[0]+1)
	case numbers && len(all) > 3 && (wide && 2*len(spare) > len(all) || len(spare) == len(all)-2 && c.shares(all[3], all[1:3]...)):
		c.warn("only the first two of %d columns of numbers are read; if a row is a list of ids, give --format adjacency or --format baskets", len(all))
	case c.Spaced && len(holding(all[2:min(4, len(all))], Text, Labels)) == 2:
		c.warn("columns 3 and 4 hold words and are ignored; if the ids have spaces, put tabs or commas between them (see --separator)")
	}
	return all, nil
}

func isZero(text string) bool { return strings.Trim(text, "0.e+") == "" }
func isSign(text string) bool { return strings.Trim(text, "-=<>:→") == "" }
