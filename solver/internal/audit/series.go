package audit

import (
	"context"
	"slices"

	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/walk"
)

// influence is how much a node's d matters to the sources' scores.
type influence uint8

const (
	slight   influence = iota
	indirect           // the sources' walks concentrate on it
	direct             // an in-neighbour of a source: its error passes whole into scores
)

// spareWork is spent on more depth when the graph is small enough to get any for it.
const spareWork = 2e7

// Series is the deep series for the given sources.
func Series(ctx context.Context, g *walk.Graph, sources []int32, s Settings) (*sweep.Series, error) {
	const everywhere, whereItMatters = 100_000, 20_000_000 // walkers in all
	const forEachSource, walkerWork = 50_000, 50
	depth := max(sweep.DepthFor(s.Decay, s.Remainder), sweep.AffordableDepth(g.Transition, s.Decay, len(sources), spareWork))
	influences, count := influenceOn(g, sources, s.Seed)
	coarse := max(8, everywhere/max(1, g.Nodes()))
	most := max(512, whereItMatters/max(1, count))
	efforts := [...]walk.Effort{
		slight:   {Walkers: coarse},
		indirect: {Walkers: max(coarse, 16), MostWalkers: most, Tolerance: s.Remainder / 8},
		direct:   {Walkers: max(coarse, 32), Tolerance: s.Remainder / 100},
	}
	// On a small graph, sweeps give the exact value for less than the most walkers cost.
	fitting := int(sweep.FitCost(g.Transition, depth) / walkerWork)
	shares := sharesOf(g, sources)
	gaveUp := make([]bool, g.Nodes())
	d, err := walk.Diagonal(ctx, g, s.Decay, func(node int32) walk.Effort {
		e := efforts[influences[node]]
		if e.GaveUp = &gaveUp[node]; influences[node] == direct {
			// Each source has walkers of its own too, so that a hub's many in-neighbours do not starve the others'.
			e.MostWalkers = max(most, int(min(shares[node], 1)*forEachSource))
			if fitting < most {
				e.MostWalkers = fitting
			}
		}
		return e
	}, s.Seed, s.Workers)
	series := &sweep.Series{Decay: s.Decay, Depth: depth, Diagonal: d}
	if err != nil || fitting >= most {
		return series, err
	}
	unsettled := slices.DeleteFunc(sweep.CommonTo(g.Transition, sources), func(a int32) bool { return !gaveUp[a] })
	series.First = slices.Clone(d)
	for _, a := range unsettled {
		series.First[a] = 1
	}
	return series, series.Fit(ctx, g.Transition, unsettled, s.Workers)
}

// sharesOf is how much of the sources' first steps goes to each node.
func sharesOf(g *walk.Graph, sources []int32) []float32 {
	shares := make([]float32, g.Nodes())
	for _, u := range sources {
		ins, vals := g.In.Row(u)
		for k, a := range ins {
			shares[a] += vals[k]
		}
	}
	return shares
}

// influenceOn rates every node, and counts those with more than slight influence.
func influenceOn(g *walk.Graph, sources []int32, seed uint64) (influences []influence, count int) {
	const steps, walkers, concentrated = 6, 128, 1.0 / 40
	influences = make([]influence, g.Nodes())
	raise := func(node int32, to influence) {
		if influences[node] == slight {
			count++
		}
		influences[node] = max(influences[node], to)
	}
	var w walk.Walker
	for _, u := range sources {
		ins, _ := g.In.Row(u)
		for _, a := range ins {
			raise(a, direct)
		}
		w.Start(g, u, seed)
		for range steps {
			w.Step(walkers)
			for i, x := range w.Nodes {
				if w.Mass[i] >= concentrated {
					raise(x, indirect)
				}
			}
		}
	}
	return influences, count
}
