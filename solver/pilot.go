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
	// A tuning is unaffordable past both of these: for each source, and in all.
	mostWorkEach, mostWorkInAll = 1e6, 1e11

	// margin is in standard errors of the sample's precision.
	margin = 2
	// A rung has helped when it leaves at most this part of the excess.
	helped = 0.85

	fewestWalkers, fewestBudget = 16, 128
	// Trails may always be this long, and longer while they fit in spareBytes.
	usualTrailLength, spareBytes = 256, 1 << 30
)

// pilot tries tunings on a sample, in order of rising cost.
type pilot struct {
	*builder
	reference *audit.Reference
	sources   float64
}

// trial is a tuning and how it did.
type trial struct {
	Tuning
	work float64 // for each source
	// excess is the worse of misses and score error, each as a multiple of what is allowed.
	excess float64
}

var noTrial = trial{excess: math.Inf(1)}

func (t trial) passed() bool { return t.excess <= 1 }

// tune picks a tuning for the shuffled sources.
func tune(ctx context.Context, b *builder, sources []int32, hint Tuning) (Tuning, error) {
	plan := b.plan
	p := &pilot{builder: b, sources: float64(len(sources))}
	depth := sweep.AffordableDepth(plan.g.Transition, plan.settings.Decay, max(len(sources), sweep.Lanes), trivialWork)
	if depth >= p.referenceDepth() || len(sources) <= 4*sweep.Lanes {
		return Tuning{Method: methodSweep, Depth: max(depth, p.referenceDepth()+2)}, nil
	}

	var err error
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

func (p *pilot) referenceDepth() int {
	return sweep.DepthFor(p.plan.settings.Decay, p.plan.remainder())
}

// follow tries an earlier tuning. One that passes with much to spare gives way
// to a new search, so that the effort can fall as well as rise.
func (p *pilot) follow(ctx context.Context, hint Tuning) (trial, error) {
	switch {
	case hint.Method == methodTrails && hint.Walkers >= fewestWalkers && hint.Budget >= fewestBudget && p.fits(hint.Walkers):
	case hint.Method == methodSweep && hint.Depth >= 2 && p.sweepWork(hint.Depth) <= 16*p.guessWork(p.firstTrails()):
	default:
		return noTrial, nil
	}
	t, err := p.try(ctx, hint)
	if t.excess < 0.25 {
		return noTrial, err
	}
	return t, err
}

// ladder is one method's tunings, each dearer than the one before.
type ladder struct {
	next   trial // with a guess at its work; noTrial when the ladder has ended
	best   float64
	stalls int // rungs in a row that did not help
}

func (l *ladder) record(t trial) {
	if l.stalls++; t.excess <= helped*l.best {
		l.stalls = 0
	}
	l.best = min(l.best, t.excess)
}

// search climbs the ladders of both methods, always taking the cheaper next rung.
func (p *pilot) search(ctx context.Context) (trial, error) {
	best, first := noTrial, p.firstTrails()
	trailing := &ladder{next: trial{Tuning: first, work: p.guessWork(first)}, best: best.excess}
	sweeping := &ladder{next: p.sweepRung(2), best: best.excess}
	for !best.passed() {
		l := sweeping
		if trailing.next != noTrial && trailing.next.work < sweeping.next.work {
			l = trailing
		}
		if best != noTrial && l.next.work > mostWorkEach && l.next.work*p.sources > mostWorkInAll {
			break
		}
		t, err := p.try(ctx, l.next.Tuning)
		if err != nil {
			return t, err
		}
		if t.passed() || t.excess < 0.95*best.excess { // more effort must earn its cost
			best = t
		}
		switch l.record(t); {
		case t.passed():
		case l == trailing:
			if l.next, err = p.nextTrails(ctx, t, l.stalls); err != nil {
				return t, err
			}
		case t.Depth >= p.referenceDepth() && l.stalls > 0 || t.Depth > 2*p.referenceDepth():
			return best, nil // what is left is the reference's own error
		default:
			l.next = p.sweepRung(t.Depth + max(1, t.Depth/3))
		}
	}
	return best, nil
}

func (p *pilot) sweepRung(depth int) trial {
	return trial{Tuning: Tuning{Method: methodSweep, Depth: depth}, work: p.sweepWork(depth)}
}

// nextTrails raises the budget if a probe shows that candidates are lacking, and else the walkers.
func (p *pilot) nextTrails(ctx context.Context, t trial, stalls int) (trial, error) {
	const mostStalls = 3
	probe, next := t.Tuning, trial{Tuning: t.Tuning, work: 1.6 * t.work}
	probe.Budget *= 4
	probed, err := p.try(ctx, probe)
	switch {
	case err != nil || stalls >= mostStalls:
		return noTrial, err
	case probed.passed() || probed.excess < 0.75*t.excess:
		next.Budget *= 2
	case p.fits(2 * t.Walkers):
		next.Walkers *= 2
		next.Budget = max(next.Budget, next.Walkers)
	default:
		return noTrial, nil
	}
	return next, nil
}

// firstTrails skips the rungs that hardly ever reach a high precision.
func (p *pilot) firstTrails() Tuning {
	if p.plan.allowedMisses() < 0.03 {
		return Tuning{Method: methodTrails, Walkers: trails.OneStepWalkers, Budget: 2 * fewestBudget}
	}
	return Tuning{Method: methodTrails, Walkers: fewestWalkers, Budget: fewestBudget}
}

func (p *pilot) fits(walkers int) bool {
	length := trails.Length(walkers)
	return length <= usualTrailLength || 8*length*p.plan.g.Nodes() <= spareBytes
}

func (p *pilot) sweepWork(depth int) float64 {
	const fitting, tailPerNode = 1.4, 1.2
	return fitting*sweep.Cost(p.plan.g.Transition, depth) + tailPerNode*float64(p.plan.g.Nodes())
}

// guessWork is the likely work of one-step trails.
func (p *pilot) guessWork(t Tuning) float64 {
	g := p.plan.g
	degree := float64(len(g.In.Col)) / float64(g.Nodes()-int(g.FirstWithDegree(1)))
	return min(2*degree, float64(8*t.Walkers))*(degree+8*float64(p.plan.rule.K)) + degree*float64(t.Budget)/2
}

func (p *pilot) try(ctx context.Context, t Tuning) (trial, error) {
	if err := p.use(ctx, t, p.reference.Sources); err != nil {
		return noTrial, err
	}
	lists, work, err := p.plan.listSample(ctx, p.reference.Sources)
	if err != nil {
		return noTrial, err
	}
	const recordingPerEntry = 40
	result := trial{Tuning: t, work: work + recordingPerEntry*float64(trails.Length(t.Walkers)*p.plan.g.Nodes())/p.sources}
	if t.Method == methodSweep {
		result.work = p.sweepWork(t.Depth)
	}
	m := p.reference.Measure(lists)
	if m.Hits < m.Slots {
		result.excess = (1 - m.Precision() + margin*m.Deviation()) / max(1-p.plan.settings.Precision, 1e-4)
	}
	if result.work*p.sources < cheapWork {
		result.excess *= 1.5
	}
	result.excess = max(result.excess, m.ScoreError/(1.5*max(p.plan.allowedMisses(), 0.003)))
	return result, nil
}
