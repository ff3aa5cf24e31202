package solver

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/topk"
	"github.com/simrank/simrank/solver/internal/trails"
)

// Lists holds the neighbour lists of consecutive nodes, best neighbour first.
// Node First+i has the entries Start[i] to Start[i+1]; that may be none.
type Lists struct {
	First     int32
	Start     []int32
	Neighbors []int32
	Scores    []float32
}

const sourcesPerTask = 4 * sweep.Lanes

// lister is a method's working memory, for one goroutine.
type lister interface {
	List(ctx context.Context, sources []int32, emit func([]topk.Entry)) error
}

// listers returns one lister for each task that may run at a time.
func (p *Plan) listers(tasks int) []lister {
	count, each := sweep.Split(p.g.Transition, p.workers)
	if p.settings.Tuning.Method == methodTrails {
		count = parallel.Workers(p.workers)
	}
	listers := make([]lister, max(1, min(count, tasks)))
	for i := range listers {
		if p.settings.Tuning.Method == methodTrails {
			listers[i] = trails.NewQuery(p.g, &p.index, &p.rule, p.settings.Tuning.Budget)
		} else {
			listers[i] = sweep.New(p.g.Transition, &p.series, &p.rule, each)
		}
	}
	return listers
}

// isSource reports whether a node, in the caller's numbering, could have a list.
func (p *Plan) isSource(node int32) bool {
	return (p.skip == nil || !p.skip[node]) && p.g.In.Len(p.g.Inner[node]) > 0
}

// Lists streams, in node order, the lists of one shard: the shard-th (from 0) of
// so many runs of consecutive nodes that take about equal time. Pass 0 and 1 for
// all nodes. A list does not depend on the sharding or on the worker count. It
// never holds the node itself or a score of zero, and ties go to the lower node.
func (p *Plan) Lists(ctx context.Context, shard, shards int) iter.Seq2[Lists, error] {
	return func(yield func(Lists, error) bool) {
		if shard < 0 || shard >= shards {
			yield(Lists{}, fmt.Errorf("solver: shard %d of %d, want 0 to %d", shard, shards, shards-1))
			return
		}
		cuts := p.cutTasks(p.shardStart(shard, shards), p.shardStart(shard+1, shards))
		listers := p.listers(len(cuts) - 1)
		results := parallel.Ordered(ctx, len(listers), len(cuts)-1, func(ctx context.Context, worker, task int, lists *Lists) (err error) {
			*lists, err = p.listRange(ctx, listers[worker], cuts[task], cuts[task+1])
			return err
		})
		for lists, err := range results {
			if err != nil {
				yield(Lists{}, err)
				return
			}
			if !yield(*lists, nil) {
				return
			}
		}
	}
}

// shardStart is the first node of a shard. Trails read the trails of a source's
// in-neighbours and of its candidates'; a sweep costs the same for every source.
func (p *Plan) shardStart(shard, shards int) int32 {
	const candidatesCost = 64
	cost := func(node int32) float64 {
		switch {
		case !p.isSource(node):
			return 0
		case p.settings.Tuning.Method == methodTrails:
			return float64(candidatesCost + p.g.In.Len(p.g.Inner[node]))
		}
		return 1
	}
	n := int32(p.g.Nodes())
	if shard == shards {
		return n
	}
	before := 0.0
	for node := range n {
		before += cost(node)
	}
	before *= float64(shard) / float64(shards)
	node := int32(0)
	for ; node < n && before > 0; node++ {
		before -= cost(node)
	}
	return node
}

// cutTasks returns the bounds of runs with sourcesPerTask sources each.
func (p *Plan) cutTasks(lo, hi int32) []int32 {
	cuts, sources := []int32{lo}, 0
	for node := lo; node < hi; node++ {
		if p.isSource(node) {
			sources++
		}
		if sources == sourcesPerTask || node == hi-1 {
			cuts, sources = append(cuts, node+1), 0
		}
	}
	return cuts
}

func (p *Plan) listRange(ctx context.Context, l lister, lo, hi int32) (Lists, error) {
	var sources []int32
	for node := lo; node < hi; node++ {
		if p.isSource(node) {
			sources = append(sources, p.g.Inner[node])
		}
	}
	size := len(sources) * min(p.rule.K, p.g.Nodes())
	lists := Lists{First: lo, Start: make([]int32, hi-lo+1), Neighbors: make([]int32, 0, size), Scores: make([]float32, 0, size)}
	done := 0
	err := l.List(ctx, sources, func(list []topk.Entry) {
		for _, e := range list {
			lists.Neighbors, lists.Scores = append(lists.Neighbors, e.Node), append(lists.Scores, e.Score)
		}
		lists.Start[p.g.Outer[sources[done]]-lo+1] = int32(len(list))
		done++
	})
	for i := range hi - lo {
		lists.Start[i+1] += lists.Start[i]
	}
	return lists, err
}

// listSample returns the lists of some sources, and the work for each that trails counted.
func (p *Plan) listSample(ctx context.Context, sources []int32) (lists [][]topk.Entry, work float64, err error) {
	lists = make([][]topk.Entry, len(sources))
	listers := p.listers((len(sources) + sweep.Lanes - 1) / sweep.Lanes)
	err = parallel.Chunks(ctx, len(listers), len(sources), sweep.Lanes, func(worker, lo, hi int) {
		// Listing fails only when cancelled, which Chunks reports.
		_ = listers[worker].List(ctx, sources[lo:hi], func(list []topk.Entry) {
			lists[lo] = slices.Clone(list)
			lo++
		})
	})
	for _, l := range listers {
		if q, ok := l.(*trails.Query); ok {
			work += float64(q.Work)
		}
	}
	return lists, work / float64(max(1, len(sources))), err
}
