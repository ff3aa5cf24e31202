package local

import (
	"cmp"
	"slices"

	"github.com/simrank/simrank/solver/internal/topk"
)

// learn notes the candidates whose scores are known.
func (q *Query) learn(u int32, watch *topk.Watch) {
	q.settled = q.settled[:0]
	if watch == nil || watch.Known == nil {
		return
	}
	for _, e := range watch.Known(u) {
		q.settled = append(q.settled, topk.Entry{Node: q.Rule.Lead[q.W.Inner[e.Node]], Score: e.Score})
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
	// The known part of a score lacks the far steps, and the in-neighbours that are not known. It is taken
	// to lack at most twice as much as in the source's own list, and never more than this says.
	const mostMargin, leastMargin = 1.5, 1.2
	// Rows that were cut short are taken to hide at most half of it.
	const cutMargin = 2
	margin := float32(mostMargin)
	if len(q.scored) >= q.Rule.K && q.growth > 0 {
		margin = min(max(2*q.growth-1, leastMargin), mostMargin)
	}
	holders := watch.Holders(q.source)
	for _, u := range holders {
		q.offers = append(q.offers, topk.Entry{Node: u, Score: unknown})
	}
	reach, length, cut := margin*q.Rule.Boost[q.source], q.offerLength(), false
	for _, b := range q.known.Touched {
		cols, vals := q.W.Out.Row(b)
		q.rough.Add(cols[:min(len(cols), length)], vals, q.known.Value[b])
		cut = cut || len(cols) > length
	}
	for _, u := range holders {
		q.rough.Value[u] = 0
	}
	rough, hope := q.rough.Value, reach
	if cut {
		hope *= cutMargin
	}
	for _, u := range q.rough.Touched {
		known := rough[u]
		rough[u] = 0
		if hope*known < watch.Floor[u] {
			continue
		}
		if cut {
			known = q.knownPart(u)
		}
		if reach*known >= watch.Floor[u] {
			q.offers = append(q.offers, topk.Entry{Node: u, Score: known})
		}
	}
	q.rough.Touched = q.rough.Touched[:0]
	for i, e := range q.offers {
		q.offers[i].Score = 0
		if q.W.SideOf(e.Node) == q.W.SideOf(q.source) {
			q.offers[i].Score = q.score(e.Node, e.Score, len(q.far)) * q.Rule.Boost[q.source]
		}
	}
}

// offerLength is how far offer follows a row. A hub's later out-neighbours are busy nodes, which take a source
// for that one hub only if it is thin, or boosted.
func (q *Query) offerLength() int {
	const longerRows, thinSource = 16, 8
	longest, degree := longerRows*q.effort.Budget, q.W.In.Len(q.source)
	if !q.Rule.Uniform || degree <= thinSource {
		return longest
	}
	return max(longest*thinSource/degree*thinSource/degree, q.thinned(q.effort.Budget))
}
