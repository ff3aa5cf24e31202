package local

import (
	"math"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/topk"
)

// finder is the working memory of the search for candidates.
type finder struct {
	whole                bool          // rough is exactly what the known charge gives
	rough                series.Vector // a first guess at each node's near part, times its boost
	spare                series.Vector // zero between calls
	masses               []series.Mass
	nodes                []int32
	best                 topk.Heap
	selector             topk.Selector
	order                []topk.Entry
	unsorted, candidates []candidate
	safe                 float32 // see safeEstimate
}

// candidate is a node and an estimate of its similarity to the source.
type candidate struct {
	node            int32
	estimate, boost float32
	known           float32 // see near
}

// The search's limits grow with the budget, so that it tends to a full one.
const (
	// A row is followed this much further for each place in the list.
	edgesPerPlace = 4
	// The shortlist has this many nodes for each place, and one for so much budget.
	shortlistedPerPlace, budgetPerShortlisted = 3, 8
	// A hint is followed if it could add this part of the k-th score, divided by the budget.
	hintWorth = 32
	// Hints are sought along at most this many times a row's length.
	hintedPerLength = 4
	// One node is hinted at for so much budget.
	budgetPerHint = 8
	// Beyond the first k, one candidate is always scored for so much budget.
	budgetPerScored = 128
)

// shortlist returns the nodes most likely to be in the source's list, best first.
func (q *Query) shortlist(budget int) []candidate {
	length := budget + edgesPerPlace*q.Rule.K
	q.whole = q.trails == nil && !q.Rule.Evidence
	q.spread(q.known.Touched, q.routeLength(q.thinned(length)+edgesPerPlace*q.Rule.K/2))
	if q.Rule.Evidence { // a pair without a common in-neighbour scores zero, so hints are of no use
		q.weighEvidence(length)
	}
	sorted := q.collect(budget)
	if !q.Rule.Evidence && q.pulls() && q.followHints(max(q.lastPlace(sorted), q.Rule.MinScore), budget, length) {
		sorted = q.collect(budget)
	}
	return q.estimate(sorted)
}

func (q *Query) shortlistSize(budget int) int {
	return shortlistedPerPlace*q.Rule.K + budget/budgetPerShortlisted
}

// estimate adds to the rough scores what is cheap to know, and sorts them anew.
func (q *Query) estimate(sorted []topk.Entry) []candidate {
	q.nodes = q.nodes[:0]
	for _, e := range sorted {
		q.nodes = append(q.nodes, e.Node)
	}
	kernel.PrefetchAt(q.W.In.Start, q.nodes)
	kernel.PrefetchAt(q.leadBoost, q.nodes)
	for _, v := range q.nodes {
		if q.pulls() {
			q.fetchSketch(v, q.Sketch.Panel())
		}
		if !q.whole {
			kernel.PrefetchRow(q.W.In.Row(v))
		}
	}
	q.unsorted, q.order, q.candidates = q.unsorted[:0], q.order[:0], q.candidates[:0]
	for i, e := range sorted {
		c := candidate{node: e.Node, boost: q.leadBoost[e.Node], known: unknown}
		if q.whole {
			c.known = e.Score / c.boost
		} else if !q.Rule.Evidence { // a route may have ended before the node
			c.known = q.knownPart(c.node)
		}
		c.estimate = max(e.Score/c.boost, c.known)
		if q.pulls() { // or else c is so small that the later steps hardly change the order
			c.estimate = max(c.estimate+q.rest(c.node, q.Sketch.Panel()), 0)
		}
		q.unsorted, q.order = append(q.unsorted, c), append(q.order, topk.Entry{Node: int32(i), Score: c.estimate * c.boost})
	}
	for _, e := range q.hubs {
		boost := q.Rule.Boost[e.Node]
		q.order = append(q.order, topk.Entry{Node: int32(len(q.unsorted)), Score: e.Score})
		q.unsorted = append(q.unsorted, candidate{node: e.Node, estimate: e.Score / boost, boost: boost, known: unknown})
	}
	q.Work += int64(len(sorted) * 2 * rowWork)
	q.selector.Sort(q.order)
	for _, e := range q.order {
		q.candidates = append(q.candidates, q.unsorted[e.Node])
	}
	return q.candidates
}

// routeLength lengthens the routes under a boost, since their scores then hardly fall.
func (q *Query) routeLength(length int) int {
	const boosted = 4
	if q.Rule.Uniform {
		return length
	}
	return boosted * length
}

// spread pushes the known charge of some nodes to the first candidates on their routes.
func (q *Query) spread(nodes []int32, length int) {
	kernel.PrefetchAt(q.W.Out.Start, nodes)
	kernel.PrefetchAt(q.routes.Start, nodes)
	for k, b := range nodes {
		if k+rowsAhead < len(nodes) {
			cols, vals := q.route(nodes[k+rowsAhead])
			kernel.PrefetchRow(cols[:min(len(cols), length)], vals)
		}
		cols, vals := q.route(b)
		q.whole = q.whole && len(cols) <= length
		cols = cols[:min(len(cols), length)]
		q.rough.Add(cols, vals, q.known.Value[b])
		q.Work += int64(2*len(cols)) + rowWork
	}
}

// weighEvidence applies the evidence that spread saw.
func (q *Query) weighEvidence(length int) {
	for _, a := range q.known.Touched {
		cols, _ := q.route(a)
		for _, v := range cols[:min(len(cols), length)] {
			q.spare.AddAt(v, 1)
		}
	}
	q.masses = q.spare.Drain(q.masses[:0])
	for _, e := range q.masses {
		q.rough.Value[e.Node] *= topk.Evidence(int(e.Value))
	}
}

// collect empties rough into the selector, and returns the best candidates.
func (q *Query) collect(budget int) []topk.Entry {
	if !q.Rule.Candidate(q.source, q.source) {
		q.rough.Value[q.source] = 0
	}
	q.selector.Drain(q.rough.Value, q.rough.Touched, q.listable)
	q.rough.Touched = q.rough.Touched[:0]
	if !q.ungrouped {
		q.selector.Keep(func(v int32) bool { return q.Rule.SameGroup(q.source, v) })
	}
	return q.selector.Best(q.shortlistSize(budget))
}

// followHints makes known the nodes at step 1 that the heaviest charge at step 2 leads to, as far
// as they matter beside bar, the last place's score. If it finds any, rough is ready to be collected again.
func (q *Query) followHints(bar float32, budget, length int) bool {
	floor := max(bar*hintWorth/float32(budget), topk.Smallest)
	q.best.Reset(length/edgesPerPlace, floor)
	q.findLoud(floor)
	q.offerOnce(&series.Vector{Value: q.second.Value, Touched: q.loud}, q.gain[1])
	loudest, followed := q.best.Sorted(), 0
	fetchRows(&q.W.Out, loudest, LeastBudget)
	for _, e := range loudest {
		cols, vals := q.W.Out.Row(e.Node)
		cols = cols[:min(len(cols), length/2)]
		q.spare.Add(cols, vals, q.second.Value[e.Node])
		followed += len(cols) + rowWork
		if followed > hintedPerLength*length {
			break
		}
	}
	q.Work += int64(2*followed + len(q.loud))
	for _, a := range q.known.Touched {
		q.spare.Value[a] = 0
	}
	q.best.Reset(q.Rule.K+budget/budgetPerHint, floor)
	q.offerOnce(&q.spare, q.gain[0])
	q.spare.Clear()

	known := len(q.known.Touched)
	for _, e := range q.best.Sorted() {
		q.known.Touched = append(q.known.Touched, e.Node)
	}
	hinted := q.known.Touched[known:]
	q.pull(hinted, q.sourceEdges())
	q.makeKnown(hinted)
	q.spread(hinted, q.routeLength(length/edgesPerPlace))
	if q.trails != nil {
		q.visit(&q.second, &q.trails.echoes, floor, length)
		q.visit(&q.trail, &q.trails.visitors, floor, length)
	}
	if len(q.rough.Touched)+len(q.spare.Touched) == 0 {
		return false
	}
	q.rough.Touched = q.selector.Restore(q.rough.Value, q.rough.Touched)
	// Hints and visits count the same paths in part, so their sum would overshoot.
	for _, v := range q.spare.Touched {
		q.rough.Value[v], q.spare.Value[v] = max(q.rough.Value[v], q.spare.Value[v]), 0
	}
	q.rough.Touched, q.spare.Touched = append(q.rough.Touched, q.spare.Touched...), q.spare.Touched[:0]
	return true
}

// findLoud lists the nodes at step 2 whose charge may be worth floor.
func (q *Query) findLoud(floor float32) {
	const paths = 4 // that are taken to share a node, at most
	q.loud = q.loud[:0]
	ins, shares := q.W.In.Row(q.source)
	for k, a := range ins {
		if paths*shares[k]*q.loudest[a] >= floor {
			cols, _ := q.inRow(&q.sourceSample, q.sourceEdges(), a)
			q.loud = append(q.loud, cols...)
		}
	}
}

// visit adds to q.spare what the source's most promising spots give their visitors.
func (q *Query) visit(charge *series.Vector, m *visitors, floor float32, length int) {
	q.best.Reset(length/edgesPerPlace, floor)
	q.offerOnce(charge, m.gain)
	spots, followed := q.best.Sorted(), 0
	fetchRows(&m.Matrix, spots, LeastBudget)
	for _, e := range spots {
		cols, vals := m.Row(e.Node)
		cols = cols[:min(len(cols), max(LeastBudget, length/edgesPerPlace))]
		q.spare.Add(cols, vals, charge.Value[e.Node])
		followed += len(cols) + rowWork
		if followed > hintedPerLength*length {
			break
		}
	}
	q.Work += int64(2*followed + len(charge.Touched))
}

// lastPlace is the score at which candidates and their twins fill a list, or 0.
func (q *Query) lastPlace(sorted []topk.Entry) float32 {
	left := q.Rule.K
	for _, e := range sorted {
		left -= q.places(e.Node, left)
		if left == 0 {
			return e.Score
		}
	}
	return 0
}

// places counts the nodes that a candidate stands for, up to most.
func (q *Query) places(v int32, most int) (count int) {
	for ; v != topk.None && count < most; v = q.Rule.Next[v] {
		if v != q.source {
			count++
		}
	}
	return count
}

// offerOnce offers each entry of v, times its gain, to q.best.
func (q *Query) offerOnce(v *series.Vector, gain []float32) {
	value, floor := v.Value, q.best.Floor()
	kernel.PrefetchAt(gain, v.Touched)
	q.nodes = q.nodes[:0]
	for _, x := range v.Touched {
		if promise := value[x] * gain[x]; promise >= floor {
			q.best.Offer(x, promise)
			floor, value[x] = q.best.Floor(), -value[x] // the sign marks it as seen
			q.nodes = append(q.nodes, x)
		}
	}
	for _, x := range q.nodes {
		value[x] = -value[x]
	}
}

// safeEstimate is the estimate, with its boost, from which a candidate is sure of its place. A panel of the sketch then gives a score that is
// fine enough. That matters with a small c and long lists, where most of the time goes to fetching the sketch.
func (q *Query) safeEstimate(candidates []candidate) float32 {
	const lead = 1.15
	if q.pulls() || len(candidates) <= q.Rule.K {
		return float32(math.Inf(1))
	}
	return lead * candidates[q.Rule.K].estimate * candidates[q.Rule.K].boost
}

func (q *Query) columnsFor(c candidate) int {
	if c.estimate*c.boost >= q.safe {
		return q.Sketch.Panel()
	}
	return q.Sketch.Width
}

// rank scores the candidates, but for those that could enter the list only if
// their estimate fell much further short than any before.
func (q *Query) rank(candidates []candidate, budget int) {
	q.list.Reset(q.Rule.K, q.Rule.MinScore)
	q.scored, q.growth = q.scored[:0], 0
	always := q.Rule.K + budget/budgetPerScored
	margin := float32(math.Log2(float64(budget))) / 6 // 4/3 at the usual budget
	var shortfall float32
	q.safe = q.safeEstimate(candidates)
	placed := 0
	for i, c := range candidates {
		if placed >= always && (c.estimate+margin*shortfall)*c.boost < q.list.Floor() {
			continue
		}
		if i%candidatesAhead == 0 {
			q.fetchCandidates(candidates[i:min(i+candidatesAhead, len(candidates))])
		}
		score := q.settledScore(c.node)
		if score == 0 {
			score = q.score(c.node, c.known, q.columnsFor(c)) * c.boost
		}
		shortfall = max(shortfall, score/c.boost-c.estimate)
		q.growth = max(q.growth, score/c.boost/max(c.known, nothing))
		q.scored = append(q.scored, topk.Entry{Node: c.node, Score: score})
		q.Rule.Offer(&q.list, q.source, c.node, score)
		placed += q.places(c.node, max(1, q.Rule.K-placed))
	}
}
