package pipeline

import (
	"context"
	"time"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// hasLists reports whether a generation needs a plan for its neighbours.
func hasLists(m *schema.Manifest) bool { return m.Config.TopK > 0 && m.Nodes > 0 }

// plan runs the pilot, and reports its choice in m. The plan is nil when there are no lists.
func (b *builder) plan(ctx context.Context, g *solver.Graph, f schema.Factors, nodes schema.Nodes, m *schema.Manifest) (*solver.Plan, error) {
	m.Neighbors.Method, m.Phases[PhasePilot] = "none", 0
	if !hasLists(m) {
		return nil, nil
	}
	began := time.Now()
	b.report.progress(PhasePilot, 0, 0)
	opts := neighborOptions(m.Config, nodes)
	opts.Workers, opts.AuditSeed = b.opts.Workers, m.Config.Seed<<32+1
	if last := b.latest; last != nil {
		opts.AuditSeed += uint64(last.Generation)
		if t := last.Neighbors; m.Solver.WarmStart && last.Config == m.Config {
			opts.Hint = solver.Tuning{Method: t.Method, Depth: t.Depth, Walkers: t.Walkers, Budget: t.Budget, Screened: t.Screened}
		}
	}
	plan, err := solver.NewPlan(ctx, g, solver.Factors(f), opts)
	if err != nil {
		return nil, err
	}
	t := plan.Tuning()
	m.Neighbors = schema.NeighborsReport{Method: t.Method, Depth: t.Depth, Walkers: t.Walkers, Budget: t.Budget, Screened: t.Screened}
	collect(m)
	m.Phases[PhasePilot] = time.Since(began).Seconds()
	return plan, nil
}

func neighborOptions(c schema.Config, nodes schema.Nodes) solver.NeighborOptions {
	opts := solver.NeighborOptions{
		Decay: c.Decay, TopK: c.TopK, MinScore: c.MinScore, MinDegree: c.MinDegree, Evidence: c.Evidence,
		Precision: c.Precision, Seed: c.Seed,
	}
	switch c.Scoring {
	case setting.ScoringOneStep:
		opts.Scoring = solver.ScoringOneStep
	case setting.ScoringFactors:
		opts.Scoring = solver.ScoringFactors
	}
	if c.Graph == setting.Bipartite {
		opts.Group, opts.Skip = make([]uint8, len(nodes.Sides)), make([]bool, len(nodes.Sides))
		for i, side := range nodes.Sides {
			opts.Group[i], opts.Skip[i] = uint8(side), c.Side != setting.SideBoth && c.Side != side.String()
		}
	}
	return opts
}
