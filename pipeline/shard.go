package pipeline

import (
	"context"
	"errors"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// Shard writes one part, from 0, of the staged generation's neighbours. It may
// be repeated, even at the same time. When nothing is staged, because all was
// committed or nothing was new, the outcome is Unchanged.
func Shard(ctx context.Context, sink StagingSink, index int, rt Runtime) (Result, error) {
	p := publisher{sink: sink, report: newReporter(rt)}
	return withStaged(ctx, sink, p.report, func(staged *schema.Staged) (Result, error) {
		if index < 0 || index >= staged.Shards {
			return Result{}, schema.UsageErrorf("there is no shard %d: generation %d was staged with --shards %d, so the index is from 0 to %d",
				index, staged.Draft.Generation, staged.Shards, staged.Shards-1)
		}
		nodes, plan, err := loadPlan(ctx, sink, staged, rt.Workers)
		if err != nil {
			return Result{}, err
		}
		if err := p.recommendShard(ctx, staged, nodes, index, rt.Workers); err != nil {
			return Result{}, err
		}
		cost, err := p.writeNeighbors(ctx, staged.Draft, plan, nodes, index, staged.Shards)
		if err != nil {
			return Result{}, err
		}
		p.report.Info("wrote a shard", "generation", staged.Draft.Generation, "shard", index, "shards", staged.Shards,
			"seconds", cost.wall.Seconds(), "cpu_seconds", cost.cpu.Seconds())
		return Result{Staged, &staged.Manifest}, nil
	})
}

// Commit audits and publishes the staged generation, or names the shards that
// are missing. A generation that it refuses stays staged. When nothing is
// staged the outcome is Unchanged, and only AfterCommit runs.
func Commit(ctx context.Context, sink StagingSink, rt Runtime) (Result, error) {
	p := publisher{sink: sink, report: newReporter(rt)}
	result, err := withStaged(ctx, sink, p.report, func(staged *schema.Staged) (Result, error) {
		m := &staged.Manifest
		_, plan, err := loadPlan(ctx, sink, staged, rt.Workers)
		if err != nil {
			return Result{}, err
		}
		if m.Phases == nil {
			m.Phases = map[string]float64{}
		}
		if err := p.audit(ctx, plan, m); err != nil {
			return Result{}, err
		}
		return Result{Published, m}, p.commit(ctx, staged.Draft, staged.Shards, m)
	})
	if err != nil {
		return Result{}, err
	}
	return result, interrupted(ctx, rt.afterCommit(ctx, result.Manifest))
}

// withStaged runs a step on the staged generation. A step that fails because
// another process has committed that generation meanwhile has nothing left to do.
func withStaged(ctx context.Context, sink StagingSink, report *reporter, step func(*schema.Staged) (Result, error)) (Result, error) {
	staged, err := sink.Staged(ctx)
	if err != nil {
		return Result{}, interrupted(ctx, err)
	}
	if staged != nil {
		var result Result
		result, err = step(staged)
		if err == nil {
			return result, nil
		}
		if still, stillErr := sink.Staged(ctx); stillErr != nil || still != nil {
			return Result{}, interrupted(ctx, err)
		}
	}
	latest, latestErr := sink.Latest(ctx)
	switch {
	case staged != nil && (latestErr != nil || latest == nil || !sameRebuild(&latest.Manifest, &staged.Manifest)):
		return Result{}, interrupted(ctx, err)
	case latestErr != nil:
		return Result{}, interrupted(ctx, latestErr)
	case latest == nil:
		return Result{}, schema.DataErrorf("no generation is staged or published here: stage one with compute or run --once, and --shards N")
	}
	report.Info("nothing is staged, so there is nothing to do", "latest_generation", latest.Manifest.Generation)
	return Result{Unchanged, &latest.Manifest}, nil
}

// sameRebuild tells a staged generation that was committed from one that was overtaken.
func sameRebuild(a, b *schema.Manifest) bool {
	return a.Generation == b.Generation && a.Events == b.Events && a.Config == b.Config && a.Solver.Seconds == b.Solver.Seconds
}

func loadPlan(ctx context.Context, sink StagingSink, staged *schema.Staged, workers int) (schema.Nodes, *solver.Plan, error) {
	nodes, content, err := sink.OpenPlan(ctx, staged.Draft)
	if err != nil {
		return nodes, nil, err
	}
	var plan *solver.Plan
	if hasLists(&staged.Manifest) {
		plan, err = solver.ReadPlan(content, workers)
	}
	if errors.Is(err, solver.ErrDamagedPlan) {
		err = schema.DataErrorf("the plan of the staged generation %d, from simrank %s, is damaged or of another version (%w): stage it again with --shards",
			staged.Draft.Generation, staged.Manifest.Version, err)
	}
	return nodes, plan, errors.Join(err, content.Close())
}
