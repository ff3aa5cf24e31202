package local

import (
	"slices"

	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Trails make the product of two heavy masses exact. Most of the remaining noise is a thin candidate's
// heavy mass at step 3 times the sketch's guess at the source's light mass on the same spot.
const (
	// That noise moves a score by up to about this part, so a score so near the last place's is a close call.
	closeCall = 0.02
	// A lighter entry of a candidate's trail causes no more noise than all its light masses together.
	heavyEntry = 0.02
	// own has cancelled the noise of a common in-neighbour against itself, and a correction brings that back.
	// Beyond this share of the source's walk, that can outweigh what the others cause.
	mostCommonShare = 0.18
)

// settleCloseCalls ranks the scored candidates anew, with finer scores around the last place.
func (q *Query) settleCloseCalls() {
	if q.trails == nil || q.list.Len() < q.Rule.K {
		return
	}
	last := q.list.Floor()
	isClose := func(e topk.Entry) bool { return max(e.Score-last, last-e.Score) <= closeCall*last }
	if !slices.ContainsFunc(q.scored, func(e topk.Entry) bool { return isClose(e) && e.Score != last }) {
		return
	}
	q.list.Reset(q.Rule.K, q.Rule.MinScore)
	for _, e := range q.scored {
		if v := e.Node; isClose(e) && q.settledScore(v) == 0 {
			e.Score += q.correction(v) * q.Rule.PairFactor(q.source, v) * q.Rule.Boost[v]
			e.Score = min(max(e.Score, last/2), float32(q.Decay)*q.Rule.Boost[v])
		}
		q.Rule.Offer(&q.list, q.source, e.Node, e.Score)
	}
}

// correction takes that noise out of the source's similarity to v.
func (q *Query) correction(v int32) (sum float32) {
	ins, shares := q.W.In.Row(v)
	for k, b := range ins {
		if shares[k] < heavyEntry || q.W.In.At(q.source, b) > mostCommonShare {
			continue
		}
		spots, entries := q.trails.of(b)
		for i := 0; i < len(spots) && int(spots[i]) < len(q.trails.third); i++ {
			if entry := shares[k] * entries[i]; entry >= heavyEntry {
				sum += entry * q.misjudged(spots[i])
			}
		}
		q.Work += rowWork
	}
	return sum
}

// misjudged is the source's entry on a spot of step 3, less what its trail and its sketch make of that.
func (q *Query) misjudged(spot int32) float32 {
	if known := q.misjudgements.Value[spot]; known != 0 { // close calls often hang on the same hub
		return known
	}
	x := q.trails.third[spot]
	cols, shares := q.W.Out.Row(x)
	if len(cols) > q.sourceEdges() { // a query's work stays bounded
		return 0
	}
	exact := withoutDiagonal(cols, shares, q.second.Value, q.D) * series.Sqrt(q.D[x]/float32(q.Decay))
	q.Work += int64(len(cols))/2 + rowWork
	place := q.trails.placeThird(x)
	light := q.Sketch.Entry(q.source, place) - q.trails.sketch.Entry(q.source, place)
	q.misjudgements.AddAt(spot, exact-q.trail.Value[spot]-light)
	return q.misjudgements.Value[spot]
}

// withoutDiagonal is a row's product with a charge, divided by d.
func withoutDiagonal(cols []int32, shares, charge, d []float32) (sum float32) {
	d, shares = d[:len(charge)], shares[:len(cols)]
	for k, y := range cols {
		sum += shares[k] * charge[y] / d[y]
	}
	return sum
}
