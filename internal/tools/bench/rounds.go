package main

import (
	"cmp"
	"slices"
)

// round is two times that were taken one just after the other.
type round struct{ a, b float64 }

func (r round) ratio() float64 { return r.a / r.b }

// alternate repeats a comparison, since a shared machine's speed drifts. It prints
// the rounds with the median, lowest and highest ratios, and returns the first.
func alternate(compare func() (round, error), columns ...string) (median round, err error) {
	rounds := make([]round, 7)
	for i := range rounds {
		rounds[i], err = compare()
		if err != nil {
			return round{}, err
		}
	}
	slices.SortFunc(rounds, func(a, b round) int { return cmp.Compare(a.ratio(), b.ratio()) })
	median = rounds[len(rounds)/2]
	header(append(columns, "ratio")...)
	for i, r := range []round{median, rounds[0], rounds[len(rounds)-1]} {
		row("%s round | %.3g | %.3g | %.2f", []string{"median", "lowest", "highest"}[i], r.a, r.b, r.ratio())
	}
	return median, nil
}
