package solver

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/topk"
)

// table is every node's list while it is being mended. Nodes are inner numbers, and entries the caller's.
type table struct {
	*Plan
	lists [][]topk.Entry
	state []listState
}

type listState uint8

const (
	carried listState = iota
	patched
	lacking // an entry has fallen out, and the next best must be searched for
	stale   // it must be searched for
	recomputed
)

// carryOver renumbers the earlier lists, without the entries that may no longer be listed.
func (p *Plan) carryOver(earlier Earlier) *table {
	w, old, now := p.series.W, &earlier.Lists, earlier.Change.now
	t := &table{Plan: p, lists: make([][]topk.Entry, w.Nodes()), state: make([]listState, w.Nodes())}
	listable := make([]int32, len(now))
	for was, node := range now {
		listable[was] = node
		if node != gone && p.rule.Boost[w.Inner[node]] == 0 {
			listable[was] = gone
		}
	}
	entries := make([]topk.Entry, 0, len(old.Neighbors))
	for was, node := range now {
		if node == gone || !p.isSource(node) {
			continue
		}
		from, u := len(entries), w.Inner[node]
		for k := old.Start[was]; k < old.Start[was+1]; k++ {
			if v := listable[old.Neighbors[k]]; v != gone {
				entries = append(entries, topk.Entry{Node: v, Score: old.Scores[k]})
			}
		}
		t.lists[u] = slices.Clip(entries[from:])
		switch length := int(old.Start[was+1] - old.Start[was]); {
		case length == len(t.lists[u]):
		case length < p.rule.K:
			t.state[u] = patched
		default: // the next best is not known
			t.state[u] = stale
		}
	}
	return t
}

// floor is the score that enters u's list.
func (t *table) floor(u int32) float32 {
	if list := t.lists[u]; len(list) >= t.rule.K {
		return list[len(list)-1].Score
	}
	return t.rule.MinScore
}

// watch asks for the scores of the moved nodes in every list that is not searched for anyway.
func (t *table) watch(moved []int32) *topk.Watch {
	w := t.series.W
	isMoved := make([]bool, w.Nodes()) // by the caller's number
	for _, v := range moved {
		isMoved[w.Outer[v]], t.state[v] = true, stale
	}
	floors, holders := slices.Repeat([]float32{float32(math.Inf(1))}, w.Nodes()), map[int32][]int32{}
	for node, u := range w.Inner {
		if !t.isSource(int32(node)) || t.state[u] == stale {
			continue
		}
		floors[u] = t.floor(u)
		for _, e := range t.lists[u] {
			if isMoved[e.Node] {
				lead := t.rule.Lead[w.Inner[e.Node]]
				if held := holders[lead]; len(held) == 0 || held[len(held)-1] != u {
					holders[lead] = append(held, u)
				}
			}
		}
	}
	return &topk.Watch{Floor: floors, Holders: func(lead int32) []int32 { return holders[lead] }}
}

// offer is the new score of a lead, and so of its moved twins, in the list of a node.
type offer struct {
	to, lead int32
	score    float32
}

// searchMoved recomputes the lists of the moved nodes. Scores are symmetric, so the
// same search gives their entries in the lists that held them, or now should.
func (t *table) searchMoved(ctx context.Context, s *searchers, moved []int32) error {
	watch, found := t.watch(moved), leadLists{leads: t.leadsOf(moved)}
	found.lists = make([][]topk.Entry, len(found.leads))
	offers := make([][]offer, len(found.leads))
	err := s.each(ctx, found.leads, watch, func(at int, r topk.Result) {
		found.lists[at] = slices.Clone(r.List)
		for _, e := range r.Offers {
			offers[at] = append(offers[at], offer{e.Node, found.leads[at], e.Score})
		}
	})
	if err != nil {
		return err
	}
	twins := map[int32][]int32{} // the moved ones, by rising number
	for _, v := range moved {
		twins[t.rule.Lead[v]] = append(twins[t.rule.Lead[v]], t.series.W.Outer[v])
		if t.isSource(t.series.W.Outer[v]) {
			t.lists[v] = found.appendList(nil, &t.rule, v)
		}
		t.state[v] = recomputed
	}
	all := slices.Concat(offers...)
	slices.SortFunc(all, func(a, b offer) int { return cmp.Or(cmp.Compare(a.to, b.to), cmp.Compare(a.lead, b.lead)) })
	all = slices.Compact(all)
	for len(all) > 0 {
		count := 1
		for count < len(all) && all[count].to == all[0].to {
			count++
		}
		t.patch(all[:count], twins)
		all = all[count:]
	}
	return nil
}

// patch applies the offers to one list. If that leaves a place which a node
// below the list's old floor might fill, the list is lacking.
func (t *table) patch(offers []offer, twins map[int32][]int32) {
	u := offers[0].to
	before, floor := t.lists[u], t.floor(u)
	list := slices.Clone(before)
	for _, o := range offers {
		if o.score == topk.Unsure {
			t.state[u] = stale
			return
		}
		nodes := twins[o.lead]
		list = slices.DeleteFunc(list, func(e topk.Entry) bool {
			_, found := slices.BinarySearch(nodes, e.Node)
			return found
		})
		// Within a tie's width of the floor, no node that was left out can be notably better.
		if o.score >= max(topk.Tie*floor, t.rule.MinScore) && t.rule.SameGroup(u, o.lead) {
			for _, node := range nodes[:min(len(nodes), t.rule.K)] {
				list = append(list, topk.Entry{Node: node, Score: o.score})
			}
		}
	}
	slices.SortFunc(list, topk.Compare)
	list = list[:min(len(list), t.rule.K)]
	switch {
	case len(list) < len(before) && len(before) >= t.rule.K:
		t.lists[u], t.state[u] = list, lacking
	case !slices.Equal(list, before):
		t.lists[u], t.state[u] = list, patched
	}
}

func (t *table) searchStale(ctx context.Context, s *searchers) error {
	var sources []int32
	for u, state := range t.state {
		if state == stale || state == lacking {
			sources = append(sources, int32(u))
		}
	}
	found, err := s.leadLists(ctx, sources, &topk.Watch{Known: func(u int32) []topk.Entry {
		if t.state[u] == lacking && !t.hasTwin(u) { // a twin may be due for a refresh
			return t.lists[u]
		}
		return nil
	}})
	for _, u := range sources {
		t.lists[u], t.state[u] = found.appendList(nil, &t.rule, u), recomputed
	}
	return err
}

func (t *table) finish(sources []int32) *mended {
	var counts [recomputed + 1]int
	size := 0
	for _, u := range sources {
		counts[t.state[u]]++
		size += len(t.lists[u])
	}
	m := &mended{
		lists:  Lists{Start: make([]int32, 1, len(t.lists)+1), Neighbors: make([]int32, 0, size), Scores: make([]float32, 0, size)},
		report: Mending{Recomputed: counts[recomputed], Mended: counts[patched], Carried: counts[carried]},
	}
	for _, u := range t.series.W.Inner {
		m.lists.add(t.lists[u])
	}
	return m
}
