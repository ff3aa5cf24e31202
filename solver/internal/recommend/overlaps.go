package recommend

import (
	"context"
	"iter"
	"slices"
)

// FirstStep streams each wanted item's k best others by the first step of SimRank:
// the lists that it tends to as the decay falls, apart from a factor.
func (p *Plan) FirstStep(ctx context.Context, k int, damping, popularity float64, wanted []bool) iter.Seq2[Lists, error] {
	counts := make([]float64, p.edges.Nodes) // SimRank damps by these, whatever the weights
	for user := range counts {
		counts[user] = float64(p.has.Len(int32(user)))
	}
	damped := powers(counts, -damping)
	z := p.sumOverUsers(func(user int32, weight float64) float64 { return weight * float64(damped[user]) })
	return p.overlaps(ctx, k, powers(counts, -2*damping), powers(z, -1), powers(z, popularity-1), wanted)
}

// Cosine streams each wanted item's k best others by the cosine of their columns of R.
func (p *Plan) Cosine(ctx context.Context, k int, wanted []bool) iter.Seq2[Lists, error] {
	scale := powers(p.sumOverUsers(func(_ int32, weight float64) float64 { return weight * weight }), -0.5)
	return p.overlaps(ctx, k, slices.Repeat([]float32{1}, p.edges.Nodes), scale, scale, wanted)
}

func (p *Plan) sumOverUsers(term func(user int32, weight float64) float64) []float64 {
	sums := make([]float64, p.items())
	for item := range sums {
		users, weights := p.heldBy.Row(int32(item))
		for k, user := range users {
			sums[item] += term(user, float64(weights[k]))
		}
	}
	return sums
}

func (p *Plan) overlaps(ctx context.Context, k int, userScale, ownScale, otherScale []float32, wanted []bool) iter.Seq2[Lists, error] {
	o := newOverlap(p.Graph, userScale, otherScale)
	newMemory := func() *tally { return new(newTally()) }
	return stream(ctx, p.workers, 0, int32(p.edges.Nodes), newMemory, func(t *tally, node int32, lists *Lists) {
		item := p.item[node]
		if item == absent || !wanted[node] {
			return
		}
		for _, e := range o.best(item, k, t) {
			lists.Neighbors, lists.Scores = append(lists.Neighbors, p.node[e.item()]), append(lists.Scores, e.score()*ownScale[item])
		}
	})
}
