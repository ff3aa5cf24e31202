package solver

import (
	"context"
	"fmt"
	"math"

	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/tail"
	"github.com/simrank/simrank/solver/internal/topk"
	"github.com/simrank/simrank/solver/internal/trails"
	"github.com/simrank/simrank/solver/internal/walk"
)

// Scoring is how neighbours are scored.
type Scoring int

// The scorings. The last two compare every pair of nodes, so their cost is quadratic.
const (
	ScoringRefined Scoring = iota // near steps and the low-rank tail, tuned to a precision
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
}

// Tuning is the method that a Plan uses, and its effort.
type Tuning struct {
	Method   string // "trails", "sweep", "one-step" or "factors"
	Depth    int    // steps before the tail
	Walkers  int    // trails: the edges sampled in each of a node's early steps
	Budget   int    // trails: the out-edges followed from each in-neighbour, in search of candidates
	Screened bool   // trails: a longer shortlist of candidates is screened before scoring
}

const (
	methodTrails  = "trails"
	methodSweep   = "sweep"
	methodOneStep = "one-step"
	methodFactors = "factors"
)

// Plan computes any node's neighbours, each independently of the others. It is
// immutable and safe for concurrent use.
type Plan struct {
	settings planSettings
	g        *walk.Graph
	rule     topk.Rule
	skip     []bool
	workers  int
	series   sweep.Series // for every method but trails
	index    trails.Index
}

type planSettings struct {
	Decay, Precision float64
	Seed, AuditSeed  uint64
	Tuning           Tuning
	Piloted          int // the number of sources that the tuning has seen
}

// NewPlan picks the cheapest method that reaches opts.Precision on a pilot
// sample, with a margin for sampling error. If none that is affordable does, it
// picks the most precise; Audit tells.
func NewPlan(ctx context.Context, g *Graph, f Factors, opts NeighborOptions) (*Plan, error) {
	p, err := newUntunedPlan(g, f, opts)
	if err != nil {
		return nil, err
	}
	b := &builder{plan: p, cursor: tail.NewCursor(g.w, f.U, f.D, opts.Decay, opts.Workers)}
	sources := p.shuffledSources()
	tuning := Tuning{Method: methodFactors}
	switch opts.Scoring {
	case ScoringOneStep:
		tuning = Tuning{Method: methodOneStep, Depth: 1}
	case ScoringRefined:
		tuning, err = tune(ctx, b, sources, opts.Hint)
	case ScoringFactors:
	}
	if err == nil {
		err = b.use(ctx, tuning, sources)
	}
	if tuning.Method != methodTrails {
		p.index = trails.Index{}
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

func newUntunedPlan(g *Graph, f Factors, opts NeighborOptions) (*Plan, error) {
	if err := opts.check(g.Nodes(), f); err != nil {
		return nil, err
	}
	p := &Plan{
		settings: planSettings{Decay: opts.Decay, Precision: opts.Precision, Seed: opts.Seed, AuditSeed: opts.AuditSeed},
		g:        walk.NewGraph(g.w), skip: opts.Skip, workers: opts.Workers,
		rule: topk.Rule{
			K: opts.TopK, MinScore: max(atLeast(opts.MinScore), topk.Smallest), Evidence: opts.Evidence,
			First: g.w.FirstWithDegree(max(1, opts.MinDegree)),
		},
	}
	if opts.Group != nil {
		p.rule.Group = make([]uint8, g.Nodes())
		for v, outer := range g.w.Outer {
			p.rule.Group[v] = opts.Group[outer]
		}
	}
	return p, nil
}

// Tuning is what the plan chose.
func (p *Plan) Tuning() Tuning { return p.settings.Tuning }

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
	case o.Scoring < ScoringRefined || o.Scoring > ScoringFactors:
		return fmt.Errorf("solver: unknown Scoring %d", o.Scoring)
	case o.Scoring == ScoringRefined && !(o.Precision > 0 && o.Precision <= 1):
		return fmt.Errorf("solver: Precision is %v, want above 0 and at most 1", o.Precision)
	case o.Group != nil && len(o.Group) != nodes || o.Skip != nil && len(o.Skip) != nodes:
		return fmt.Errorf("solver: Group has %d values and Skip %d, want none or %d", len(o.Group), len(o.Skip), nodes)
	case len(f.U) != nodes*len(f.D):
		return fmt.Errorf("solver: U has %d values, want %d nodes times rank %d", len(f.U), nodes, len(f.D))
	}
	return nil
}
