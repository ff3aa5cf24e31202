package solver

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/simrank/simrank/solver/internal/diagonal"
	"github.com/simrank/simrank/solver/internal/local"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Scoring is how neighbours are scored.
type Scoring int

// The scorings. The last two compare every pair of nodes, so their cost is quadratic.
const (
	ScoringRefined Scoring = iota // exact near steps and a sketch of the far ones, tuned to a precision
	ScoringOneStep                // c·Wᵀ(I + UDUᵀ)W, the paper's query form
	ScoringFactors                // UDUᵀ
)

// NeighborOptions configures NewPlan.
type NeighborOptions struct {
	Decay     float64 // the c that the factors were solved with
	TopK      int     // at least 1
	MinScore  float64
	MinDegree int  // nodes with fewer in-neighbours are in nobody's list
	Evidence  bool // multiply each score by 1 - 2^-(common in-neighbours)
	Scoring   Scoring
	Precision float64 // the precision@k that ScoringRefined tunes itself to reach
	Group     []uint8 // nil, or one for each node: only nodes of one group list each other
	Skip      []bool  // nil, or one for each node: true gets no list
	Hint      Tuning  // an earlier plan's, to try first
	Seed      uint64
	AuditSeed uint64 // picks the audit's sample; it has no effect on the lists
	Workers   int    // 0 uses every core

	// Popularity, from 0 to 1, multiplies each score by this power of the neighbour's Strength.
	Popularity float64
	// Keys is nil, or a number for each node, such as a hash of its name. A node's random
	// numbers then follow its key, and stay the same when other nodes come and go.
	Keys []uint64
	// Memory, if above 0, is the bytes that the plan may use beside the graph. With
	// less room it picks a leaner and slower method.
	Memory int64
	// Keep makes the plan hold more, for [Plan.Kept].
	Keep bool
}

// Tuning is the method that a Plan uses, and its effort.
type Tuning struct {
	Method   string // "local", "sweep", "one-step" or "factors"
	Depth    int    // the steps that are summed exactly; for local, those beyond 2 only where the walks are heavy
	Walkers  int    // local: the in-edges that stand for all of a hub's
	Budget   int    // local: the out-edges followed from each in-neighbour, in search of candidates
	Screened bool   // always false
	Width    int    // the columns of the sketch that stands for the later steps
}

const (
	methodLocal   = "local"
	methodSweep   = "sweep"
	methodOneStep = "one-step"
	methodFactors = "factors"
)

// Plan computes any node's neighbours, each independently of the others. It is
// immutable and safe for concurrent use.
type Plan struct {
	settings planSettings
	series   series.Series
	finer    diagonal.Diagonal // the references' d: the series', refined near the samples so far
	rule     topk.Rule
	skip     []bool
	workers  int
	keep     bool

	fold   *sweep.Fold  // nil unless a sweep is cheaper over the fold
	method sweep.Method // its sketch also serves index
	index  *local.Index // for the local method
	mended *mended      // for a plan from Update, which holds its lists already

	took struct{ untuned, sketch, derived time.Duration } // only reported
}

type planSettings struct {
	Scoring         Scoring
	Precision       float64
	Popularity      float64
	MinDegree       int
	Seed, AuditSeed uint64
	Memory          int64
	Span            sparse.Span // the sides that get lists
	Leads           int         // the nodes in Span, without their twins
	Tuning          Tuning
	Piloted         int     // the number of sources that the tuning has seen
	Work            float64 // for all lists, as far as the pilot could tell
}

// NewPlan picks the cheapest method that reaches opts.Precision on a pilot
// sample, with a margin for sampling error. If none that is affordable does, it
// picks the most precise; Audit tells. ScoringRefined does not need the factors.
func NewPlan(ctx context.Context, g *Graph, f Factors, opts NeighborOptions) (*Plan, error) {
	p, err := newUntunedPlan(ctx, g, f, opts)
	switch {
	case err != nil:
	case opts.Scoring == ScoringRefined:
		err = p.tune(ctx, opts.Hint)
	default:
		err = p.useFactors(ctx, f)
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

func newUntunedPlan(ctx context.Context, g *Graph, f Factors, opts NeighborOptions) (*Plan, error) {
	if err := opts.check(g.Nodes(), f); err != nil {
		return nil, err
	}
	began, p := time.Now(), blankPlan(g, opts)
	defer func() { p.took.untuned = time.Since(began) }()
	if err := p.estimateDiagonal(ctx); err != nil {
		return nil, err
	}
	return p, p.makeFold(ctx)
}

func blankPlan(g *Graph, opts NeighborOptions) *Plan {
	p := &Plan{
		settings: planSettings{
			Scoring: opts.Scoring, Precision: opts.Precision, Popularity: opts.Popularity, MinDegree: opts.MinDegree,
			Seed: opts.Seed, AuditSeed: opts.AuditSeed, Memory: opts.Memory,
		},
		series: series.Series{W: g.w, Decay: opts.Decay, Keys: g.keys(opts.Keys, opts.Seed)},
		rule:   opts.rule(g), skip: opts.Skip, workers: opts.Workers, keep: opts.Keep,
	}
	p.settings.Span = p.listedSides()
	if opts.Scoring == ScoringRefined {
		p.settings.Leads = p.rule.FindTwins(p.settings.Span)
	} else { // twins need not have the same factors
		p.rule.FindTwins(sparse.Span{})
	}
	return p
}

// keys is each node's seed, in the inner numbering.
func (g *Graph) keys(given []uint64, seed uint64) []uint64 {
	keys := make([]uint64, g.Nodes())
	for v, node := range g.w.Outer {
		key := uint64(node)
		if given != nil {
			key = given[node]
		}
		keys[v] = series.Mix(key + series.Mix(seed+series.Golden))
	}
	return keys
}

func (o *NeighborOptions) rule(g *Graph) topk.Rule {
	// Boosts within these bounds keep scores, and their squares, within a float32's range.
	const leastBoost, mostBoost = 1e-15, 1e15
	rule := topk.Rule{
		W: g.w, K: o.TopK, MinScore: max(atLeast(o.MinScore), topk.Smallest), Evidence: o.Evidence,
		Boost: make([]float32, g.Nodes()), Uniform: o.Popularity == 0 && o.MinDegree <= 1,
	}
	if o.Group != nil {
		rule.Group = make([]uint8, g.Nodes())
	}
	for v, node := range g.w.Outer {
		if g.w.In.Len(int32(v)) >= max(1, o.MinDegree) {
			rule.Boost[v] = float32(min(max(math.Pow(g.Strength(node), o.Popularity), leastBoost), mostBoost))
		}
		if o.Group != nil {
			rule.Group[v] = o.Group[node]
		}
	}
	return rule
}

// listedSides is the one side of a bipartite graph that has sources, or else every node.
func (p *Plan) listedSides() sparse.Span {
	w := p.series.W
	span := w.All()
	for v, node := range w.Outer {
		switch side := w.SideOf(int32(v)); {
		case !p.isSource(node):
		case span == w.All():
			span = side
		case span != side:
			return w.All()
		}
	}
	return span
}

// Tuning is what the plan chose.
func (p *Plan) Tuning() Tuning { return p.settings.Tuning }

// IndexTime is the part of NewPlan's time that made what the lists use. The rest chose it.
func (p *Plan) IndexTime() time.Duration { return p.took.untuned + p.took.sketch + p.took.derived }

// atLeast is the least float32 that is not below x.
func atLeast(x float64) float32 {
	if float64(float32(x)) < x {
		return math.Nextafter32(float32(x), 2)
	}
	return float32(x)
}

func (o *NeighborOptions) check(nodes int, f Factors) error {
	switch {
	case !(o.Decay > 0 && o.Decay < 1):
		return fmt.Errorf("solver: Decay is %v, want above 0 and below 1", o.Decay)
	case o.TopK < 1:
		return fmt.Errorf("solver: TopK is %d, want at least 1", o.TopK)
	case !(o.MinScore >= 0 && o.MinScore <= 1):
		return fmt.Errorf("solver: MinScore is %v, want 0 to 1", o.MinScore)
	case !(o.Popularity >= 0 && o.Popularity <= 1):
		return fmt.Errorf("solver: Popularity is %v, want 0 to 1", o.Popularity)
	case o.Scoring < ScoringRefined || o.Scoring > ScoringFactors:
		return fmt.Errorf("solver: unknown Scoring %d", o.Scoring)
	case o.Scoring == ScoringRefined && !(o.Precision > 0 && o.Precision <= 1):
		return fmt.Errorf("solver: Precision is %v, want above 0 and at most 1", o.Precision)
	case o.Group != nil && len(o.Group) != nodes || o.Skip != nil && len(o.Skip) != nodes || o.Keys != nil && len(o.Keys) != nodes:
		return fmt.Errorf("solver: Group has %d values, Skip %d and Keys %d, want none or %d", len(o.Group), len(o.Skip), len(o.Keys), nodes)
	case len(f.U) != nodes*len(f.D):
		return fmt.Errorf("solver: U has %d values, want %d nodes times rank %d", len(f.U), nodes, len(f.D))
	}
	return nil
}
