package local

import (
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/series"
)

// A secluded source's walk stays on a few nodes, as in a cycle that no edge enters. Its list may end
// in scores far below the sketch's noise. But such a walk can be followed exactly, and its charge
// pushed back along the edges. Each step of that takes means, so dropping values below x moves no score by more than x.

// These are for each unit of the budget.
const (
	// A walk is secluded while no step follows more in-edges than this.
	secludedEdges = 0.25
	// The pushes for one source may follow so many edges.
	pushedEdges = 256
)

const (
	// A push drops values below this times the last place's similarity, divided by the budget.
	droppedWorth = 2
	// While the list is not full, each push looks for scores that are so many times lower, down to the audit's limit.
	lowerBy, faintest = 32, 1e-6
)

// pusher is the working memory of a push.
type pusher struct {
	charges []series.Mass // of every step, one after another
	ends    []int         // where each step ends in charges
	values  []series.Mass
	edges   int  // that may still be followed
	cut     bool // they were too few
}

// pushIfDrowned replaces the list if its last place is lost in the sketch's noise, and the source is secluded.
func (q *Query) pushIfDrowned() {
	q.cut = false
	noise, bar := series.Sqrt(kernel.Dot(q.far, q.far)/float32(len(q.far))), q.lastSimilarity()
	if bar >= noise {
		return
	}
	q.edges = pushedEdges * q.effort.Budget
	for bar = max(bar, noise/lowerBy, faintest); ; {
		least := droppedWorth * bar / float32(q.effort.Budget)
		if !q.walkExactly(least) || !q.push(least) {
			return
		}
		q.listPushed()
		found := q.lastSimilarity()
		if 2*found >= bar || bar <= faintest {
			return
		}
		bar = max(found, bar/lowerBy, faintest)
	}
}

// lastSimilarity is the least similarity that the list depends on.
func (q *Query) lastSimilarity() float32 {
	if size := q.list.Len(); size < q.Rule.K && (size == 0 || !q.Rule.Evidence) { // under evidence, nothing else can be listed
		return q.Rule.MinScore
	}
	last := q.list.Worst()
	return last.Score / q.Rule.Boost[q.W.Inner[last.Node]]
}

// walkExactly sets the charges of all steps that weigh at least least. It reports whether the source is secluded.
func (q *Query) walkExactly(least float32) bool {
	q.charges, q.ends = q.charges[:0], append(q.ends[:0], 0)
	q.values = append(q.values[:0], series.Mass{Node: q.source, Value: 1})
	for weight := float32(q.Decay); weight >= least && len(q.values) > 0; weight *= float32(q.Decay) {
		edges := 0
		for _, e := range q.values {
			edges += q.W.In.Len(e.Node)
		}
		if float64(edges) > secludedEdges*float64(q.effort.Budget) {
			return false
		}
		q.Work += int64(2*edges + len(q.values))
		for _, e := range q.values {
			cols, vals := q.W.In.Row(e.Node)
			q.spare.Add(cols, vals, e.Value)
		}
		q.values = q.spare.Drain(q.values[:0])
		for _, e := range q.values {
			q.charges = append(q.charges, series.Mass{Node: e.Node, Value: weight * q.D[e.Node] * e.Value})
		}
		q.ends = append(q.ends, len(q.charges))
	}
	return true
}

// push sums the series by Horner's rule into values, and reports whether the edges were enough.
func (q *Query) push(least float32) bool {
	q.values = q.values[:0]
	for step := len(q.ends) - 1; step >= 1; step-- {
		q.values = append(q.values, q.charges[q.ends[step-1]:q.ends[step]]...)
		for _, e := range q.values {
			if e.Value < least {
				continue
			}
			cols, vals := q.W.Out.Row(e.Node)
			q.edges -= len(cols) + 1
			if q.edges < 0 {
				q.cut = true
				q.spare.Clear()
				return false
			}
			q.spare.Add(cols, vals, e.Value)
			q.Work += int64(2*len(cols)) + rowWork/4 // the same few rows come back at each step
		}
		q.values = q.spare.Drain(q.values[:0])
	}
	return true
}

func (q *Query) listPushed() {
	q.list.Reset(q.Rule.K, q.Rule.MinScore)
	for _, e := range q.values {
		score := min(e.Value, float32(q.Decay)) * q.Rule.Boost[e.Node]
		if score >= q.list.Floor() && q.Rule.Candidate(q.source, e.Node) {
			q.Rule.Offer(&q.list, q.source, e.Node, score*q.Rule.PairFactor(q.source, e.Node))
		}
	}
}
