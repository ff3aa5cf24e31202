package tune

import (
	"context"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// trialPrecision is enough to compare settings, and far cheaper than the default.
const trialPrecision = 0.9

// simRank returns the neighbours of the wanted items, in the training graph and under c's settings.
func (t *trial) simRank(ctx context.Context, c schema.Config, wanted []bool) (*solver.Lists, error) {
	g, err := solver.NewGraph(t.nodes, solver.Edges{
		Src: t.edges.Src, Dst: t.edges.Dst, Weight: t.edges.Weight, Undirected: c.Graph == setting.Undirected, Damping: c.Damping,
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
	return joined(plan.Lists(ctx, 0, 1))
}
