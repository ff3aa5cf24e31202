package solver

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Lists holds the neighbour lists of consecutive nodes, best neighbour first.
// Node First+i has the entries Start[i] to Start[i+1]; that may be none.
type Lists struct {
	First     int32
	Start     []int32
	Neighbors []int32
	Scores    []float32
}

// add appends the next node's list.
func (l *Lists) add(list []topk.Entry) {
	for _, e := range list {
		l.Neighbors, l.Scores = append(l.Neighbors, e.Node), append(l.Scores, e.Score)
	}
	l.Start = append(l.Start, int32(len(l.Neighbors)))
}

// searchesPerTask leaves few lanes idle when a task's sources are on both sides of a bipartite graph, or some need the fallback.
const searchesPerTask = 8 * sweep.Lanes

// isSource reports whether a node, in the caller's numbering, could have a list.
func (p *Plan) isSource(node int32) bool {
	w := p.series.W
	return (p.skip == nil || !p.skip[node]) && w.In.Len(w.Inner[node]) > 0
}

func (p *Plan) hasTwin(v int32) bool { return p.rule.Lead[v] != v || p.rule.Next[v] != topk.None }

// Lists streams, in node order, the lists of one shard: the shard-th (from 0) of
// so many runs of consecutive nodes that take about equal time. Pass 0 and 1 for
// all nodes. A list does not depend on the sharding or on the worker count. It
// never holds the node itself or a score of zero, and equal scores are in node order.
func (p *Plan) Lists(ctx context.Context, shard, shards int) iter.Seq2[Lists, error] {
	return func(yield func(Lists, error) bool) {
		if shard < 0 || shard >= shards {
			yield(Lists{}, fmt.Errorf("solver: shard %d of %d, want 0 to %d", shard, shards, shards-1))
			return
		}
		if p.mended != nil {
			yield(p.mended.shard(shard, shards), nil)
			return
		}
		lo, hi := p.shardStart(shard, shards), p.shardStart(shard+1, shards)
		s := p.newSearchers()
		twins, err := s.leadLists(ctx, p.sourcesIn(lo, hi, true), nil)
		if err != nil {
			yield(Lists{}, err)
			return
		}
		cuts := p.cutTasks(lo, hi)
		results := parallel.Ordered(ctx, len(s.made), len(cuts)-1, func(ctx context.Context, worker, task int, lists *Lists) (err error) {
			*lists, err = p.listRange(ctx, s.of(worker), twins, cuts[task], cuts[task+1])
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

// sourcesIn lists, in the inner numbering, the sources among a run of nodes that have a twin, or have none.
func (p *Plan) sourcesIn(lo, hi int32, twins bool) (sources []int32) {
	for node := lo; node < hi; node++ {
		if v := p.series.W.Inner[node]; p.isSource(node) && p.hasTwin(v) == twins {
			sources = append(sources, v)
		}
	}
	return sources
}

// shardStart is the first node of a shard. A local search reads the in-edges of a
// source's in-neighbours and of its candidates'; a sweep costs the same for every source.
func (p *Plan) shardStart(shard, shards int) int32 {
	const candidatesCost = 64 // in in-neighbours of the source
	w := p.series.W
	cost := func(node int32) float64 {
		switch v := w.Inner[node]; {
		case !p.isSource(node) || p.rule.Lead[v] != v:
			return 0
		case p.index != nil:
			return float64(candidatesCost + w.In.Len(v))
		}
		return 1
	}
	n := int32(w.Nodes())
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

// cutTasks returns the bounds of runs with searchesPerTask searches each, or many times that in nodes.
func (p *Plan) cutTasks(lo, hi int32) []int32 {
	const mostNodes = 64 * searchesPerTask // so that a run of twins does not fill the memory
	cuts, searches := []int32{lo}, 0
	for node := lo; node < hi; node++ {
		if p.isSource(node) && !p.hasTwin(p.series.W.Inner[node]) {
			searches++
		}
		if searches == searchesPerTask || node == hi-1 || node-cuts[len(cuts)-1] == mostNodes {
			cuts, searches = append(cuts, node+1), 0
		}
	}
	return cuts
}

func (p *Plan) listRange(ctx context.Context, s searcher, twins leadLists, lo, hi int32) (Lists, error) {
	singles := leadLists{leads: p.sourcesIn(lo, hi, false)}
	slices.Sort(singles.leads)
	size := len(singles.leads) * min(p.rule.K, p.settings.Span.Len())
	entries := make([]topk.Entry, 0, size)
	err := s.List(ctx, singles.leads, nil, func(found topk.Result) {
		entries = append(entries, found.List...)
		singles.lists = append(singles.lists, entries[len(entries)-len(found.List):])
	})
	if err != nil {
		return Lists{}, err
	}
	lists := Lists{First: lo, Start: make([]int32, 1, hi-lo+1), Neighbors: make([]int32, 0, size), Scores: make([]float32, 0, size)}
	var list []topk.Entry
	for node := lo; node < hi; node++ {
		switch v := p.series.W.Inner[node]; {
		case !p.isSource(node):
			list = list[:0]
		case p.hasTwin(v):
			list = twins.appendList(list[:0], &p.rule, v)
		default:
			list = singles.appendList(list[:0], &p.rule, v)
		}
		lists.add(list)
	}
	return lists, nil
}
