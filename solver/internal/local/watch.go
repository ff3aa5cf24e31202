package local

import (
	"cmp"
	"slices"

	"github.com/simrank/simrank/solver/internal/topk"
)

// learn notes the candidates whose scores are known.
func (q *Query) learn(u int32, watch *topk.Watch) {
	q.hubs = q.Hubs.Append(q.hubs[:0], u)
	q.settled = append(q.settled[:0], q.hubs...)
	if watch != nil && watch.Known != nil {
		for _, e := range watch.Known(u) {
			if v := q.Rule.Lead[q.W.Inner[e.Node]]; !q.Hubs.Has(v) {
				q.settled = append(q.settled, topk.Entry{Node: v, Score: e.Score})
			}
		}
	}
	slices.SortFunc(q.settled, func(a, b topk.Entry) int { return cmp.Compare(a.Node, b.Node) })
}

// settledScore is a candidate's score with its boost, or 0 if that is not known.
func (q *Query) settledScore(v int32) float32 {
	at, found := slices.BinarySearchFunc(q.settled, v, func(e topk.Entry, v int32) int { return cmp.Compare(e.Node, v) })
	if !found {
		return 0
	}
	return q.settled[at].Score
}

// offer scores the source for the lists that hold it or may take it.
func (q *Query) offer(watch *topk.Watch) {
	holders := watch.Holders(q.source)
	if q.Rule.Uniform && q.W.In.Len(q.source) > wideSource {
		q.offerToCandidates(watch.Floor)
	} else {
		q.offerAlongRows(watch.Floor, holders)
	}
	for _, u := range holders {
		q.offers = append(q.offers, topk.Entry{Node: u, Score: unknown})
	}
	isHub := q.Hubs.Has(q.source)
	for i, e := range q.offers { // each has its known part so far
		switch {
		case q.W.SideOf(e.Node) != q.W.SideOf(q.source):
			q.offers[i].Score = 0
		case isHub:
			q.offers[i].Score = q.Hubs.Score(e.Node, q.source)
		default:
			q.offers[i].Score = q.scoreFor(e.Node, e.Score, watch.Floor[e.Node])
		}
	}
}

// scoreFor is the source's score in u's list, which has this floor. It is unsure where only a push from u could tell.
func (q *Query) scoreFor(u int32, known, floor float32) float32 {
	similarity, boost := q.score(u, known, len(q.far)), q.Rule.Boost[q.source]
	if q.drowns(u, max(similarity, floor/boost)) {
		return topk.Unsure
	}
	return similarity * boost
}

// The known part of a score lacks the far steps, and the in-neighbours that are not known. It is
// taken to lack at most twice as much as in the source's own list, within these bounds on the factor.
const leastMargin, mostMargin = 1.2, 1.5

// offerToCandidates is for a busy source without a boost. A list takes that only if the two are very alike.
func (q *Query) offerToCandidates(floors []float32) {
	for _, c := range q.candidates {
		for u := c.node; u != topk.None; u = q.Rule.Next[u] {
			if mostMargin*c.estimate >= floors[u] {
				q.offers = append(q.offers, topk.Entry{Node: u, Score: c.known})
			}
		}
	}
}

// offerAlongRows looks at all that the known charge reaches, but for the holders.
func (q *Query) offerAlongRows(floors []float32, holders []int32) {
	margin := float32(mostMargin)
	if len(q.scored) >= q.Rule.K {
		margin = min(max(2*q.growth-1, leastMargin), mostMargin)
	}
	reach, length, cut := margin*q.Rule.Boost[q.source], q.offerLength(), false
	for _, b := range q.known.Touched {
		cols, vals := q.W.Out.Row(b)
		q.rough.Add(cols[:min(len(cols), length)], vals, q.known.Value[b])
		cut = cut || len(cols) > length
	}
	rough, hope := q.rough.Value, reach
	for _, u := range holders {
		rough[u] = 0
	}
	if cut { // the rows' ends are taken to hide at most half
		hope *= 2
	}
	for _, u := range q.rough.Touched {
		known := rough[u]
		rough[u] = 0
		if hope*known < floors[u] {
			continue
		}
		if cut {
			known = q.knownPart(u)
		}
		if reach*known >= floors[u] {
			q.offers = append(q.offers, topk.Entry{Node: u, Score: known})
		}
	}
	q.rough.Touched = q.rough.Touched[:0]
}

// offerLength is how far offerAlongRows follows a row. A hub's later out-neighbours are busy nodes, which take a source
// for that one hub only if it is thin, or boosted.
func (q *Query) offerLength() int {
	const longerRows, thinSource = 16, 8
	longest, degree := longerRows*q.effort.Budget, q.W.In.Len(q.source)
	if !q.Rule.Uniform || degree <= thinSource {
		return longest
	}
	return max(longest*thinSource/degree*thinSource/degree, q.effort.Budget)
}
