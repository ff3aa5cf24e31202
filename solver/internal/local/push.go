package local

import (
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/series"
)

const (
	// For so much budget, a step of a secluded walk may follow one more in-edge.
	budgetPerWalked = 4
	// The pushes for one source may follow so many edges for each unit of the budget.
	pushedPerBudget = 256
	// A push drops values below this times the last place's similarity, divided by the budget.
	droppedWorth = 2
	// While the list is not full, each push looks for scores that are so many times lower, down to the audit's limit.
	lowerBy, faintest = 32, 1e-6
)

// noiseOf is about the most that a node's sketch errs by, against any other.
func noiseOf(sketch []float32) float32 {
	return series.Sqrt(kernel.Dot(sketch, sketch) / float32(len(sketch)))
}

// drowns reports whether a similarity is too low for u's sketch to tell.
func (q *Query) drowns(u int32, similarity float32) bool {
	if similarity*similarity*float32(len(q.other)) >= 1 { // no sketch is longer than 1
		return false
	}
	q.Sketch.Load(q.other, u)
	return similarity < noiseOf(q.other)
}

// pushIfDrowned replaces the list if its last place is lost in the sketch's noise, and the source is secluded.
func (q *Query) pushIfDrowned() {
	budget := q.effort.Budget
	q.pusher.Widest, q.pusher.Edges = budget/budgetPerWalked, pushedPerBudget*budget
	noise, bar := noiseOf(q.far), q.Rule.Least(&q.list)
	if bar >= noise {
		return
	}
	for bar = max(bar, noise/lowerBy, faintest); ; {
		scores, ok := q.pusher.Scores(q.Series, q.source, droppedWorth*bar/float32(budget))
		if !ok {
			break
		}
		q.listPushed(scores)
		found := q.Rule.Least(&q.list)
		if 2*found >= bar || bar <= faintest {
			break
		}
		bar = max(found, bar/lowerBy, faintest)
	}
	q.Work += 2 * int64(pushedPerBudget*budget-q.pusher.Edges)
}

func (q *Query) listPushed(scores []series.Mass) {
	q.list.Reset(q.Rule.K, q.Rule.MinScore)
	for _, e := range scores {
		score := min(e.Value, float32(q.Decay)) * q.Rule.Boost[e.Node]
		if score >= q.list.Floor() && q.Rule.Candidate(q.source, e.Node) {
			q.Rule.Offer(&q.list, q.source, e.Node, score*q.Rule.PairFactor(q.source, e.Node))
		}
	}
}
