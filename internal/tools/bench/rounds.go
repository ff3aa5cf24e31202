package main

import (
	"cmp"
	"slices"
)

// round is two times that were taken one just after the other.
type round struct{ a, b float64 }

func (r round) ratio() float64 { return r.a / r.b }

// alternate repeats a comparison, since a shared machine's speed drifts. It prints
// the rounds with the median, lowest and highest ratios.
func (b *bench) alternate(compare func() (round, error), columns ...string) (err error) {
	rounds := make([]round, b.rounds)
	for i := range rounds {
		rounds[i], err = compare()
		if err != nil {
			return err
		}
	}
	slices.SortFunc(rounds, func(a, b round) int { return cmp.Compare(a.ratio(), b.ratio()) })
	header(append(columns, "ratio")...)
	for i, r := range []round{rounds[len(rounds)/2], rounds[0], rounds[len(rounds)-1]} {
		row("%s round | %.3g | %.3g | %.2f", []string{"median", "lowest", "highest"}[i], r.a, r.b, r.ratio())
	}
	return nil
}
