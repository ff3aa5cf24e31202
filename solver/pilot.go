package solver

import (
	"context"
	"math"
	"runtime/debug"

	"github.com/simrank/simrank/solver/internal/audit"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/tail"
	"github.com/simrank/simrank/solver/internal/trails"
	"github.com/simrank/simrank/solver/internal/walk"
)

// Work is counted in sparse vector entries read or written, never timed, so that
// the same input always gives the same tuning.
const (
	// trivialWork buys a small graph a sweep as deep as the reference's, without a pilot.
	trivialWork = 5e7
	// cheapWork is so little that a tuning must pass with room to spare.
	cheapWork = 1e8
	// pilotMargin is in standard deviations of the sample's precision.
	pilotMargin = 2

	fewestWalkers, fewestBudget = 16, 128
	// Trails may always be this long, and longer while they fit in spareBytes.
	usualTrailLength, spareBytes = 320, 1 << 30
	// A method is unaffordable past this much work for each source, and in all.
	mostWorkEach, mostWorkInAll = 2e6, 1e11
)

// pilot tries tunings on a sample, in order of rising cost.
type pilot struct {
	plan      *Plan
	cursor    *tail.Cursor
	reference *audit.Reference
	sources   int
	diagonal  []float32 // for sweeps
}

// trial is a tuning and how it did.
type trial struct {
	Tuning
	work float64 // for each source
	// excess is the worse of misses and score error, each as a multiple of what is allowed.
	excess float64
}

func (t trial) passed() bool { return t.excess <= 1 }

func (p *pilot) tune(ctx context.Context, hint Tuning) error {
	plan := p.plan
	sources := plan.shuffledSources()
	p.sources = len(sources)
	depth := sweep.AffordableDepth(plan.g.Transition, plan.settings.Decay, max(p.sources, sweep.Lanes), trivialWork)
	if enough := sweep.DepthFor(plan.settings.Decay, plan.remainder()); depth >= enough || p.sources <= 4*sweep.Lanes {
		return p.use(ctx, Tuning{Method: methodSweep, Depth: max(depth, enough+2)})
	}

	var err error
	plan.settings.Piloted = min(plan.sampleSize(), p.sources/2)
	if p.reference, err = plan.reference(ctx, sources[:plan.settings.Piloted], plan.settings.Seed^0x9170); err != nil {
		return err
	}
	best, err := p.follow(ctx, hint)
	if err == nil && !best.passed() {
		best, err = p.search(ctx)
	}
	if err != nil {
		return err
	}
	return p.use(ctx, best.Tuning)
}

// follow returns the hint if it still passes. One that passes with much to spare
// is dropped for a new search, so that effort can also fall.
func (p *pilot) follow(ctx context.Context, hint Tuning) (trial, error) {
	unusable := trial{excess: math.Inf(1)}
	switch {
	case hint.Method == methodTrails && hint.Walkers >= fewestWalkers && hint.Budget >= fewestBudget && p.fits(hint):
	case hint.Method == methodSweep && hint.Depth >= 2 && p.sweepWork(hint.Depth) <= 4*p.trailsWork(p.firstTrails()):
	default:
		return unusable, nil
	}
	t, err := p.try(ctx, hint)
	if t.excess < 0.25 && hint.Walkers != p.firstTrails().Walkers {
		return unusable, err
	}
	return t, err
}

// search climbs two ladders at once, always taking the cheaper next rung: the
// depth of a sweep, and the walkers and budget of trails.
func (p *pilot) search(ctx context.Context) (trial, error) {
	best := trial{excess: math.Inf(1)}
	deepest := 3 * sweep.DepthFor(p.plan.settings.Decay, p.plan.remainder())
	depth := 2
	ladder := trailsLadder{next: p.firstTrails()}
	ladder.work = p.trailsWork(ladder.next)
	for !best.passed() {
		next, work := ladder.next, ladder.work
		if ladder.ended || depth <= deepest && p.sweepWork(depth) <= work {
			next, work = Tuning{Method: methodSweep, Depth: depth}, p.sweepWork(depth)
		}
		affordable := work <= mostWorkEach || work*float64(p.sources) <= mostWorkInAll
		if best.Method != "" && (!affordable || next.Depth > deepest) {
			break
		}
		t, err := p.try(ctx, next)
		if err != nil {
			return t, err
		}
		// More effort must earn its cost.
		if t.passed() || t.excess < 0.95*best.excess {
			best = t
		}
		if next.Method == methodSweep {
			depth += max(1, depth/3)
		} else {
			ladder.climb(t, p.fits)
		}
	}
	return best, nil
}

// trailsLadder doubles the budget or the walkers: the same again while that helps, else the other.
type trailsLadder struct {
	next          Tuning
	work          float64 // expected of next
	last          trial
	raisesWalkers bool
	stalls        int
	ended         bool
}

func (l *trailsLadder) climb(t trial, fits func(Tuning) bool) {
	const helped, mostStalls = 0.85, 5
	l.next = t.Tuning
	if l.last.Method != "" && t.excess > helped*l.last.excess {
		if !l.raisesWalkers && l.stalls == 0 && t.excess > 0.95*l.last.excess {
			l.next.Budget = l.last.Budget
		}
		l.raisesWalkers = !l.raisesWalkers
		l.stalls++
	} else {
		l.stalls = 0
	}
	more := l.next
	more.Walkers *= 2
	if l.raisesWalkers && fits(more) {
		l.next = more
	} else {
		l.next.Budget, l.raisesWalkers = 2*t.Budget, false
	}
	l.last, l.work, l.ended = t, 1.5*t.work, l.stalls >= mostStalls
}

// firstTrails skips the rungs that hardly ever reach a high precision.
func (p *pilot) firstTrails() Tuning {
	t := Tuning{Method: methodTrails, Walkers: fewestWalkers, Budget: fewestBudget}
	if p.plan.allowedMisses() < 0.03 {
		t.Walkers, t.Budget = 2*t.Walkers, 2*t.Budget
	}
	return t
}

func (p *pilot) fits(t Tuning) bool {
	n := p.plan.g.Nodes()
	length := trails.Length(n, t.Walkers, p.plan.settings.Decay)
	return length <= usualTrailLength || 8*length*n <= spareBytes
}

func (p *pilot) sweepWork(depth int) float64 {
	const fitting, tailPerNode = 1.4, 1.2
	return fitting*sweep.Cost(p.plan.g.Transition, depth) + tailPerNode*float64(p.plan.g.Nodes())
}

// trailsWork guesses at the work of trails that were not tried yet.
func (p *pilot) trailsWork(t Tuning) float64 {
	g := p.plan.g
	degree := float64(len(g.In.Col)) / float64(g.Nodes()-int(g.FirstWithDegree(1)))
	length := float64(trails.Length(g.Nodes(), t.Walkers, p.plan.settings.Decay))
	return length*(degree+8*float64(p.plan.rule.K)) + degree*float64(t.Budget)/2 + p.indexWork(t)
}

// indexWork is each source's share of building the trails.
func (p *pilot) indexWork(t Tuning) float64 {
	const perEntry = 12
	n := p.plan.g.Nodes()
	return perEntry * float64(trails.Length(n, t.Walkers, p.plan.settings.Decay)) * float64(n) / float64(p.sources)
}

func (p *pilot) try(ctx context.Context, t Tuning) (trial, error) {
	if err := p.use(ctx, t); err != nil {
		return trial{}, err
	}
	lists, work, err := p.plan.listSample(ctx, p.reference.Sources)
	if err != nil {
		return trial{}, err
	}
	result := trial{Tuning: t, work: work + p.indexWork(t)}
	if t.Method == methodSweep {
		result.work = p.sweepWork(t.Depth)
	}
	m := p.reference.Measure(lists)
	if m.Hits < m.Slots {
		low, _ := m.Interval(pilotMargin)
		result.excess = (1 - low) / max(1-p.plan.settings.Precision, 1e-4)
	}
	result.excess = max(result.excess, m.ScoreError/(1.5*max(p.plan.allowedMisses(), 0.003)))
	if result.work*float64(p.sources) < cheapWork {
		result.excess *= 1.5
	}
	return result, nil
}

// use makes the plan follow t.
func (p *pilot) use(ctx context.Context, t Tuning) (err error) {
	plan, s := p.plan, &p.plan.settings
	if t.Method != methodTrails || t.Walkers != plan.index.Walkers {
		p.dropIndex()
	}
	if t.Method == methodTrails {
		if plan.index.Walkers == 0 {
			plan.index, err = trails.Build(ctx, plan.g, &plan.rule, p.cursor, s.Decay, t.Walkers, s.Seed, plan.workers)
		}
		t.Depth = plan.index.Steps + 1
		s.Tuning, plan.series = t, sweep.Series{}
		return err
	}
	s.Tuning = t
	return p.useSweep(ctx, t.Depth)
}

func (p *pilot) useSweep(ctx context.Context, depth int) (err error) {
	plan, s := p.plan, &p.plan.settings
	if p.diagonal == nil {
		walkers := max(int(0.32/plan.allowedMisses()), 500_000/max(1, plan.g.Nodes()))
		if p.diagonal, err = walk.Diagonal(ctx, plan.g, s.Decay, walk.Evenly(walkers), s.Seed, plan.workers); err != nil {
			return err
		}
	}
	plan.series = sweep.Series{Decay: s.Decay, Depth: depth, Diagonal: p.diagonal, Last: p.cursor.Rest}
	var shallower []float32
	if plan.series.Tail, shallower, err = p.cursor.AtAndBefore(ctx, depth); err != nil {
		return err
	}
	return plan.series.Fit(ctx, plan.g.Transition, shallower, plan.workers)
}

// dropIndex gives a large index's memory back before the next one is built.
func (p *pilot) dropIndex() {
	large := len(p.plan.index.Trails.Col) > 1<<22
	p.plan.index = trails.Index{}
	if large {
		debug.FreeOSMemory()
	}
}
