// Package audit measures neighbour lists against a deep evaluation of SimRank.
//
// The reference scores a sample of sources against every node by the full series.
// It uses no sketch of the far steps, no sampled edges and no search for candidates.
package audit

import (
	"cmp"
	"context"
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
	// A push drops values below this part of the least similarity that a list depends on, well within a tie's width.
	dropped = 1e-4
	// A walk that follows more in-edges than this in a step will soon cover the graph.
	widestSecluded = 4096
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

// NewReference returns a reference for the lists that rule asks for, so far without sources.
func NewReference(rule topk.Rule) *Reference {
	rule.MinScore = max(rule.MinScore, noise)
	return &Reference{rule: rule}
}

// Add computes more sources' lists. Where walks stay concentrated or scores are tiny, as in a
// sparse directed graph, late steps decide a list. Such sources are pushed, or else swept again, deeper.
func (r *Reference) Add(ctx context.Context, s *series.Series, sources []int32, how Settings) error {
	positions := make([]int, len(sources))
	for i := range positions {
		positions[i] = len(r.Sources) + i
		r.truths = append(r.truths, truth{depth: how.Depth(s.Decay)})
	}
	r.Sources = append(r.Sources, sources...)
	sweepers := make([]*sweep.Sweeper, how.Sweepers)
	sweepAll := func() error {
		blocks := r.blocks(positions)
		return parallel.Chunks(ctx, len(sweepers), len(blocks), 1, func(worker, block, _ int) {
			if sweepers[worker] == nil {
				sweepers[worker] = sweep.New(sweep.Method{Series: s, Closed: true, Rounded: how.Rounded, Fold: how.Fold}, &r.rule, how.Room)
				sweepers[worker].Peaks = new([sweep.Lanes]float32)
			}
			r.evaluate(ctx, sweepers[worker], blocks[block], how)
		})
	}
	if err := sweepAll(); err != nil {
		return err
	}
	pusher := series.Pusher{Sum: &series.Vector{Value: make([]float32, s.W.Nodes())}, Widest: widestSecluded}
	positions = slices.DeleteFunc(positions, func(at int) bool {
		return r.truths[at].depth <= how.Depth(s.Decay) || ctx.Err() == nil && r.push(s, &pusher, at)
	})
	return sweepAll()
}

// push settles a source's list if the source is secluded, and that costs less than its lane of a sweep.
func (r *Reference) push(s *series.Series, pusher *series.Pusher, at int) bool {
	u, t := r.Sources[at], &r.truths[at]
	pusher.Edges = int(sweep.Work(s.W, s.W.SideOf(u), t.depth, 0))
	scores, ok := pusher.Scores(s, u, dropped*t.least)
	if !ok {
		return false
	}
	var found finds
	found.list.Reset(r.rule.K, r.rule.MinScore)
	for _, e := range scores {
		if score := e.Value * r.rule.Boost[e.Node]; score >= found.floor(&r.rule) {
			found.add(&r.rule, u, e.Node, score*r.rule.PairFactor(u, e.Node))
		}
	}
	*t = found.truth(&r.rule)
	return true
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

// evaluate sweeps a block, and notes the depth that each source needs.
func (r *Reference) evaluate(ctx context.Context, s *sweep.Sweeper, block []int, how Settings) {
	rule, sources := &r.rule, r.sourcesAt(block)
	s.Depth = r.truths[block[0]].depth
	if s.Sweep(ctx, sources) != nil {
		return // the caller sees the cancellation
	}
	var (
		floors [sweep.Lanes]float32
		found  [sweep.Lanes]finds
	)
	for lane := range sources {
		found[lane].list.Reset(rule.K, rule.MinScore)
		floors[lane] = rule.MinScore
	}
	s.Each(&floors, func(lane int, v int32, score float32) {
		found[lane].add(rule, sources[lane], v, score)
		floors[lane] = found[lane].floor(rule)
	})
	for lane, at := range block {
		t := found[lane].truth(rule)
		// A step adds at most cᵗ times the walk's largest mass on one node. Where that mass
		// is an in-neighbour's return to itself, a candidate has as much of it as that one.
		peak := float64(s.Peaks[lane])
		returning := min(1, peak*float64(rule.W.In.Len(sources[lane])))
		allowed := min(slack*how.Misses, max(t.gap/2, tieSlack*how.Misses)/returning) * float64(t.least) * (1 - s.Decay) / peak
		t.depth = min(series.DepthFor(s.Decay, min(allowed, 1))-1, series.DepthFor(s.Decay, noise))
		r.truths[at] = t
	}
}
