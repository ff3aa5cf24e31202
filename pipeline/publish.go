package pipeline

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/simrank/simrank/pipeline/internal/machine"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// publisher holds the steps that follow the plan, which may run in other
// processes. A nil plan stands for a generation without lists.
type publisher struct {
	sink   Sink
	report *reporter
	thin   *thinWatch
	// table, if not nil, gets a copy of the lists that are written.
	table *schema.Lists
}

var errImprecise = errors.New("below --min-precision")

// audit measures the plan's precision, reports it in m, and refuses one below the floor.
func (p publisher) audit(ctx context.Context, plan *solver.Plan, m *schema.Manifest) error {
	c, began := m.Config, time.Now()
	m.Quality, m.Phases[PhaseAudit] = schema.Quality{K: c.TopK}, 0
	if plan == nil {
		return nil
	}
	p.report.progress(PhaseAudit, 0, 0)
	q, err := plan.Audit(ctx)
	if !isMended(m) {
		collect(m)
	}
	m.Phases[PhaseAudit] = time.Since(began).Seconds()
	if err != nil || q.SampledNodes == 0 {
		return err
	}
	m.Quality = schema.Quality{
		K: c.TopK, SampledNodes: q.SampledNodes,
		PrecisionAtK: &q.Precision, PrecisionLow: &q.Low, PrecisionHigh: &q.High, ScoreError: &q.ScoreError,
		Places: q.Places, ClusteredMisses: q.Clustered,
	}
	if q.Precision < c.MinPrecision {
		return schema.DataErrorf("not published: the audited precision@%d of %.4f is %w %v; raise --precision or --rank, use --scoring refined, or lower the floor",
			c.TopK, q.Precision, errImprecise, c.MinPrecision)
	}
	if q.Precision < c.Precision {
		p.report.Warn("the audited precision misses --precision", "precision_at_k", q.Precision, "low", q.Low, "high", q.High,
			"target", c.Precision, "scoring", c.Scoring)
	}
	return nil
}

type cost struct{ wall, cpu time.Duration }

// writeNeighbors streams one shard's lists to the sink.
func (p publisher) writeNeighbors(ctx context.Context, d schema.Draft, plan *solver.Plan, nodes schema.Nodes, shard, shards int) (cost, error) {
	began, cpu := time.Now(), machine.CPUTime()
	var done, total int64
	if shards == 1 {
		total = int64(len(nodes.Names))
	}
	p.report.progress(PhaseNeighbors, 0, total)
	err := p.sink.WriteNeighbors(ctx, d, shard, nodes, func(yield func(schema.Lists, error) bool) {
		if plan == nil {
			return
		}
		for lists, err := range plan.Lists(ctx, shard, shards) {
			if !yield(schema.Lists(lists), err) || err != nil {
				return
			}
			p.thin.see(schema.Lists(lists))
			if p.table != nil {
				appendRun(p.table, schema.Lists(lists))
			}
			done += int64(len(lists.Start) - 1)
			p.report.progress(PhaseNeighbors, done, total)
		}
	})
	return cost{time.Since(began), machine.CPUTime() - cpu}, err
}

func (p publisher) commit(ctx context.Context, d schema.Draft, parts int, m *schema.Manifest) error {
	p.report.progress(PhaseWrite, 0, 0)
	m.CreatedAt = time.Now().UTC()
	if err := p.sink.Commit(ctx, d, parts, m); err != nil {
		return err
	}
	facts := []any{
		"generation", m.Generation, "nodes", m.Nodes, "edges", m.Edges,
		"warm_start", m.Solver.WarmStart, "iterations", m.Solver.Iterations, "kernel", m.Solver.Kernel,
	}
	if hasLists(m) {
		facts = append(facts, "recomputed_lists", m.Neighbors.Recomputed)
	}
	if precision := m.Quality.PrecisionAtK; precision != nil {
		facts = append(facts, "precision_at_k", *precision)
	}
	p.report.Info("published", facts...)
	p.report.published(m)
	return nil
}

// afterCommitError marks a failure that leaves the generation published.
type afterCommitError struct{ error }

func (e afterCommitError) Unwrap() error { return e.error }

func (rt *Runtime) afterCommit(ctx context.Context, m *schema.Manifest) error {
	if rt.AfterCommit == nil {
		return nil
	}
	if err := rt.AfterCommit(ctx, m); err != nil {
		return afterCommitError{fmt.Errorf("after committing generation %d: %w", m.Generation, err)}
	}
	return nil
}
