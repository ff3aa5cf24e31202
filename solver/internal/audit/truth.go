package audit

import (
	"math"

	"github.com/simrank/simrank/solver/internal/topk"
)

// Gaps are measured down to this part of the k-th score.
const rival = 0.95

// truth is one source's right answer.
type truth struct {
	places int
	right  map[int32]float32 // by lead: the scores of the nodes that are as good as the k-th best
	least  float32           // the least similarity that the list depends on
	gap    float64           // from the k-th score to the nearest other, as a part of it
	depth  int               // that the source needs
}

// finds gathers one source's best scores, and their near rivals.
type finds struct {
	list topk.Heap
	seen []topk.Entry
}

// floor is the score below which add is in vain.
func (f *finds) floor(rule *topk.Rule) float32 { return max(rule.MinScore, rival*f.list.Floor()) }

func (f *finds) add(rule *topk.Rule, source, v int32, score float32) {
	if rule.Candidate(source, v) {
		rule.Offer(&f.list, source, v, score)
		f.seen = append(f.seen, topk.Entry{Node: v, Score: score})
	}
}

func (f *finds) truth(rule *topk.Rule) truth {
	t, floor := truth{places: f.list.Len(), right: map[int32]float32{}, least: rule.Least(&f.list), gap: 1 - rival}, f.list.Floor()
	for _, e := range f.seen {
		if e.Score >= max(rule.MinScore, topk.Tie*floor) {
			t.right[e.Node] = e.Score
		}
		if e.Score != floor {
			t.gap = min(t.gap, math.Abs(float64(e.Score/floor)-1))
		}
	}
	return t
}
