package solver

import (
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

// each searches for the lists of some leads, and calls visit with each one's position, from several goroutines.
func (s *searchers) each(ctx context.Context, leads []int32, watch *topk.Watch, visit func(at int, found topk.Result)) error {
	return parallel.Chunks(ctx, len(s.made), len(leads), sweep.Lanes, func(worker, lo, hi int) {
		// A search fails only when cancelled, which Chunks reports.
		_ = s.of(worker).List(ctx, leads[lo:hi], watch, func(found topk.Result) {
			visit(lo, found)
			lo++
		})
	})
}

// leadsOf is the nodes that stand for some sources, once each and in order. That keeps each side's together.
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

func (s *searchers) leadLists(ctx context.Context, sources []int32) (leadLists, error) {
	l := leadLists{leads: s.plan.leadsOf(sources)}
	l.lists = make([][]topk.Entry, len(l.leads))
	return l, s.each(ctx, l.leads, nil, func(at int, found topk.Result) { l.lists[at] = slices.Clone(found.List) })
}

// appendList adds the list of u, whose lead is among l's.
func (l leadLists) appendList(dst []topk.Entry, rule *topk.Rule, u int32) []topk.Entry {
	at, _ := slices.BinarySearch(l.leads, rule.Lead[u])
	return rule.ForTwin(dst, l.lists[at], u)
}

// listSample returns the lists of some sources, and the work that was counted for each search.
func (p *Plan) listSample(ctx context.Context, sources []int32) (lists [][]topk.Entry, work float64, err error) {
	s := p.newSearchers()
	found, err := s.leadLists(ctx, sources)
	for _, u := range sources {
		lists = append(lists, found.appendList(nil, &p.rule, u))
	}
	for _, made := range s.made {
		switch made := made.(type) {
		case *local.Query:
			work += float64(made.Work)
		case *sweep.Sweeper:
			work += float64(made.Fallbacks*sweep.Lanes) * p.sweepWork(p.method.Fallback, 0)
		}
	}
	return lists, work / float64(max(1, len(found.leads))), err
}
