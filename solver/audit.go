package solver

import (
	"context"
	"math/rand/v2"

	"github.com/simrank/simrank/solver/internal/audit"
	"github.com/simrank/simrank/solver/internal/sweep"
)

// Quality is an audit's result. With SampledNodes 0 there was nothing to measure.
type Quality struct {
	SampledNodes int // those of the sample that have a neighbour
	// Precision is the share of the places in the right lists that hold a right
	// node: one whose true score is at least 0.999 of the k-th best.
	Precision  float64
	Low, High  float64 // the 95% confidence interval of Precision
	ScoreError float64 // mean relative error over the right nodes
}

// Audit measures the plan's lists on a random sample that the pilot did not see,
// against a deep reference that shares none of the plan's approximations.
func (p *Plan) Audit(ctx context.Context) (Quality, error) {
	unseen := p.shuffledSources()[p.settings.Piloted:]
	shuffle(unseen, p.settings.AuditSeed, 1)
	reference, err := p.reference(ctx, unseen[:min(len(unseen), p.sampleSize())], p.settings.AuditSeed^0xa0d17)
	if err != nil {
		return Quality{}, err
	}
	lists, _, err := p.listSample(ctx, reference.Sources)
	if err != nil {
		return Quality{}, err
	}
	m := reference.Measure(lists)
	if m.Slots == 0 {
		return Quality{}, nil
	}
	low, high := m.Interval(1.96)
	return Quality{SampledNodes: m.Sources, Precision: m.Precision(), Low: low, High: high, ScoreError: m.ScoreError}, nil
}

// allowedMisses is the share of wrong places that the target allows, within what samples can tell apart.
func (p *Plan) allowedMisses() float64 {
	if p.settings.Tuning.Method == methodFactors || p.settings.Tuning.Method == methodOneStep {
		return 0.01
	}
	return min(max(1-p.settings.Precision, 0.001), 0.1)
}

// sampleSize grows with the precision to be told apart, and shrinks on graphs whose sweeps outgrow the caches.
func (p *Plan) sampleSize() int {
	size := min(max(3.84/p.allowedMisses(), 160), 1024)
	if len(p.g.In.Col) > 20_000_000 {
		size = max(size/2, 160)
	}
	return int(size+0.5) / sweep.Lanes * sweep.Lanes
}

// remainder is the weight of the reference's last exact step.
func (p *Plan) remainder() float64 { return min(2*p.allowedMisses(), 0.08) }

func (p *Plan) referenceDepth() int { return sweep.DepthFor(p.settings.Decay, p.remainder()) }

func (p *Plan) reference(ctx context.Context, sources []int32, seed uint64) (*audit.Reference, error) {
	return audit.NewReference(ctx, p.g, p.rule, sources, audit.Settings{
		Decay: p.settings.Decay, Remainder: p.remainder(), Seed: seed, Workers: p.workers,
	})
}

// shuffledSources lists the nodes that could have a list. The pilot takes the first ones.
func (p *Plan) shuffledSources() []int32 {
	var sources []int32
	for node := range int32(p.g.Nodes()) {
		if p.isSource(node) {
			sources = append(sources, p.g.Inner[node])
		}
	}
	shuffle(sources, p.settings.Seed, 0)
	return sources
}

func shuffle(nodes []int32, seed, stream uint64) {
	rand.New(rand.NewPCG(seed, stream)).Shuffle(len(nodes), func(i, j int) { nodes[i], nodes[j] = nodes[j], nodes[i] })
}
