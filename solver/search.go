package solver

import (
	"cmp"
	"context"
	"slices"

	"github.com/simrank/simrank/solver/internal/local"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/topk"
)

// searcher is a method's working memory, for one goroutine.
type searcher interface {
	List(ctx context.Context, sources []int32, watch *topk.Watch, emit func(topk.Result)) error
}

// searchers holds one searcher for each task that may run at a time. Each is made when first used.
type searchers struct {
	plan *Plan
	room sweep.Room
	made []searcher
}

func (p *Plan) newSearchers() *searchers {
	if p.index != nil {
		return &searchers{plan: p, made: make([]searcher, p.queryRoom())}
	}
	count, room := p.sweepRoom(p.method.Depth)
	if p.method.Fold != nil {
		count, room = p.foldRoom()
	}
	return &searchers{p, room, make([]searcher, count)}
}

func (s *searchers) of(worker int) searcher {
	switch p := s.plan; {
	case s.made[worker] != nil:
	case p.index != nil:
		s.made[worker] = local.NewQuery(p.index)
	default:
		s.made[worker] = sweep.New(p.method, &p.rule, s.room)
	}
	return s.made[worker]
}

// tasksPerWorker lets the workers end together.
const tasksPerWorker = 32

// each searches for the lists of some leads, and calls visit with each one's position, from several goroutines.
func (s *searchers) each(ctx context.Context, leads []int32, watch *topk.Watch, visit func(at int, found topk.Result)) error {
	order := s.plan.searchOrder(leads)
	perTask := min(max(len(leads)/(tasksPerWorker*len(s.made))/sweep.Lanes, 1)*sweep.Lanes, searchesPerTask)
	return parallel.Chunks(ctx, len(s.made), len(leads), perTask, func(worker, lo, hi int) {
		sources := make([]int32, hi-lo)
		for i, at := range order[lo:hi] {
			sources[i] = leads[at]
		}
		// A search fails only when cancelled, which Chunks reports.
		_ = s.of(worker).List(ctx, sources, watch, func(found topk.Result) {
			visit(int(order[lo]), found)
			lo++
		})
	})
}

// searchOrder is the positions of some leads. Sweeps take them as they are, which keeps each side's
// together. Local queries take them in the caller's order, where those that read the same rows are more often close.
func (p *Plan) searchOrder(leads []int32) []int32 {
	order, outer := make([]int32, len(leads)), p.series.W.Outer
	for at := range order {
		order[at] = int32(at)
	}
	if p.index != nil {
		slices.SortFunc(order, func(i, j int32) int { return cmp.Compare(outer[leads[i]], outer[leads[j]]) })
	}
	return order
}

// leadsOf is the nodes that stand for some sources, once each and in order.
func (p *Plan) leadsOf(sources []int32) []int32 {
	wanted := make([]bool, len(p.rule.Lead))
	for _, u := range sources {
		wanted[p.rule.Lead[u]] = true
	}
	var leads []int32
	for v, is := range wanted {
		if is {
			leads = append(leads, int32(v))
		}
	}
	return leads
}

// leadLists is the lists of some leads, which also give those of their twins.
type leadLists struct {
	leads []int32
	lists [][]topk.Entry
}

func (s *searchers) leadLists(ctx context.Context, sources []int32, watch *topk.Watch) (leadLists, error) {
	l := leadLists{leads: s.plan.leadsOf(sources)}
	l.lists = make([][]topk.Entry, len(l.leads))
	return l, s.each(ctx, l.leads, watch, func(at int, found topk.Result) { l.lists[at] = slices.Clone(found.List) })
}

// appendList adds the list of u, whose lead is among l's.
func (l leadLists) appendList(dst []topk.Entry, rule *topk.Rule, u int32) []topk.Entry {
	at, _ := slices.BinarySearch(l.leads, rule.Lead[u])
	return rule.ForTwin(dst, l.lists[at], u)
}

// listSample returns the lists of some sources, and the work that was counted for each search.
func (p *Plan) listSample(ctx context.Context, sources []int32) (lists [][]topk.Entry, work float64, err error) {
	s := p.newSearchers()
	found, err := s.leadLists(ctx, sources, nil)
	for _, u := range sources {
		lists = append(lists, found.appendList(nil, &p.rule, u))
	}
	for _, made := range s.made {
		switch made := made.(type) {
		case *local.Query:
			work += float64(made.Work)
		case *sweep.Sweeper:
			const lanesEach = 4 // a task has few such sources, so most lanes of their sweep are idle
			work += float64(made.Fallbacks*lanesEach) * p.sweepWork(p.method.Fallback, 0)
		}
	}
	return lists, work / float64(max(1, len(found.leads))), err
}
