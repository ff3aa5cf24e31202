// Package audit measures neighbour lists against a deep evaluation of SimRank.
//
// The reference scores a sample of sources against every node by the full
// series. It uses no factors, no trails and no candidates, and estimates the
// diagonal d for itself, most finely where the sample depends on it most.
package audit

import (
	"context"
	"slices"

	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/topk"
	"github.com/simrank/simrank/solver/internal/walk"
)

const (
	// tie is how close to the k-th best score a node must be to count as right.
	tie = 0.999
	// noise is the score below which a neighbour is not asked for.
	noise = 1e-6
	// deeperWork bounds the second look at sources with short lists, beside the first look's own cost.
	deeperWork = 1e8
)

// Settings says how to compute a reference.
type Settings struct {
	Decay     float64
	Remainder float64 // the weight cᵗ of the last step that is summed exactly
	Seed      uint64
	Workers   int
}

// Reference holds the right lists of some sources.
type Reference struct {
	Sources []int32
	truths  []truth
}

// truth is one source's right answer, in the caller's numbering.
type truth struct {
	best []topk.Entry
	ties []uint64 // a bit for each node that is as good as the last of best; nil if only best are
}

// NewReference computes the lists that rule asks for.
func NewReference(ctx context.Context, g *walk.Graph, rule topk.Rule, sources []int32, s Settings) (*Reference, error) {
	series, err := Series(ctx, g, sources, s)
	if err != nil {
		return nil, err
	}
	rule.MinScore = max(rule.MinScore, noise)
	r := &Reference{Sources: sources}
	if r.truths, err = evaluate(ctx, g, series, &rule, sources, s.Workers); err != nil {
		return nil, err
	}
	if rule.Evidence || rule.MinScore > noise {
		return r, nil
	}

	// A short list may lack nodes whose walks meet only after many steps.
	var short, at []int32
	for i, t := range r.truths {
		if len(t.best) < rule.K {
			short, at = append(short, sources[i]), append(at, int32(i))
		}
	}
	work := deeperWork + sweep.Cost(g.Transition, series.Depth)*float64(len(sources))/2
	depth := sweep.AffordableDepth(g.Transition, s.Decay, max(len(short), sweep.Lanes), work)
	if depth <= series.Depth {
		return r, nil
	}
	series.Depth = depth
	deeper, err := evaluate(ctx, g, series, &rule, short, s.Workers)
	for i, t := range deeper {
		r.truths[at[i]] = t
	}
	return r, err
}

func evaluate(ctx context.Context, g *walk.Graph, series *sweep.Series, rule *topk.Rule, sources []int32, workers int) ([]truth, error) {
	truths := make([]truth, len(sources))
	err := sweep.Blocks(ctx, g.Transition, series, rule, len(sources), workers, func(s *sweep.Sweeper, lo, hi int) {
		if s.Sweep(ctx, sources[lo:hi]) == nil {
			readTruths(s, rule, g.Nodes(), truths[lo:hi])
		}
	})
	return truths, err
}

func readTruths(s *sweep.Sweeper, rule *topk.Rule, nodes int, truths []truth) {
	var floors [sweep.Lanes]float32
	for lane, best := range s.Best() {
		truths[lane].best = slices.Clone(best)
		floors[lane] = rule.MinScore
		if len(best) == rule.K {
			floors[lane] = tie * best[rule.K-1].Score
		}
	}
	s.Each(&floors, func(lane int, node int32, score float32) {
		t := &truths[lane]
		if len(t.best) == 0 || score > t.best[len(t.best)-1].Score || node == t.best[len(t.best)-1].Node {
			return
		}
		if t.ties == nil {
			t.ties = make([]uint64, (nodes+63)/64)
		}
		t.ties[node/64] |= 1 << (node % 64)
	})
}
