package tune

import (
	"context"
	"math"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// trialPrecision is enough to compare settings, and far cheaper than the default.
const trialPrecision = 0.9

// simRank returns the neighbours of the wanted items, in the training graph and under c's settings.
func (t *trial) simRank(ctx context.Context, c schema.Config, wanted []bool) (*simRankLists, error) {
	g, err := solver.NewGraph(t.nodes, solver.Edges{
		Src: t.edges.Src, Dst: t.edges.Dst, Weight: t.edges.Weight, Undirected: c.Graph != setting.Directed, Damping: c.Damping,
	})
	if err != nil {
		return nil, err
	}
	opts := solver.NeighborOptions{
		Decay: c.Decay, TopK: c.TopK, MinScore: c.MinScore, MinDegree: c.MinDegree, Evidence: c.Evidence, Popularity: c.Popularity,
		Precision: trialPrecision, Seed: c.Seed, Workers: t.Workers, Skip: make([]bool, t.nodes),
		Memory: t.Memory / 2, // the rest is for the graphs and the recommender
	}
	for node := range opts.Skip {
		opts.Skip[node] = !wanted[node]
	}
	if c.Graph == setting.Bipartite {
		opts.Group = make([]uint8, t.nodes)
		for _, item := range t.popular {
			opts.Group[item] = 1
		}
	}
	plan, err := solver.NewPlan(ctx, g, solver.Factors{}, opts)
	if err != nil {
		return nil, err
	}
	lists, err := joined(plan.Lists(ctx, 0, 1))
	return &simRankLists{lists, g, c.Popularity}, err
}

type simRankLists struct {
	*solver.Lists
	graph      *solver.Graph
	popularity float64
}

// rescaled returns the same entries, scored under another popularity. They stand in for
// the lists that it would give, which differ only near their ends.
func (l *simRankLists) rescaled(popularity float64) *solver.Lists {
	scaled, factors := *l.Lists, make([]float32, l.graph.Nodes())
	scaled.Scores = make([]float32, len(l.Scores))
	for k, node := range l.Neighbors {
		if factors[node] == 0 {
			factors[node] = float32(math.Pow(l.graph.Strength(node), popularity-l.popularity))
		}
		scaled.Scores[k] = l.Scores[k] * factors[node]
	}
	return &scaled
}
