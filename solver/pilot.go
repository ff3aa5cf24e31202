package solver

import (
	"context"
	"math"

	"github.com/simrank/simrank/solver/internal/audit"
	"github.com/simrank/simrank/solver/internal/local"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Work is counted in values read or written at random places, and never timed,
// so that the same input always gives the same tuning.
const (
	// trivialWork, a small part of a second, buys a deep sweep without a pilot.
	trivialWork = 1e8
	// Under cheapWork, about half a second, more effort costs so little that a tuning must pass with this part of the allowed misses.
	cheapWork, cheapMisses = 2.5e8, 0.7
	// A tuning is unaffordable past both of these: for each source, and in all.
	mostWorkEach, mostWorkInAll = 2e6, 1e11

	// margin is in standard errors of the sample's figures. A wider one would mostly
	// buy effort against the sample's own noise, since misses come in clusters.
	margin = 1
	// A tuning fails at once only by this wider one, since another look costs less than a needless step up.
	failureMargin = 2
	// The scores may be off by this many times the share of places that may be wrong.
	scoreErrorPerMiss = 1.7
	// The pilot's sample starts at this many places for each miss that is allowed. While it cannot
	// tell whether a tuning passes, it grows by as much again, to between so many times its first size.
	placesPerMiss, fewestLooks, mostLooks = 12.8, 2, 12
	// Within those bounds it may take this part of the lists' work, or a trivial amount. A wrong verdict would cost more.
	pilotShare = 0.15
	// A tuning that fails only by the margin is kept if it has at most this part of the allowed misses.
	withinTarget = 0.8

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
	examples  []local.Example // from the first look
	survey    local.Survey

	// What the tuning in use makes of the sample so far.
	lists   [][]topk.Entry
	counted float64 // the work of all of them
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
	deep := pi.sweepTrial(series.DepthFor(p.series.Decay, p.allowedMisses()) + 2) // closed, and right without a check
	if deep.work*pi.searches > trivialWork && len(pi.sources) > 2*sweep.Lanes {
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
	if err := p.firstLook(ctx); err != nil {
		return err
	}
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

// firstLook finds the right lists of a sample, which tell what each method will need.
func (p *pilot) firstLook(ctx context.Context) error {
	if err := p.look(ctx); err != nil {
		return err
	}
	for i, u := range p.reference.Sources {
		if list := p.reference.List(i); len(list) > 0 {
			p.examples = append(p.examples, local.Example{Source: u, List: list})
		}
	}
	p.survey = local.NewSurvey(p.series.W, p.examples)
	return nil
}

// look adds to the sample. Half of the sources are left to the audit.
func (p *pilot) look(ctx context.Context) error {
	seen := len(p.reference.Sources)
	return p.addTo(ctx, p.reference, p.finer, p.sources[seen:min(seen+p.sampleFor(placesPerMiss), len(p.sources)/2)], p.settings.Seed+1)
}

// mayLookAgain reports whether the sample may grow, for a verdict on t.
func (p *pilot) mayLookAgain(t trial) bool {
	seen, look := len(p.reference.Sources), p.sampleFor(placesPerMiss)
	affordable := float64(seen+look)*p.referenceWork() <= max(pilotShare*t.work*p.searches, trivialWork/4)
	return seen < min(mostLooks*look, len(p.sources)/2) && (seen < fewestLooks*look || affordable)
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
		return t.Depth >= 1 && (t.Width > 0 || t.Depth >= p.closedDepth()) && p.affordable(trial{Tuning: t, work: p.work(t, 0)})
	}
	return t.Method == methodLocal && t.Depth >= 1 && t.Width > 0 && t.Walkers >= 1 && t.Budget >= local.LeastBudget
}

func (p *pilot) affordable(t trial) bool {
	fits := t.Method != methodSweep || p.sweepFits(t.Tuning)
	return fits && (t.work <= mostWorkEach || t.work*p.searches <= mostWorkInAll)
}

func (p *pilot) turnTo(ctx context.Context, t Tuning) error {
	p.lists, p.counted = nil, 0
	return p.use(ctx, t)
}

// try measures t, on a sample that grows while it cannot tell whether t passes.
func (p *pilot) try(ctx context.Context, t Tuning) (trial, error) {
	if err := p.turnTo(ctx, t); err != nil {
		return noTrial, err
	}
	for {
		result, tally, err := p.measure(ctx)
		if err != nil || result.passed() {
			return result, err
		}
		if p.excess(tally, result.work, -failureMargin) > withinTarget || !p.mayLookAgain(result) {
			result.excess = min(result.excess, p.excess(tally, result.work, 0)/withinTarget)
			return result, nil
		}
		if err := p.look(ctx); err != nil {
			return noTrial, err
		}
	}
}

// measure grades the plan as it stands.
func (p *pilot) measure(ctx context.Context) (t trial, tally audit.Tally, err error) {
	t.Tuning = p.settings.Tuning
	lists, work, err := p.listSample(ctx, p.reference.Sources[len(p.lists):])
	if err != nil {
		return t, tally, err
	}
	p.lists, p.counted = append(p.lists, lists...), p.counted+work*float64(len(lists))
	tally = p.reference.Measure(p.lists)
	t.work = p.work(t.Tuning, p.counted/float64(len(p.lists)))
	t.excess = p.excess(tally, t.work, margin)
	if t.Method == methodLocal && !t.passed() {
		t.overlooked, err = p.overlooked(ctx, p.reference, p.lists)
	}
	return t, tally, err
}

// excess is the misses or the score error as a multiple of what is allowed, with so many standard errors added.
func (p *pilot) excess(t audit.Tally, work, deviations float64) float64 {
	if t.Places == 0 {
		return 0
	}
	// With few places, even a perfect sample has a wide interval, and no tuning could narrow it.
	perfect := t
	perfect.Misses, perfect.Clustered = 0, 0
	bestLow, _ := perfect.Interval(margin)
	precision, high := t.Interval(math.Abs(deviations))
	if deviations < 0 {
		precision = high
	}
	misses := max(p.allowedMisses(), 1-p.settings.Precision)
	if work*p.searches < cheapWork {
		misses *= cheapMisses
	}
	scoreError := scoreErrorPerMiss * max(p.allowedMisses(), 0.003)
	return max((1-precision)/max(misses, 1.01*(1-bestLow)), (t.ScoreError()+deviations*t.ScoreDeviation())/scoreError)
}
