package solver

import (
	"context"
	"math"

	"github.com/simrank/simrank/solver/internal/trails"
)

const (
	// A tuning is unaffordable past both of these: for each source, and in all.
	mostWorkEach, mostWorkInAll = 4e5, 2e10
	// Once the lists are right, better scores are worth so many times the work, or so much in all.
	polishFactor, polishWork = 4, 2e9

	// A rung has helped when it leaves at most this part of the excess.
	helped     = 0.85
	mostStalls = 3

	fewestWalkers, fewestBudget = 8, 64
	// Trails may always be this long, and longer while they fit in spareBytes.
	usualTrailLength, spareBytes = 256, 1 << 30
)

// ladder is one method's tunings, each dearer than the one before.
type ladder struct {
	next   trial // with a guess at its work; noTrial when the ladder has ended
	last   trial
	best   float64
	stalls int // rungs in a row that did not help
}

func newLadder(first trial) *ladder { return &ladder{next: first, last: noTrial, best: math.Inf(1)} }

func (l *ladder) record(t trial) {
	if l.stalls++; t.excess() <= helped*l.best {
		l.stalls = 0
	}
	l.best = min(l.best, t.excess())
}

// search climbs the ladders of both methods, always taking the cheaper next rung.
func (p *pilot) search(ctx context.Context) (trial, error) {
	best, first := noTrial, p.firstTrails()
	trailing, sweeping := newLadder(trial{Tuning: first, work: p.guessWork(first)}), newLadder(p.sweepRung(2))
	for !best.passed() {
		l := sweeping
		if trailing.next != noTrial && trailing.next.work < sweeping.next.work {
			l = trailing
		}
		if best != noTrial && !p.affordable(l.next, best) {
			break
		}
		t, err := p.try(ctx, l.next.Tuning)
		if err != nil {
			return t, err
		}
		if t.passed() || t.excess() < 0.95*best.excess() { // more effort must earn its cost
			best = t
		}
		switch l.record(t); {
		case t.passed():
		case l == trailing:
			if l.next, err = p.nextTrails(ctx, t, l); err != nil {
				return t, err
			}
		case t.Depth >= p.plan.referenceDepth() && l.stalls > 0 || t.Depth > 2*p.plan.referenceDepth():
			return best, nil // what is left is the reference's own error
		default:
			l.next = p.sweepRung(t.Depth + max(1, t.Depth/3))
		}
		l.last = t
	}
	return best, nil
}

func (p *pilot) affordable(next, best trial) bool {
	all := next.work * p.sources
	if best.misses <= 1 && next.work > polishFactor*best.work && all > polishWork {
		return false
	}
	return next.work <= mostWorkEach || all <= mostWorkInAll
}

func (p *pilot) sweepRung(depth int) trial {
	return trial{Tuning: Tuning{Method: methodSweep, Depth: depth}, work: p.sweepWork(depth)}
}

// firstTrails skips the rungs that hardly ever reach a high precision.
func (p *pilot) firstTrails() Tuning {
	if p.plan.allowedMisses() < 0.03 {
		return Tuning{Method: methodTrails, Depth: 2, Walkers: trails.OneStepWalkers, Budget: 4 * fewestBudget}
	}
	return Tuning{Method: methodTrails, Depth: 2, Walkers: fewestWalkers, Budget: fewestBudget}
}

// nextTrails raises the depth if scores are far off. If a probe shows that candidates
// are lacking, it screens them or raises the budget. Otherwise it raises the walkers.
func (p *pilot) nextTrails(ctx context.Context, t trial, l *ladder) (trial, error) {
	next := trial{Tuning: t.Tuning, work: 1.6 * t.work}
	depthHelps := t.Depth == l.last.Depth || t.scoreError <= helped*l.last.scoreError
	if t.scoreError > max(1, t.misses) && depthHelps && t.Depth < p.deepestTrails() {
		// What the series lacks falls by c with each step.
		steps := int(math.Ceil(-math.Log(t.scoreError) / math.Log(p.plan.settings.Decay)))
		next.Depth, next.Walkers = min(t.Depth+min(steps, t.Depth+1), p.deepestTrails()), max(t.Walkers, 2*trails.OneStepWalkers)
		return next, nil
	}

	probe, probed, err := t.Tuning, t, error(nil)
	if probe.Budget *= 4; t.misses > 1 {
		probed, err = p.try(ctx, probe)
	}
	if screened := t.Tuning; err == nil && !t.Screened && p.canScreen() && probed.misses > 1 && probed.misses < helped*t.misses {
		screened.Screened = true
		if s, err := p.try(ctx, screened); err != nil || s.misses < helped*probed.misses {
			return s, err
		}
	}
	switch {
	case err != nil || l.stalls >= mostStalls && !probed.passed():
		return noTrial, err
	case probed.passed() && probed.work < 1.15*t.work: // for so little, take the room to spare
		return probed, nil
	case probed.passed() || probed.excess() < 0.75*t.excess():
		next.Budget, next.work = 2*t.Budget, (t.work+probed.work)/2
		return next, nil
	}
	next.Walkers *= 2
	next.Budget = max(next.Budget, next.Walkers)
	if t.Depth <= trails.UsualSteps(next.Walkers, p.plan.settings.Decay) {
		next.Depth = min(t.Depth+1, p.deepestTrails())
	}
	if !p.fits(next.Tuning, 2*float64(len(p.plan.index.Trails.Col))) {
		return noTrial, nil
	}
	return next, nil
}

// canScreen reports whether MinDegree bars any node. Without that, screening costs more than the budget that it saves.
func (p *pilot) canScreen() bool { return p.plan.rule.First > p.plan.g.FirstWithDegree(1) }

func (p *pilot) deepestTrails() int { return 1 + trails.MostSteps(p.plan.g.Nodes()) }

// fits reports whether there is room for t's trails, given that they will hold at most about so many entries.
func (p *pilot) fits(t Tuning, entries float64) bool {
	length := trails.Length(t.Walkers)
	return length <= usualTrailLength || 8*min(float64(length*p.plan.g.Nodes()), entries) <= spareBytes
}
