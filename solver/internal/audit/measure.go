package audit

import (
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/topk"
)

// Tally is how well some lists agree with a reference. Tallies of different samples add up.
type Tally struct {
	Sources float64 // those that have a neighbour
	Places  float64 // in their right lists
	Misses  float64 // the places without a right node
	// Clustered is the sum of each source's misses squared, which tells how far they come together.
	Clustered float64
	Error     float64 // the sum of the relative errors of the right nodes' scores
	// ErrorSquares is the sum of each source's part of Error, squared.
	ErrorSquares float64
}

// Plus is the tally of both samples.
func (t Tally) Plus(u Tally) Tally {
	return Tally{t.Sources + u.Sources, t.Places + u.Places, t.Misses + u.Misses, t.Clustered + u.Clustered, t.Error + u.Error, t.ErrorSquares + u.ErrorSquares}
}

// Times is the tally with less weight.
func (t Tally) Times(weight float64) Tally {
	return Tally{weight * t.Sources, weight * t.Places, weight * t.Misses, weight * t.Clustered, weight * t.Error, weight * t.ErrorSquares}
}

// Precision is the share of places filled with a right node. It needs Places > 0.
func (t Tally) Precision() float64 { return 1 - t.Misses/t.Places }

// ScoreError is the mean relative error of the right nodes' scores.
func (t Tally) ScoreError() float64 { return t.Error / max(1, t.Places-t.Misses) }

// ScoreDeviation is the standard error of ScoreError.
func (t Tally) ScoreDeviation() float64 {
	spread := t.ErrorSquares - t.Error*t.Error/max(1, t.Sources)
	return math.Sqrt(max(spread, 0)) / max(1, t.Places-t.Misses)
}

// independent is the number of independent places that would give the same variance.
// It is less than Places where misses cluster. A sample with few misses cannot show
// how they cluster, so it is taken to hold one more source that has two.
func (t Tally) independent() float64 {
	const unseen = 2
	misses, places := t.Misses+unseen, t.Places
	spread := t.Clustered + unseen*unseen - misses*misses/(t.Sources+1)
	if binomial := misses * (1 - misses/(places+unseen)); spread > binomial {
		return max(places*binomial/spread, t.Sources)
	}
	return places
}

// Interval is Wilson's confidence interval on Precision, z standard deviations wide on each side.
func (t Tally) Interval(z float64) (low, high float64) {
	return wilson(t.Precision(), t.independent(), z)
}

func wilson(p, n, z float64) (low, high float64) {
	centre, spread := p+z*z/(2*n), z*math.Sqrt(p*(1-p)/n+z*z/(4*n*n))
	return min(p, max(0, (centre-spread)/(1+z*z/n))), max(p, min(1, (centre+spread)/(1+z*z/n)))
}

// Measure compares one list for each of r.Sources.
func (r *Reference) Measure(lists [][]topk.Entry) (sum Tally) {
	for i, t := range r.truths {
		if t.places == 0 {
			continue
		}
		one := Tally{Sources: 1, Places: float64(t.places), Misses: float64(t.places)}
		for _, e := range lists[i][:min(len(lists[i]), t.places)] {
			if right, hit := t.right[r.lead(e)]; hit {
				one.Misses--
				one.Error += math.Abs(float64(e.Score/right) - 1)
			}
		}
		one.Clustered, one.ErrorSquares = one.Misses*one.Misses, one.Error*one.Error
		sum = sum.Plus(one)
	}
	return sum
}

// List is the i-th source's right list, best first: its leads, and their scores without the boost.
func (r *Reference) List(i int) (list []topk.Entry) {
	for v, score := range r.truths[i].right {
		list = append(list, topk.Entry{Node: v, Score: score})
	}
	slices.SortFunc(list, topk.Compare)
	for at, e := range list {
		list[at].Score /= r.rule.Boost[e.Node]
	}
	return list[:min(len(list), r.truths[i].places)]
}

func (r *Reference) lead(e topk.Entry) int32 { return r.rule.Lead[r.rule.W.Inner[e.Node]] }

// Lacking lists the leads that are better than the i-th source's k-th best, or as good, and not in list.
func (r *Reference) Lacking(i int, list []topk.Entry) (leads []int32) {
	listed, wrong := map[int32]bool{}, len(list) < r.truths[i].places
	for _, e := range list {
		_, right := r.truths[i].right[r.lead(e)]
		listed[r.lead(e)], wrong = true, wrong || !right
	}
	for v := range r.truths[i].right {
		if wrong && !listed[v] {
			leads = append(leads, v)
		}
	}
	return leads
}
