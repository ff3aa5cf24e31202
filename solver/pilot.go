package solver

import (
	"context"
	"math"

	"github.com/simrank/simrank/solver/internal/audit"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/trails"
)

// Work is counted in sparse vector entries read or written, and never timed, so
// that the same input always gives the same tuning.
const (
	// trivialWork buys a small graph a sweep as deep as the reference's, without a pilot.
	trivialWork = 5e7
	// cheapWork is so little that a tuning must pass with room to spare.
	cheapWork = 1e8

	// margin is in standard errors of the sample's figures.
	margin = 2
	// The scores may be off by this many times the share of places that may be wrong.
	scoreErrorPerMiss = 1.7
)

// pilot tries tunings on a sample.
type pilot struct {
	*builder
	reference *audit.Reference
	sources   float64
	tried     map[Tuning]trial
}

// trial is a tuning and how it did.
type trial struct {
	Tuning
	work float64 // for each source
	// Both have the margin added, and are multiples of what is allowed.
	misses, scoreError float64
}

var noTrial = trial{misses: math.Inf(1), scoreError: math.Inf(1)}

func (t trial) excess() float64 { return max(t.misses, t.scoreError) }

func (t trial) passed() bool { return t.excess() <= 1 }

// tune picks a tuning for the shuffled sources.
func tune(ctx context.Context, b *builder, sources []int32, hint Tuning) (Tuning, error) {
	plan := b.plan
	depth := sweep.AffordableDepth(plan.g.Transition, plan.settings.Decay, max(len(sources), sweep.Lanes), trivialWork)
	if depth >= plan.referenceDepth() || len(sources) <= 4*sweep.Lanes {
		return Tuning{Method: methodSweep, Depth: max(depth, plan.referenceDepth()+2)}, nil
	}
	return runPilot(ctx, b, sources, hint)
}

func runPilot(ctx context.Context, b *builder, sources []int32, hint Tuning) (_ Tuning, err error) {
	plan := b.plan
	p := &pilot{builder: b, sources: float64(len(sources)), tried: map[Tuning]trial{}}
	plan.settings.Piloted = min(plan.sampleSize(), len(sources)/2)
	if p.reference, err = plan.reference(ctx, sources[:plan.settings.Piloted], plan.settings.Seed^0x9170); err != nil {
		return Tuning{}, err
	}
	best, err := p.follow(ctx, hint)
	if err == nil && !best.passed() {
		best, err = p.search(ctx)
	}
	return best.Tuning, err
}

// follow tries an earlier tuning. One that passes with much to spare gives way
// to a new search, so that the effort can fall as well as rise.
func (p *pilot) follow(ctx context.Context, hint Tuning) (trial, error) {
	switch {
	case hint.Method == methodTrails && hint.Walkers >= fewestWalkers && hint.Budget >= fewestBudget && hint.Depth >= 2 &&
		hint.Depth <= p.deepestTrails() && p.fits(hint, math.Inf(1)) && (!hint.Screened || p.canScreen()):
	case hint.Method == methodSweep && hint.Depth >= 2 && p.sweepWork(hint.Depth) <= 16*p.guessWork(p.firstTrails()):
	default:
		return noTrial, nil
	}
	t, err := p.try(ctx, hint)
	if t.excess() < 0.25 {
		return noTrial, err
	}
	return t, err
}

func (p *pilot) sweepWork(depth int) float64 {
	const fitting, tailPerNode = 1.4, 1.2
	const inOrder = 0.55 // a sweep's entries cost this much of a trail's, which are scattered
	return inOrder * (fitting*sweep.Cost(p.plan.g.Transition, depth) + tailPerNode*float64(p.plan.g.Nodes()))
}

// guessWork is the likely work of one-step trails.
func (p *pilot) guessWork(t Tuning) float64 {
	g := p.plan.g
	degree := float64(len(g.In.Col)) / float64(g.Nodes()-int(g.FirstWithDegree(1)))
	return min(2*degree, float64(8*t.Walkers))*(degree+8*float64(p.plan.rule.K)) + degree*float64(t.Budget)/2
}

func (p *pilot) try(ctx context.Context, t Tuning) (trial, error) {
	if result, found := p.tried[t]; found {
		return result, nil
	}
	if err := p.use(ctx, t, p.reference.Sources); err != nil {
		return noTrial, err
	}
	lists, work, err := p.plan.listSample(ctx, p.reference.Sources)
	if err != nil {
		return noTrial, err
	}
	result := trial{Tuning: t, work: work}
	if t.Method == methodSweep {
		result.work = p.sweepWork(t.Depth)
	} else if t.Depth > 2 {
		const recordingPerEntry = 40
		result.work += recordingPerEntry * float64(trails.Length(t.Walkers)*p.plan.g.Nodes()) / p.sources
	}
	m := p.reference.Measure(lists)
	if m.Hits < m.Slots {
		result.misses = (1 - m.Precision() + margin*m.Deviation()) / max(1-p.plan.settings.Precision, 1e-4)
	}
	if result.work*p.sources < cheapWork {
		result.misses *= 1.5
	}
	result.scoreError = (m.ScoreError + margin*m.ScoreDeviation) / (scoreErrorPerMiss * max(p.plan.allowedMisses(), 0.003))
	p.tried[t] = result
	return result, nil
}
