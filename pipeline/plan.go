package pipeline

import (
	"context"
	"errors"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// hasLists reports whether a generation needs a plan for its neighbours.
func hasLists(m *schema.Manifest) bool { return m.Config.TopK > 0 && m.Nodes > 0 }

// plan runs the pilot, or mends the latest generation's lists, and reports on that in m.
// The plan is nil when there are no lists.
func (b *builder) plan(ctx context.Context, in planInput, m *schema.Manifest) (*solver.Plan, error) {
	m.Neighbors.Method, m.Phases[PhasePilot] = "none", 0
	if !hasLists(m) {
		return nil, nil
	}
	began := time.Now()
	b.report.progress(PhasePilot, 0, 0)
	opts := neighborOptions(m.Config, in.nodes)
	opts.Workers, opts.Memory, opts.AuditSeed = b.opts.Workers, in.room, m.Config.Seed<<32+1
	opts.Keep = in.keeps
	if last := b.latest; last != nil {
		opts.AuditSeed += uint64(last.Generation)
		if t := last.Neighbors; m.Solver.WarmStart && listSettings(last.Config) == listSettings(m.Config) {
			opts.Hint = solver.Tuning{Method: t.Method, Depth: t.Depth, Walkers: t.Walkers, Budget: t.Budget, Width: t.Width}
		}
	}
	plan, err := b.newPlan(ctx, in, opts)
	if err != nil {
		return nil, err
	}
	t, done := plan.Tuning(), plan.Mending()
	m.Neighbors = schema.NeighborsReport{
		Method: t.Method, Depth: t.Depth, Walkers: t.Walkers, Budget: t.Budget, Width: t.Width,
		Recomputed: int64(done.Recomputed), Mended: int64(done.Mended), Carried: int64(done.Carried),
		RefreshTurn: done.Turn, PrecisionFloor: done.Floor,
	}
	if isMended(m) {
		m.Phases[PhaseMend] = time.Since(began).Seconds()
		return plan, nil
	}
	collect(m)
	m.Phases[PhasePilot], m.Neighbors.IndexSeconds = time.Since(began).Seconds(), plan.IndexTime().Seconds()
	return plan, nil
}

// planInput is what a plan is made from.
type planInput struct {
	graph   *solver.Graph
	factors schema.Factors // empty unless the scoring needs them
	nodes   schema.Nodes
	earlier *earlierLists // nil recomputes every list
	room    int64
	keeps   bool // another rebuild may follow in this process, and mend these lists
}

func (b *builder) newPlan(ctx context.Context, in planInput, opts solver.NeighborOptions) (*solver.Plan, error) {
	earlier, err := in.earlier.load(ctx, b.sink, b.latest)
	if errors.Is(err, schema.ErrData) {
		b.report.Warn("recomputing every list, since the latest generation's cannot be read", "error", err)
	} else if err != nil {
		return nil, err
	}
	if earlier == nil {
		return solver.NewPlan(ctx, in.graph, solver.Factors(in.factors), opts)
	}
	earlier.Floor = b.latest.Neighbors.PrecisionFloor
	return solver.Update(ctx, in.graph, solver.Factors(in.factors), *earlier, opts)
}

func neighborOptions(c schema.Config, nodes schema.Nodes) solver.NeighborOptions {
	opts := solver.NeighborOptions{
		Decay: c.Decay, TopK: c.TopK, MinScore: c.MinScore, MinDegree: c.MinDegree, Evidence: c.Evidence,
		Popularity: c.Popularity, Precision: c.Precision, Seed: c.Seed, Keys: make([]uint64, len(nodes.Names)),
	}
	for i, name := range nodes.Names {
		var side schema.Side
		if nodes.Sides != nil {
			side = nodes.Sides[i]
		}
		opts.Keys[i] = xxh3.HashStringSeed(name, uint64(side))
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
