package solver

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/audit"
	"github.com/simrank/simrank/solver/internal/diagonal"
	"github.com/simrank/simrank/solver/internal/local"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Quality is an audit's result. With SampledNodes 0 there was nothing to measure.
type Quality struct {
	SampledNodes int // those of the sample that have a neighbour
	// Precision is the share of the places in the right lists that hold a right
	// node: one whose true score is at least 0.999 of the k-th best.
	Precision  float64
	Low, High  float64 // the 95% confidence interval of Precision
	ScoreError float64 // mean relative error over the right nodes

	// Places is the length of the sample's right lists, and Clustered the sum of each
	// list's misses squared. With them Update can pool this sample with later ones.
	Places, Clustered float64
}

const (
	// The audit takes this part of the lists' work, but between so many places for each miss that is allowed.
	auditShare, fewestPlacesPerMiss, mostPlacesPerMiss = 0.02, 16, 38.4
	// While its figure is vague, the sample grows to at most so many times that size.
	mostAudits = 6
	// Near the sample, the reference's d is right to this part of the allowed misses. Where it
	// decides ties, at a precision of 0.99, that is a third of their width.
	nearTolerancePerMiss, tieTolerancePerMiss = 0.12, 0.03
)

// Audit measures the plan's lists on a random sample that the pilot did not see, against
// a deep sweep. Of the plan's approximations that shares only the diagonal d, and
// near the sample only where its error is too small to matter: the rest it estimates for itself.
func (p *Plan) Audit(ctx context.Context) (Quality, error) {
	if p.mended != nil {
		return p.mended.quality, nil
	}
	size, d := p.auditSize(), p.finer.Clone()
	var tally audit.Tally
	for sample := range slices.Chunk(p.auditSample(mostAudits*size), size) {
		lists, _, err := p.listSample(ctx, sample)
		if err != nil {
			return Quality{}, err
		}
		more, err := p.grade(ctx, d, sample, lists)
		if err != nil {
			return Quality{}, err
		}
		tally = tally.Plus(more)
		if !p.vague(qualityOf(tally)) {
			break
		}
	}
	return qualityOf(tally), nil
}

// vague reports whether q leaves open if the lists are near the target. One source whose whole list is a near-tie can cause that.
func (p *Plan) vague(q Quality) bool {
	return p.settings.Scoring == ScoringRefined && q.Precision-q.Low > p.allowedMisses() && q.High > p.settings.Precision-p.allowedMisses()
}

func (p *Plan) auditSize() int {
	fewest, most := p.sampleFor(fewestPlacesPerMiss), p.sampleFor(mostPlacesPerMiss)
	affordable := auditShare * max(p.settings.Work, 2*trivialWork) / p.referenceWork()
	return max(fewest, int(min(affordable, float64(most)))/sweep.Lanes*sweep.Lanes)
}

// auditSample draws sources that the pilot did not see.
func (p *Plan) auditSample(size int) []int32 {
	sources := p.sources()
	if p.settings.Piloted > 0 {
		sources = p.shuffledSources()[p.settings.Piloted:]
	}
	size = min(size, len(sources))
	random := series.Mix(p.settings.AuditSeed)
	for i := range size {
		random += series.Golden
		j := i + int(series.Uniform(series.Mix(random))*float64(len(sources)-i))
		sources[i], sources[j] = sources[j], sources[i]
	}
	return sources[:size]
}

// grade compares the lists of some sources with the reference.
func (p *Plan) grade(ctx context.Context, d diagonal.Diagonal, sources []int32, lists [][]topk.Entry) (audit.Tally, error) {
	reference := audit.NewReference(p.rule)
	if err := p.addTo(ctx, reference, d, sources, ^p.settings.AuditSeed); err != nil {
		return audit.Tally{}, err
	}
	return reference.Measure(lists), nil
}

// addTo adds sources to a reference. An error in d reorders the near-ties around
// hubs, so near the sources it first refines d.
func (p *Plan) addTo(ctx context.Context, reference *audit.Reference, d diagonal.Diagonal, sources []int32, seed uint64) error {
	if len(sources) == 0 {
		return nil
	}
	misses := p.allowedMisses()
	walks := diagonal.Walks{Tolerance: nearTolerancePerMiss * misses, ForTies: tieTolerancePerMiss * misses, Stream: series.Mix(seed), Workers: p.workers}
	if err := d.RefineNear(ctx, p.series, sources, walks, p.diagonalTolerance()); err != nil {
		return err
	}
	s, how := p.series, p.referenceSettings()
	s.D = d.D
	if p.fold != nil {
		how.Fold = p.fold.WithDiagonal(&p.series, d.D)
		how.Sweepers, how.Room = p.foldRoom()
	}
	return reference.Add(ctx, &s, sources, how)
}

func qualityOf(t audit.Tally) Quality {
	if t.Places == 0 {
		return Quality{}
	}
	low, high := t.Interval(1.96)
	return Quality{int(math.Round(t.Sources)), t.Precision(), low, high, t.ScoreError(), t.Places, t.Clustered}
}

// sampleFor is the number of sources, in whole sweeps, whose lists of ten have so many places for each miss that is allowed.
func (p *Plan) sampleFor(placesPerMiss float64) int {
	const usualK, fewest, most = 10, 2 * sweep.Lanes, 32 * sweep.Lanes
	return int(min(max(placesPerMiss/usualK/p.allowedMisses(), fewest), most)+0.5) / sweep.Lanes * sweep.Lanes
}

func (p *Plan) referenceSettings() audit.Settings {
	s := audit.Settings{Misses: min(p.allowedMisses(), 0.02), Rounded: p.rounds()}
	// A sweep of the same depth as the plan's would only repeat it.
	if p.method.Closed {
		s.Least = p.method.Depth + 2
	} else if p.index != nil && p.index.Hubs != nil {
		s.Least = p.closedDepth() + 2
	}
	s.Sweepers, s.Room = p.sweepRoom(2 * s.Depth(p.series.Decay))
	return s
}

// referenceWork is for one source. Twice the depth stands for the second, deeper sweeps.
func (p *Plan) referenceWork() float64 {
	return p.sweepWork(2*p.referenceSettings().Depth(p.series.Decay), 0)
}

// sweepWork is the work for one source, on average over the sides that get lists.
func (p *Plan) sweepWork(depth, tailColumns int) float64 {
	const unrounded = 1.7
	if !p.rounds() {
		return unrounded * p.roundedWork(depth, tailColumns)
	}
	return p.roundedWork(depth, tailColumns)
}

func (p *Plan) roundedWork(depth, tailColumns int) float64 {
	w, span := p.series.W, p.settings.Span
	if p.fold != nil {
		return p.fold.Work(depth, tailColumns)
	}
	if span != w.All() || w.Split == 0 {
		return sweep.Work(w, span, depth, tailColumns)
	}
	return (sweep.Work(w, w.SideOf(0), depth, tailColumns) + sweep.Work(w, w.SideOf(w.Split), depth, tailColumns)) / 2
}

// overlooked is the share of the faulty lists that lack a node because it was no candidate.
func (p *Plan) overlooked(ctx context.Context, r *audit.Reference, lists [][]topk.Entry) (float64, error) {
	query, faulty, overlooked := local.NewQuery(p.index), 0, 0
	for i, u := range r.Sources {
		lacking := r.Lacking(i, lists[i])
		if len(lacking) == 0 {
			continue
		}
		faulty++
		err := query.List(ctx, []int32{p.rule.Lead[u]}, nil, func(topk.Result) {
			if slices.ContainsFunc(lacking, query.Overlooked) {
				overlooked++
			}
		})
		if err != nil {
			return 0, err
		}
	}
	return float64(overlooked) / float64(max(1, faulty)), nil
}

// sources lists the nodes that could have a list, in the inner numbering.
func (p *Plan) sources() (sources []int32) {
	for node, v := range p.series.W.Inner {
		if p.isSource(int32(node)) {
			sources = append(sources, v)
		}
	}
	return sources
}

// shuffledSources is sources in the order of their keys. The pilot takes the first
// ones, which therefore stay much the same while the graph changes.
func (p *Plan) shuffledSources() []int32 {
	sources, keys := p.sources(), p.series.Keys
	head := min(len(sources), mostLooks*p.sampleFor(placesPerMiss))
	// Only the head needs an order, and the keys are spread evenly.
	bound, front := uint64(min(4*float64(head+sweep.Lanes)/float64(len(sources)+1), 0.999)*(1<<64)), 0
	for i, v := range sources {
		if keys[v] <= bound {
			sources[front], sources[i] = v, sources[front]
			front++
		}
	}
	slices.SortFunc(sources[:front], func(u, v int32) int { return cmp.Or(cmp.Compare(keys[u], keys[v]), cmp.Compare(u, v)) })
	return sources
}
