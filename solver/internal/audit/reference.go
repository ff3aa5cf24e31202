// Package audit measures neighbour lists against a deep evaluation of SimRank.
//
// The reference scores a sample of sources against every node by the full series.
// It uses no sketch of the far steps, no sampled edges and no search for candidates.
package audit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/topk"
)

const (
	// noise is the score below which a neighbour is not asked for.
	noise = 1e-6
	// The first sweep ends where cᵗ is this many times Settings.Misses.
	firstRemainder = 5
	// A sweep is deep enough when all later steps together could add at most this many
	// times Settings.Misses to the k-th score. The closed steps stand for most of that.
	slack = 5
	// The part of that which returns to a common in-neighbour differs from one candidate to the
	// next. It must be below half the gap between them, or this many times Settings.Misses.
	tieSlack = 0.1
	// Gaps are measured down to this part of the k-th score.
	rival = 0.95
)

// Settings says how to compute a reference.
type Settings struct {
	Misses   float64     // the share of wrong places that the reference must be able to tell
	Least    int         // depth, if the usual one is not enough to tell anything
	Fold     *sweep.Fold // or nil
	Rounded  bool        // see sweep.Method
	Sweepers int
	Room     sweep.Room
}

// Depth is that of a source's first sweep.
func (s Settings) Depth(decay float64) int {
	return max(3, s.Least, series.DepthFor(decay, firstRemainder*s.Misses))
}

// Reference holds the right lists of some sources.
type Reference struct {
	Sources []int32
	rule    topk.Rule
	truths  []truth
}

// truth is one source's right answer.
type truth struct {
	places int
	right  map[int32]float32 // by lead: the scores of the nodes that are as good as the k-th best
	depth  int               // that the source needs
}

// NewReference returns a reference for the lists that rule asks for, so far without sources.
func NewReference(rule topk.Rule) *Reference {
	rule.MinScore = max(rule.MinScore, noise)
	return &Reference{rule: rule}
}

// Add computes more sources' lists. Where walks stay concentrated or scores are tiny,
// as in a sparse directed graph, late steps decide a list. Such sources are swept again, deeper.
func (r *Reference) Add(ctx context.Context, s *series.Series, sources []int32, how Settings) error {
	pending := make([]int, len(sources))
	for i := range pending {
		pending[i] = len(r.Sources) + i
		r.truths = append(r.truths, truth{depth: how.Depth(s.Decay)})
	}
	r.Sources = append(r.Sources, sources...)
	sweepers := make([]*sweep.Sweeper, how.Sweepers)
	for range 2 {
		blocks := r.blocks(pending)
		shallow := make([][]int, len(blocks))
		err := parallel.Chunks(ctx, len(sweepers), len(blocks), 1, func(worker, block, _ int) {
			if sweepers[worker] == nil {
				sweepers[worker] = sweep.New(sweep.Method{Series: s, Closed: true, Rounded: how.Rounded, Fold: how.Fold}, &r.rule, how.Room)
				sweepers[worker].Peaks = new([sweep.Lanes]float32)
			}
			shallow[block] = r.evaluate(ctx, sweepers[worker], blocks[block], how)
		})
		if err != nil {
			return err
		}
		pending = slices.Concat(shallow...)
	}
	return nil
}

// blocks groups positions in r.Sources into sweeps, each on one side and of like depth.
func (r *Reference) blocks(positions []int) (blocks [][]int) {
	w := r.rule.W
	slices.SortStableFunc(positions, func(i, j int) int {
		return cmp.Or(cmp.Compare(w.SideOf(r.Sources[i]).Lo, w.SideOf(r.Sources[j]).Lo), cmp.Compare(r.truths[j].depth, r.truths[i].depth))
	})
	for len(positions) > 0 {
		count := sweep.Together(w, r.sourcesAt(positions[:min(len(positions), sweep.Lanes)]))
		blocks, positions = append(blocks, positions[:count]), positions[count:]
	}
	return blocks
}

func (r *Reference) sourcesAt(positions []int) (sources []int32) {
	for _, i := range positions {
		sources = append(sources, r.Sources[i])
	}
	return sources
}

// evaluate sweeps a block, and returns the part of it that needs more depth.
func (r *Reference) evaluate(ctx context.Context, s *sweep.Sweeper, block []int, how Settings) (shallow []int) {
	rule, sources := &r.rule, r.sourcesAt(block)
	s.Depth = r.truths[block[0]].depth
	if s.Sweep(ctx, sources) != nil {
		return nil // the caller sees the cancellation
	}
	var (
		floors [sweep.Lanes]float32
		lists  [sweep.Lanes]topk.Heap
		seen   [sweep.Lanes][]topk.Entry
	)
	for lane := range sources {
		lists[lane].Reset(rule.K, rule.MinScore)
		floors[lane] = rule.MinScore
	}
	s.Each(&floors, func(lane int, v int32, score float32) {
		if rule.Candidate(sources[lane], v) {
			rule.Offer(&lists[lane], sources[lane], v, score)
			seen[lane] = append(seen[lane], topk.Entry{Node: v, Score: score})
			floors[lane] = max(rule.MinScore, rival*lists[lane].Floor())
		}
	})
	for lane, at := range block {
		t, list := truth{right: map[int32]float32{}}, lists[lane].Sorted()
		floor, gap := lists[lane].Floor(), 1-rival
		for _, e := range seen[lane] {
			if e.Score >= max(rule.MinScore, topk.Tie*floor) {
				t.right[e.Node] = e.Score
			}
			if e.Score != floor {
				gap = min(gap, math.Abs(float64(e.Score/floor)-1))
			}
		}
		least := rule.MinScore // the least similarity that the list depends on
		if len(list) == rule.K || len(list) > 0 && rule.Evidence {
			last := list[len(list)-1]
			least = last.Score / rule.Boost[rule.W.Inner[last.Node]]
		}
		// A step adds at most cᵗ times the walk's largest mass on one node. Where that mass
		// is an in-neighbour's return to itself, a candidate has as much of it as that one.
		peak := float64(s.Peaks[lane])
		returning := min(1, peak*float64(rule.W.In.Len(sources[lane])))
		allowed := min(slack*how.Misses, max(gap/2, tieSlack*how.Misses)/returning) * float64(least) * (1 - s.Decay) / peak
		t.places, t.depth = len(list), min(series.DepthFor(s.Decay, min(allowed, 1))-1, series.DepthFor(s.Decay, noise))
		r.truths[at] = t
		if t.depth > s.Depth {
			shallow = append(shallow, at)
		}
	}
	return shallow
}
