package solver

import (
	"context"
	"math"

	"github.com/simrank/simrank/solver/internal/audit"
	"github.com/simrank/simrank/solver/internal/local"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sweep"
)

// Work is counted in values read or written at random places, and never timed,
// so that the same input always gives the same tuning.
const (
	// trivialWork, a small part of a second, buys a deep sweep without a pilot.
	trivialWork = 1e8
	// cheapWork, about a second, is so little that a tuning must pass with half the misses.
	cheapWork = 2.5e8
	// A tuning is unaffordable past both of these: for each source, and in all.
	mostWorkEach, mostWorkInAll = 2e6, 1e11

	// margin is in standard errors of the sample's figures. A wider one would mostly
	// buy effort against the sample's own noise, since misses come in clusters.
	margin = 1
	// The scores may be off by this many times the share of places that may be wrong.
	scoreErrorPerMiss = 1.7
	// The pilot's sample starts at this many places for each miss that is allowed. While
	// it cannot tell whether a tuning passes, it grows by as much again, up to mostLooks times.
	placesPerMiss, mostLooks = 12.8, 3
	// A tuning that fails only by the margin is kept if it has at most this part of the allowed misses.
	withinTarget = 0.8

	// From this power of their strength, the best candidates are well-connected ones.
	strongPopularity = 0.5

	// A dearer tuning has helped when it leaves at most this part of the excess. A method is
	// given up after mostStalls steps in a row that did not.
	helped, mostStalls = 0.85, 2
)

// pilot tries tunings on a sample.
type pilot struct {
	*Plan
	sources   []int32 // in random order
	searches  float64 // the sources without their twins
	reference *audit.Reference
	echoes    bool // walks keep returning to few nodes, which the sketch takes badly
}

// trial is a tuning and how it did.
type trial struct {
	Tuning
	work float64 // for each search
	// excess is the misses or the score error, with the margin, as a multiple of what is allowed.
	excess float64
	// overlooked is the share of the misses that better scores would not have mended.
	overlooked float64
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
	// Echoes are heavy only in thinly connected candidates, which popularity keeps out of the lists.
	pi.echoes = p.settings.Popularity < strongPopularity && local.Echoes(p.series.W, pi.sources[:min(len(pi.sources), mostLooks*p.sampleFor(placesPerMiss))])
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
	return t.Method == methodLocal && t.Depth >= 1 && t.Width > 0 && t.Walkers >= 1 && t.Budget >= local.LeastBudget
}

func (p *pilot) affordable(t trial) bool {
	fits := t.Method != methodSweep || p.sweepFits(t.Tuning)
	return fits && (t.work <= mostWorkEach || t.work*p.searches <= mostWorkInAll)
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
		result, share, err := p.measure(ctx)
		wanted = len(p.reference.Sources)
		if err != nil || result.passed() || share > 1 {
			return result, err
		}
		if wanted == most {
			result.excess = min(result.excess, share/withinTarget)
			return result, nil
		}
	}
}

// measure grades the plan as it stands. share is its excess without the margin.
func (p *pilot) measure(ctx context.Context) (t trial, share float64, err error) {
	t.Tuning = p.settings.Tuning
	lists, work, err := p.listSample(ctx, p.reference.Sources)
	tally := p.reference.Measure(lists)
	t.work = p.work(t.Tuning, work)
	if err != nil || tally.Places == 0 {
		return t, 0, err
	}
	// With few places, even a perfect sample has a wide interval, and no tuning could narrow it.
	perfect := tally
	perfect.Misses, perfect.Clustered = 0, 0
	low, _ := tally.Interval(margin)
	bestLow, _ := perfect.Interval(margin)
	misses, scoreError := max(p.allowedMisses(), 1-p.settings.Precision), scoreErrorPerMiss*max(p.allowedMisses(), 0.003)
	if t.work*p.searches < cheapWork {
		misses /= 2
	}
	t.excess = max((1-low)/max(misses, 1.01*(1-bestLow)), (tally.ScoreError()+margin*tally.ScoreDeviation())/scoreError)
	if t.Method == methodLocal && !t.passed() {
		t.overlooked, err = p.overlooked(ctx, p.reference, lists)
	}
	return t, max((1-tally.Precision())/misses, tally.ScoreError()/scoreError), err
}
