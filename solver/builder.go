package solver

import (
	"context"
	"slices"

	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/tail"
	"github.com/simrank/simrank/solver/internal/trails"
	"github.com/simrank/simrank/solver/internal/walk"
)

// builder gives a plan what a tuning needs, and keeps what the next tuning can use again.
type builder struct {
	plan     *Plan
	cursor   *tail.Cursor
	diagonal []float32
}

// use makes the plan follow t, for these sources at least.
func (b *builder) use(ctx context.Context, t Tuning, sources []int32) (err error) {
	p := b.plan
	before := p.settings.Tuning
	p.settings.Tuning, p.series = t, sweep.Series{}
	switch t.Method {
	case methodTrails:
		if before.Method != methodTrails || before.Walkers != t.Walkers || before.Depth != t.Depth {
			err = b.useTrails(ctx, t.Walkers, t.Depth-1)
		}
		if !t.Screened {
			p.index.Outlines = sparse.Matrix{}
		} else if err == nil && p.index.Outlines.Start == nil {
			err = p.index.Outline(ctx, p.g, p.rule.First, p.workers)
		}
	case methodSweep:
		err = b.useSweep(ctx, t.Depth, sources)
	default: // the paper's own forms, which take S to be I + UDUᵀ as it stands
		p.series = sweep.Series{Decay: p.settings.Decay, Depth: t.Depth, Last: slices.Repeat([]float32{1}, p.g.Nodes()), TailAlone: true}
		p.series.Tail, err = b.cursor.At(ctx, t.Depth)
	}
	return err
}

func (b *builder) useTrails(ctx context.Context, walkers, steps int) (err error) {
	p := b.plan
	if walkers != p.index.Walkers || steps != p.index.Steps {
		p.index = trails.Index{} // so that the old one can be collected meanwhile
		p.index, err = trails.Build(ctx, p.g, &p.rule, b.cursor.Rest, p.settings.Decay, walkers, steps, p.settings.Seed, p.workers)
		if err != nil {
			return err
		}
	}
	return p.index.SetTail(ctx, b.cursor)
}

func (b *builder) useSweep(ctx context.Context, depth int, sources []int32) (err error) {
	const everywhere = 500_000 // walkers, which on a small graph make d exact
	p, s := b.plan, &b.plan.settings
	if b.diagonal == nil {
		walkers := max(int(0.32/p.allowedMisses()), everywhere/max(1, p.g.Nodes()))
		b.diagonal, err = walk.Diagonal(ctx, p.g, s.Decay, walk.Evenly(walkers), s.Seed, p.workers)
		if err != nil {
			return err
		}
	}
	p.series = sweep.Series{Decay: s.Decay, Depth: depth, Diagonal: b.diagonal, Last: b.cursor.Rest}
	var shallower []float32
	p.series.Tail, shallower, err = b.cursor.AtAndBefore(ctx, depth)
	if err != nil {
		return err
	}
	for a, self := range shallower {
		shallower[a] = 1 - self
	}
	p.series.First = shallower
	return p.series.Fit(ctx, p.g.Transition, sweep.CommonTo(p.g.Transition, sources), p.workers)
}
