package trails

import (
	"math"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/topk"
)

// candidates returns the nodes most likely to be in u's list, best first, in the
// caller's numbering and with rough scores. They are the nodes that share
// in-neighbours with u, and those that the heaviest parts of its trails lead to.
func (q *Query) candidates(u int32) []topk.Entry {
	ins, shares := q.g.In.Row(u)
	// The cross terms tell apart the large groups of nodes that hang on one in-neighbour each.
	q.pull(ins)
	floor := float32(topk.Smallest)
	for k, a := range ins {
		fetchAhead(q.listable, ins, k, q.listLength)
		cols, vals := q.listableRow(a)
		cols = cols[:min(len(cols), q.listLength)]
		if len(cols) == 0 {
			continue
		}
		through := float32(q.x.Decay) * (shares[k]*q.x.Own[a] + q.marks[a].cross)
		if q.isLeaf(cols[0]) { // a node that hangs on a alone shows a's part of the tail
			through += kernel.Dot(q.weighed, q.x.Tail.Row(cols[0]))
		}
		through = max(through, topk.Smallest)
		q.rough.add(cols, vals, through)
		if len(cols) > q.shortlisted {
			floor = max(floor, through*vals[q.shortlisted]) // one row alone fills the shortlist
		}
		if q.rule.Evidence {
			q.common().add(cols, q.ones, 1)
		}
		q.Work += int64(len(cols))
	}
	if q.rule.Evidence {
		for _, v := range q.reaching(q.common(), 1) {
			q.rough.value[v] *= topk.Evidence(int(q.common().value[v]))
		}
		floor = max(floor/2, topk.Smallest)
	}
	best := q.bestRough(u, q.rough.touched, floor)
	// With evidence, a pair without a common in-neighbour scores zero.
	if !q.rule.Evidence {
		bar := q.rule.MinScore
		if len(best) >= q.rule.K {
			bar = best[q.rule.K-1].Score
		}
		before := len(q.rough.touched)
		if q.searchDeeper(max(bar*q.negligible, topk.Smallest)) {
			// Scores only rose, so no other node can have joined the best.
			for _, e := range best {
				q.rough.touched = append(q.rough.touched, q.g.Inner[e.Node])
			}
			best = q.bestRough(u, q.rough.touched[before:], q.shortlist.Floor())
		}
	}
	if q.shortlisted > q.mostCandidates {
		best = q.screen(best)
	}
	q.rough.clear()
	q.common().clear()
	return best
}

// common counts each candidate's in-neighbours that the source has too. Only evidence
// needs it, and that leaves the vectors of the deeper search free.
func (q *Query) common() *accumulator { return &q.deep[0] }

func (q *Query) bestRough(u int32, among []int32, floor float32) []topk.Entry {
	q.shortlist.Reset(q.shortlisted, floor)
	value := q.rough.value
	q.found = q.rough.reaching(q.found[:0], among, floor)
	kernel.PrefetchAt(q.g.Outer, q.found)
	for _, v := range q.found {
		if score := value[v]; score >= q.shortlist.Floor() && (q.isLeaf(v) || q.rule.Allows(u, v)) {
			q.shortlist.Offer(q.g.Outer[v], score)
		}
	}
	return q.shortlist.Sorted()
}

// searchDeeper carries the source's trail back along the out-edges, deepest step
// first, as far as it could add floor to a score. It reports whether any arrived.
func (q *Query) searchDeeper(floor float32) bool {
	n := int32(q.g.Nodes())
	gain := q.x.Gain[n:]
	kernel.PrefetchAt(gain, q.reaching(&q.trail, floor))
	for _, at := range q.found {
		if q.trail.value[at]*gain[at] >= floor {
			q.heavy[at/n] = append(q.heavy[at/n], at)
		}
	}
	here, next := &q.deep[0], &q.deep[1]
	for step := q.x.Steps - 1; step >= 0; step-- {
		scale := float32(q.x.Decay * math.Pow(q.x.Decay, float64(step+1)/2))
		for _, at := range q.heavy[step] {
			here.add([]int32{at % n}, q.ones, scale*q.trail.value[at])
		}
		q.heavy[step] = q.heavy[step][:0]
		q.pushBack(next, here, false, gain[step*int(n):], floor)
		here, next = next, here
	}
	for _, b := range here.touched {
		if q.marks[b].share > 0 {
			here.value[b] = 0 // the source's own in-neighbours are counted already
		}
	}
	return q.pushBack(&q.rough, here, true, q.x.Gain, floor)
}

// pushBack moves the most promising entries of from one step along the
// out-edges, within the budget, and empties from. The last step ends on listable nodes.
func (q *Query) pushBack(to, from *accumulator, last bool, gain []float32, floor float32) bool {
	edges := q.falling
	if last {
		edges = q.listable
	}
	q.promising.Reset(q.listLength/4, floor)
	kernel.PrefetchAt(gain, q.reaching(from, floor))
	for _, x := range q.found {
		q.promising.Offer(x, from.value[x]*gain[x])
	}
	work := 0
	promising := q.promising.Sorted()
	q.found = q.found[:0]
	for _, e := range promising {
		q.found = append(q.found, e.Node)
	}
	for k, e := range promising {
		fetchAhead(edges, q.found, k, 2*kernel.Lanes)
		cols, vals := edges.Row(e.Node)
		if last {
			cols, vals = q.listableRow(e.Node)
		}
		length, least := 0, vals[0]*floor/e.Score
		for length < min(len(cols), q.listLength/2) && vals[length] >= least {
			length++
		}
		to.add(cols[:length], vals, from.value[e.Node])
		if work += length; work > 2*q.listLength {
			break
		}
	}
	q.Work += int64(2*work + 16*q.promising.Len())
	from.clear()
	return work > 0
}

// reaching lists the places of a whose value is at least floor. The list is valid until the next call.
func (q *Query) reaching(a *accumulator, floor float32) []int32 {
	q.found = a.reaching(q.found[:0], a.touched, floor)
	return q.found
}

// findInner sets found to the candidates' nodes, in the graph's own numbering.
func (q *Query) findInner(candidates []topk.Entry) {
	q.found = q.found[:0]
	for _, c := range candidates {
		q.found = append(q.found, q.g.Inner[c.Node])
	}
}
