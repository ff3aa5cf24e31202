package trails

import (
	"math"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// candidates returns the nodes most likely to be in u's list, best first, in the
// caller's numbering and with rough scores. They are the nodes that share
// in-neighbours with u, and those that the heaviest parts of its trails lead to.
func (q *Query) candidates(u int32) []topk.Entry {
	ins, shares := q.g.In.Row(u)
	// The cross terms tell apart the large groups of nodes that hang on one in-neighbour each.
	q.pull(ins)
	for k, a := range ins {
		cols, vals := q.listable.Row(a)
		cols = cols[:min(len(cols), q.listLength)]
		if len(cols) == 0 {
			continue
		}
		through := float32(q.x.Decay) * (shares[k]*q.x.Own[a] + q.marks[a].cross)
		if vals[0] == 1 { // a node that hangs on a alone shows a's part of the tail
			through += kernel.Dot(q.weighed, q.x.Tail.Row(cols[0]))
		}
		q.rough.add(cols, vals, max(through, topk.Smallest))
		if q.rule.Evidence {
			q.deep[0].add(cols, q.ones, 1)
		}
		q.Work += int64(len(cols))
	}
	if q.rule.Evidence {
		for _, v := range q.deep[0].touched {
			q.rough.value[v] *= topk.Evidence(int(q.deep[0].value[v]))
		}
		q.deep[0].clear()
	}
	best := q.bestRough(u)
	// With evidence, a pair without a common in-neighbour scores zero.
	if !q.rule.Evidence {
		bar := q.rule.MinScore
		if len(best) >= q.rule.K {
			bar = best[q.rule.K-1].Score
		}
		if q.searchDeeper(max(bar*q.negligible, topk.Smallest)) {
			best = q.bestRough(u)
		}
	}
	q.rough.clear()
	return best
}

func (q *Query) bestRough(u int32) []topk.Entry {
	q.shortlist.Reset(q.mostCandidates, topk.Smallest)
	value := q.rough.value
	for _, v := range q.rough.touched {
		if score := value[v]; score >= q.shortlist.Floor() && q.rule.Allows(u, v) {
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
	for _, at := range q.trail.touched {
		if value := q.trail.value[at]; value >= floor && value*gain[at] >= floor {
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
		q.pushBack(next, here, q.falling, gain[step*int(n):], floor)
		here, next = next, here
	}
	for _, b := range here.touched {
		if q.marks[b].share > 0 {
			here.value[b] = 0 // the source's own in-neighbours are counted already
		}
	}
	return q.pushBack(&q.rough, here, q.listable, q.x.Gain, floor)
}

// pushBack moves the most promising entries of from one step along the
// out-edges, within the budget, and empties from.
func (q *Query) pushBack(to, from *accumulator, edges *sparse.Matrix, gain []float32, floor float32) bool {
	q.promising.Reset(q.listLength/4, floor)
	for _, x := range from.touched {
		q.promising.Offer(x, from.value[x]*gain[x])
	}
	work := 0
	for _, e := range q.promising.Sorted() {
		cols, vals := edges.Row(e.Node)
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
