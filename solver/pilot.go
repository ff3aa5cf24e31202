package solver

import (
	"context"
	"math"

	"github.com/simrank/simrank/solver/internal/audit"
	"github.com/simrank/simrank/solver/internal/local"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/sweep"
)

// Work is counted in values read or written at random places, and never timed,
// so that the same input always gives the same tuning.
const (
	// trivialWork, a small part of a second, buys a deep sweep without a pilot.
	trivialWork = 1e8
	// A tuning is unaffordable past both of these: for each source, and in all.
	mostWorkEach, mostWorkInAll = 2e6, 1e11

	// margin is in standard errors of the sample's figures.
	margin = 1
	// The scores may be off by this many times the share of places that may be wrong.
	scoreErrorPerMiss = 1.7
	// The pilot's sample starts at this many places for each miss that is allowed. While
	// it cannot tell whether a tuning passes, it grows by as much again, up to mostLooks times.
	placesPerMiss, mostLooks = 12.8, 3

	// A step up has helped when it leaves at most this part of the excess. A method is
	// given up after mostStalls steps in a row that did not.
	helped, mostStalls = 0.85, 3
	// usualEffort is the local method's budget and sample at c = 0.6 and a precision of 0.99.
	usualEffort, usualDecay = 256, 0.6
	// The sketch is then this wide, and half as wide on a graph of more than manyNodes,
	// where it is dearer to make. A sweep's is deflated, and has less to carry.
	localWidth, sweepWidth, manyNodes = 512, 256, 100_000
	// doubledWork is what doubling an effort is expected to cost.
	doubledWork = 1.5
)

// pilot tries tunings on a sample.
type pilot struct {
	*Plan
	sources   []int32 // in random order
	searches  float64 // the sources without their twins
	reference *audit.Reference
}

// trial is a tuning and how it did.
type trial struct {
	Tuning
	work float64 // for each search
	// excess is the misses or the score error, with the margin, as a multiple of what is allowed.
	excess float64
	// overlooked is the share of the misses that better scores would not have mended.
	overlooked float64
	echoes     bool // trails would take much of the noise out of the sketch
}

var noTrial = trial{work: math.Inf(1), excess: math.Inf(1)}

func (t trial) passed() bool { return t.excess <= 1 }

// tune picks a tuning, and makes the plan follow it.
func (p *Plan) tune(ctx context.Context, hint Tuning) error {
	pi := p.newPilot()
	deep := pi.sweepTrial(p.closedDepth())
	if deep.work*pi.searches > trivialWork && len(pi.sources) > 4*sweep.Lanes {
		return pi.run(ctx, hint)
	}
	deep.Depth = p.deepened(deep.Depth, pi.searches)
	return p.use(ctx, deep.Tuning)
}

// deepened adds steps to a depth while so many searches stay trivial, and float32 can still tell.
func (p *Plan) deepened(depth int, searches float64) int {
	const resolution = 1e-7
	for depth < series.DepthFor(p.series.Decay, resolution) && p.sweepWork(depth+1, 0)*max(searches, sweep.Lanes) <= trivialWork {
		depth++
	}
	return depth
}

func (p *Plan) newPilot() *pilot {
	pi := &pilot{Plan: p, sources: p.shuffledSources(), reference: audit.NewReference(p.rule)}
	pi.searches = float64(len(p.leadsOf(pi.sources)))
	return pi
}

func (p *pilot) run(ctx context.Context, hint Tuning) error {
	best, err := p.follow(ctx, hint)
	if err == nil && !best.passed() {
		best, err = p.climb(ctx)
	}
	if err != nil {
		return err
	}
	p.settings.Piloted, p.settings.Work = len(p.reference.Sources), best.work*p.searches
	return p.use(ctx, best.Tuning)
}

// follow tries an earlier tuning, unless the graph has outgrown it.
func (p *pilot) follow(ctx context.Context, hint Tuning) (trial, error) {
	if !p.canUse(hint) {
		return noTrial, nil
	}
	return p.try(ctx, hint)
}

// canUse reports whether t is a tuning that the pilot could have chosen for this graph.
func (p *pilot) canUse(t Tuning) bool {
	if t.Method == methodSweep {
		return t.Depth >= 1 && (t.Width > 0 || t.Depth >= p.closedDepth()) && p.affordable(p.sweepTrial(t.Depth))
	}
	return t.Method == methodLocal && t.Depth >= local.ExactSteps && t.Width > 0 && t.Walkers >= 1 && t.Budget >= local.LeastBudget
}

func (p *pilot) affordable(t trial) bool {
	fits := t.Method != methodSweep || p.sweepFits(t.Tuning)
	return fits && (t.work <= mostWorkEach || t.work*p.searches <= mostWorkInAll)
}

// ladder is one method's tunings, each dearer than the one before.
type ladder struct {
	next   trial // with a guess at its work; noTrial when the ladder has ended
	best   float64
	stalls int
}

// climb goes up both methods' ladders, always by the cheaper next step, until the
// cheapest tuning that passes is known.
func (p *pilot) climb(ctx context.Context) (trial, error) {
	best := noTrial
	near, whole := &ladder{next: p.firstLocal(), best: best.excess}, &ladder{next: p.firstSweep(), best: best.excess}
	for {
		l := whole
		if !p.affordable(whole.next) || near.next.work < whole.next.work {
			l = near
		}
		if !p.affordable(l.next) || best.passed() && l.next.work >= helped*best.work {
			return best, nil
		}
		t, err := p.try(ctx, l.next.Tuning)
		if err != nil {
			return t, err
		}
		if t.passed() && (!best.passed() || t.work < best.work) || !best.passed() && t.excess < best.excess {
			best = t
		}
		l.stalls++
		if t.excess <= helped*l.best {
			l.best, l.stalls = t.excess, 0
		}
		l.next = p.stepUp(t)
		if t.passed() || l.stalls == mostStalls {
			l.next = noTrial
		}
	}
}

// usual scales an effort that suits a precision of 0.99, and rounds it to a power of two.
func (p *pilot) usual(effort float64, least int) int {
	const usualMisses = 0.01
	return max(int(math.Exp2(math.Round(math.Log2(effort*math.Sqrt(usualMisses/p.allowedMisses()))))), least)
}

// firstLocal scales the usual effort by c, which the weight in a score of all but the first step follows.
func (p *pilot) firstLocal() trial {
	const fewestSampled = 16
	later := p.series.Decay / usualDecay
	t := Tuning{
		Method: methodLocal, Depth: local.ExactSteps, Budget: p.usual(usualEffort, local.LeastBudget),
		Walkers: p.usual(usualEffort*later, fewestSampled), Width: p.usual(localWidth*min(later*later, 1), sketch.MinWidth),
	}
	if p.settings.Span.Len() > manyNodes {
		t.Width = max(t.Width/2, sketch.MinWidth)
	}
	return trial{Tuning: t, work: local.LeastWork(p.series.W, p.settings.Span, p.rule.K, t.Walkers)}
}

// firstSweep skips the depths at which the sketch would carry too much of each score.
func (p *pilot) firstSweep() trial {
	const sketchedPerMiss = 40
	return p.sweepTrial(max(1, int(math.Ceil(math.Log(sketchedPerMiss*p.allowedMisses())/math.Log(p.series.Decay)))))
}

func (p *pilot) sweepTrial(depth int) trial {
	columns := deflatedRank
	if depth >= p.closedDepth() {
		columns = 0
	}
	width := p.usual(sweepWidth*min(1, p.series.Decay/usualDecay), sketch.MinWidth)
	return trial{Tuning: Tuning{Method: methodSweep, Depth: depth, Width: width}, work: p.sweepWork(depth, columns)}
}

// stepUp adds depth to a sweep. A local search gets more of what its misses lacked.
func (p *pilot) stepUp(t trial) trial {
	const notable = 0.25 // share of the misses
	if t.Method == methodSweep {
		return p.sweepTrial(t.Depth + max(1, t.Depth/3))
	}
	// Misses fall no faster than an effort grows, so a large excess takes two steps at once.
	factor := func(share float64) int {
		if share*t.excess > 1.5 {
			return 4
		}
		return 2
	}
	next := trial{Tuning: t.Tuning, work: doubledWork * t.work}
	if t.overlooked >= notable {
		next.Budget *= factor(t.overlooked)
	}
	switch scored := 1 - t.overlooked; {
	case scored < notable || t.overlooked >= notable && scored*t.excess < helped: // a budget costs nothing to try
	case t.Depth == local.ExactSteps && t.echoes:
		next.Depth = max(local.TrailDepth(p.series.Decay, t.Walkers), local.ExactSteps+1)
	default:
		next.Walkers, next.Width = 2*t.Walkers, factor(scored)*t.Width
	}
	return next
}

// try measures t, on a sample that grows while it cannot tell whether t passes.
func (p *pilot) try(ctx context.Context, t Tuning) (trial, error) {
	look := p.sampleFor(placesPerMiss)
	most := min(mostLooks*look, len(p.sources)/2)
	for wanted := len(p.reference.Sources); ; wanted += look {
		more := p.sources[len(p.reference.Sources):min(max(wanted, look), most)]
		if err := p.addTo(ctx, p.reference, more, p.settings.Seed+1); err != nil {
			return noTrial, err
		}
		if err := p.use(ctx, t); err != nil {
			return noTrial, err
		}
		result, hopeful, err := p.measure(ctx)
		wanted = len(p.reference.Sources)
		if err != nil || result.passed() || !hopeful || wanted == most {
			return result, err
		}
	}
}

// measure grades the plan as it stands. It is hopeful if it would pass without the margin.
func (p *pilot) measure(ctx context.Context) (t trial, hopeful bool, err error) {
	t.Tuning = p.settings.Tuning
	lists, work, err := p.listSample(ctx, p.reference.Sources)
	tally := p.reference.Measure(lists)
	t.work = work
	if t.Method == methodSweep {
		t.work = p.sweepTrial(t.Depth).work
	}
	if err != nil || tally.Places == 0 {
		return t, true, err
	}
	// With few places, even a perfect sample has a wide interval, and no tuning could narrow it.
	perfect := tally
	perfect.Misses, perfect.Clustered = 0, 0
	low, _ := tally.Interval(margin)
	bestLow, _ := perfect.Interval(margin)
	misses, scoreError := max(p.allowedMisses(), 1-p.settings.Precision), scoreErrorPerMiss*max(p.allowedMisses(), 0.003)
	t.excess = max((1-low)/max(misses, 1.01*(1-bestLow)), (tally.ScoreError()+margin*tally.ScoreDeviation())/scoreError)
	if t.Method == methodLocal && !t.passed() {
		t.echoes = p.index.Echoes()
		t.overlooked, err = p.overlooked(ctx, p.reference, lists)
	}
	return t, 1-tally.Precision() < helped*misses && tally.ScoreError() < scoreError, err
}
