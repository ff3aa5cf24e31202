package solver

import (
	"context"
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/local"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/topk"
)

// The first tunings, at c = 0.6 and a precision of 0.99. Most graphs pass with them.
const (
	usualMisses, usualDecay              = 0.01, 0.6
	usualSample, usualBudget, usualWidth = 128, 256, 512
	// A graph has echoes above this concentration. Below it, the heavy masses cause no more noise than the light ones together.
	concentrated = 0.02
	// With echoes, near-ties abound. The sample and the budget are so many times as large, and the sketch twice as wide.
	echoEffort = 4
	// A sweep's first depth leaves the sketch steps that weigh at most this many times the allowed misses,
	// and whose weight times the exposure is at most the second figure times them.
	sketchedPerMiss, exposedPerMiss = 40, 170
	// The local method reaches the target up to about this exposure, or echoEffort times it, and falls short in proportion beyond.
	mostExposure = 0.7
	// A step up often beats its guess, above all with trails. So it is still tried if the other method costs the square of this times as much.
	mostDoubt = 1.7
	// With a c of at most this many times the allowed misses, step 2 too is left to the sketch.
	smallDecayPerMiss = 5
)

// ladder is one method's tunings, each dearer than the one before.
type ladder struct {
	next   trial // with a guess at its work; noTrial when the ladder has ended
	best   float64
	stalls int
}

// outlook is about the work at which the ladder will pass. Misses fall as a sketch's noise does, with the root of the work.
func (l *ladder) outlook() float64 {
	doubt := min(max(l.next.excess, 1), mostDoubt)
	return l.next.work * doubt * doubt
}

// climb goes up both methods' ladders, always on the one with the better outlook, until a tuning passes.
func (p *pilot) climb(ctx context.Context) (trial, error) {
	best := noTrial
	near, whole := &ladder{next: p.firstLocal(), best: best.excess}, &ladder{next: p.firstSweep(), best: best.excess}
	for {
		l := whole
		if !p.affordable(whole.next) || p.affordable(near.next) && near.outlook() < whole.outlook() {
			l = near
		}
		if best != noTrial && (!p.affordable(l.next) || best.passed() && l.outlook() >= best.work/2) {
			return best, nil
		}
		t, err := p.try(ctx, l.next.Tuning)
		if err != nil {
			return t, err
		}
		if t.beats(best) {
			best = t
		}
		l.stalls++
		if t.excess <= helped*l.best {
			l.best, l.stalls = t.excess, 0
		}
		l.next = p.stepUp(t)
		if l.stalls == mostStalls || l.next.Tuning == t.Tuning {
			l.next = noTrial
		}
	}
}

// beats prefers the cheaper of two that pass. Otherwise more work must earn its cost.
func (t trial) beats(u trial) bool {
	switch {
	case t.passed() != u.passed():
		return t.passed()
	case t.passed():
		return t.work < u.work
	case t.work > u.work:
		return t.excess < helped*u.excess
	}
	return helped*t.excess < u.excess
}

// usual scales an effort to the target, and rounds it to a power of two.
func (p *pilot) usual(effort float64, least int) int {
	return max(int(math.Exp2(math.Round(math.Log2(effort*math.Sqrt(usualMisses/p.allowedMisses()))))), least)
}

func (p *pilot) echoes() bool { return p.survey.Concentration > concentrated }

// firstWidth scales the usual width by a weight.
func (p *pilot) firstWidth(weight float64) int {
	if p.echoes() {
		weight *= 2
	}
	return p.usual(usualWidth*weight, sketch.MinWidth)
}

// later is the weight in a score of all but the first step, beside the usual one. It follows c.
func (p *pilot) later() float64 { return min(p.series.Decay/usualDecay, 1) }

func (p *pilot) firstLocal() trial {
	const fewestSampled = 8
	c, later, effort := p.series.Decay, p.later(), 1.0
	if p.echoes() {
		effort = echoEffort
	}
	t := Tuning{
		Method: methodLocal, Depth: local.ExactSteps, Budget: p.usual(usualBudget*effort, local.LeastBudget),
		Walkers: p.usual(usualSample*effort*later*math.Sqrt(later), fewestSampled), Width: p.firstWidth(later * later),
	}
	switch {
	case c <= smallDecayPerMiss*p.allowedMisses():
		t.Depth, t.Width = 1, p.usual(usualWidth, sketch.MinWidth)
	case p.echoes():
		t.Depth = local.TrailDepth(c, t.Walkers)
	}
	examples, exposure := p.withoutHubs(t)
	work := local.ExpectedWork(p.series.W, examples, effortOf(t))
	if t.Depth > local.ExactSteps { // trails take about as much again
		work *= 2
	}
	return trial{Tuning: t, work: p.work(t, work), excess: exposure * later * later * later / mostExposure / effort}
}

// withoutHubs is what t's queries must find of the examples, and its exposure as a share of all places.
func (p *pilot) withoutHubs(t Tuning) (examples []local.Example, exposure float64) {
	hubs := p.hubs(t)
	if len(hubs) == 0 {
		return p.examples, p.survey.Exposure
	}
	var places, left float64
	for _, e := range p.examples {
		places += float64(len(e.List))
		e.List = slices.DeleteFunc(slices.Clone(e.List), func(entry topk.Entry) bool { return slices.Contains(hubs, entry.Node) })
		if len(e.List) > 0 {
			examples, left = append(examples, e), left+float64(len(e.List))
		}
	}
	return examples, local.NewSurvey(p.series.W, examples).Exposure * left / max(places, 1)
}

func (p *pilot) firstSweep() trial {
	sketched := min(sketchedPerMiss, exposedPerMiss/p.survey.Exposure) * math.Sqrt(usualMisses*p.allowedMisses()) // see stepUp
	return p.sweepTrial(min(p.stepsFor(sketched), p.closedDepth()))
}

// stepsFor is the fewest steps, at least one, over which a weight falls to this part.
func (p *pilot) stepsFor(part float64) int {
	return max(1, int(math.Ceil(math.Log(part)/math.Log(p.series.Decay))))
}

// sweepTrial is a sweep of at least this depth. A closed one is deeper, but needs no sketch and seldom fails.
func (p *pilot) sweepTrial(depth int) trial {
	const worthASketch = 0.7 // part of the closed sweep's work
	closed := trial{Tuning: Tuning{Method: methodSweep, Depth: max(depth, p.closedDepth())}}
	closed.work = p.work(closed.Tuning, 0)
	t := Tuning{Method: methodSweep, Depth: depth, Width: p.firstWidth(p.later())}
	var fallbacks float64
	if depth <= local.ExactSteps && p.echoes() { // they drown some sources' scores, at a guess as dear again
		fallbacks = p.sweepWork(depth, 0)
	}
	if work := p.work(t, fallbacks); depth < p.closedDepth() && work <= worthASketch*closed.work && p.sweepFits(t) {
		return trial{Tuning: t, work: work}
	}
	return closed
}

// work is a tuning's work for each search, with its share of the sketch's making.
// counted is the work of a local query, or of a sweep's fallbacks.
func (p *pilot) work(t Tuning, counted float64) float64 {
	const (
		deflationSweeps = 5   // for each direction: a guess, and a sweep forward and back at full precision
		trailWork       = 1.5 // for each arc and each edge of the sample
	)
	w, span, columns, tail := p.series.W, p.settings.Span, t.Width, 0
	if t.Method == methodSweep && t.Width > 0 {
		columns, tail = columns+deflationSweeps*deflatedRank, p.scannedRank()
	}
	pass := (sweep.PassWork(w, span) + sweep.PassWork(w, w.After(span, 1))) / 2
	making := float64(columns*p.shape(t).Last) / series.Block * pass / max(1, p.searches)
	making += float64(len(p.hubs(t))) * sweep.Work(w, span, p.closedDepth(), 0) / max(1, p.searches)
	switch {
	case t.Method == methodLocal && t.Depth > local.ExactSteps:
		trails := trailWork * float64(len(w.In.Col)) * float64(t.Walkers) / max(1, p.searches)
		return making + trails + sweep.Distance(w.Nodes())*counted
	case t.Method == methodLocal:
		return making + sweep.Distance(w.Nodes())*counted
	}
	return making + p.sweepWork(t.Depth, tail) + counted
}

// stepUp adds depth to a sweep. A local search gets more of what its misses lacked.
func (p *pilot) stepUp(t trial) trial {
	const (
		notable     = 0.25 // share of the misses
		doubledWork = 1.5  // what doubling an effort costs
		budgetWork  = 1.2  // and the budget alone, which few sources use up
		nearMiss    = 1.3
		mostSampled = 2048 // beyond it trails grow much faster than they help
	)
	if t.Method == methodSweep {
		return p.sweepTrial(t.Depth + p.stepsFor(1/math.Sqrt(max(t.excess, 1)))) // a step takes c, and as much again as the walks scatter
	}
	next := trial{Tuning: t.Tuning, work: doubledWork * t.work, excess: t.excess / math.Sqrt2}
	if t.Depth < local.ExactSteps {
		next.Depth = local.ExactSteps
		return next
	}
	if t.excess > 2 { // some of the graph may have echoes after all
		next.Depth = max(t.Depth, local.TrailDepth(p.series.Decay, t.Walkers))
	}
	// An effort that would still fall short when doubled takes two steps at once, unless trails are still to come.
	factor := func(share float64) int {
		if share*t.excess > 2 && t.Depth > local.ExactSteps {
			return 4
		}
		return 2
	}
	// A budget costs nothing to try, and a new sketch much.
	scored := 1 - t.overlooked
	budgetMayDo := t.overlooked > 0 && scored*t.excess <= 1
	if t.overlooked >= notable || budgetMayDo {
		next.Budget *= factor(t.overlooked)
	}
	if budgetMayDo {
		next.work = budgetWork * t.work
		return next
	}
	next.Width = min(factor(scored)*t.Width, sketch.MaxWidth)
	// The sample costs every query, so a near miss first tries the width alone.
	if p.shape(next.Tuning).Width == t.Width || t.excess > nearMiss {
		next.Walkers = min(2*t.Walkers, mostSampled)
	}
	return next
}
