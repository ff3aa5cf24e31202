package recommend

import (
	"context"
	"math"

	"github.com/simrank/simrank/solver/internal/parallel"
)

// Trial makes lists for the same baskets under one setting after another. The score is
// linear in smoothing and sharpening, so it keeps each candidate's three terms, and
// only a change of another setting costs a new search.
type Trial struct {
	*model  // the one that found the candidates
	workers int
	baskets []basket
	nearFor float64 // the popularity of the near term
	found   bool
}

type basket struct {
	items      []int32
	weights    []float32
	candidates []candidate
}

// candidate scores (near + smoothing·flat − sharpening·tilted) times its popularity.
type candidate struct {
	item               int32
	near, flat, tilted float32
}

// popularityReach is how far popularity may move before the best items may lie outside the candidates.
const popularityReach = 0.25

// NewTrial takes each list as a basket of nodes, whose Scores are their weights.
// Nodes that are no items are passed over.
func (p *Plan) NewTrial(baskets Lists) *Trial {
	t := &Trial{model: p.model, workers: p.workers, nearFor: p.Popularity, baskets: make([]basket, len(baskets.Start)-1)}
	for i := range t.baskets {
		b := &t.baskets[i]
		nodes, weights := baskets.of(baskets.First + int32(i))
		for k, node := range nodes {
			if item := p.item[node]; item != absent {
				b.items, b.weights = append(b.items, item), append(b.weights, weights[k])
			}
		}
	}
	return t
}

// Lists returns each basket's list. A rank above the plan's counts as the plan's.
func (t *Trial) Lists(ctx context.Context, s Settings) (Lists, error) {
	sameNear := s.Damping == t.Damping && s.Count == t.Count && math.Abs(s.Popularity-t.nearFor) <= popularityReach
	if !t.found || !sameNear || s.Rank != t.Rank {
		n := t.near
		if !sameNear {
			n, t.nearFor = newNear(t.Graph, s), s.Popularity
		}
		s := s
		s.Smoothing, s.Sharpening = 1, 0 // so that a scorer's taste is the flat one
		t.model, t.found = newModel(n, t.factors, s), false
		if err := t.findCandidates(ctx); err != nil {
			return Lists{}, err
		}
		t.found = true
	}
	popularity, all := powers(t.itemDegree, s.Popularity-0.5), Lists{Start: []int32{0}}
	for run, err := range stream(ctx, t.workers, 0, int32(len(t.baskets)), t.newScorer, func(scorer *scorer, i int32, lists *Lists) {
		scored := scorer.candidates[:0]
		for _, c := range t.baskets[i].candidates {
			if score := (c.near + float32(s.Smoothing)*c.flat - float32(s.Sharpening)*c.tilted) * popularity[c.item]; score > 0 {
				scored = append(scored, newEntry(c.item, score))
			}
		}
		scorer.candidates = scorer.fill(ranked(scored, s.Count), t.baskets[i].items)
		t.appendList(lists, scorer.candidates)
	}) {
		if err != nil {
			return Lists{}, err
		}
		all.append(run)
	}
	return all, nil
}

func (t *Trial) findCandidates(ctx context.Context) error {
	scorers := make([]*scorer, parallel.Workers(t.workers))
	for i := range scorers {
		scorers[i] = t.newScorer()
	}
	return parallel.Chunks(ctx, t.workers, len(t.baskets), nodesPerTask, func(worker, lo, hi int) {
		s, tilted := scorers[worker], make([]float32, len(t.gains))
		for i := lo; i < hi; i++ {
			b := &t.baskets[i]
			best := s.shortlist(b.items, b.weights)
			for j := range tilted {
				tilted[j] = s.taste[j] * t.factors.values[j]
			}
			b.candidates = b.candidates[:0]
			for _, e := range best {
				b.candidates = append(b.candidates, candidate{
					e.item(), e.score() / t.scales[e.item()].popularity, t.factors.dot(e.item(), s.taste), t.factors.dot(e.item(), tilted),
				})
			}
		}
	})
}
