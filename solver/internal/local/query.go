package local

import (
	"context"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Query lists neighbours from an Index, for one goroutine.
type Query struct {
	*Index
	// Work counts the entries read or written so far, as a repeatable stand-in for time.
	Work int64

	source  int32
	far     []float32     // its sketch
	second  series.Vector // its charge at step 2
	sampled bool          // that is not exact
	loud    []int32       // where that may be heavy enough for a hint
	// trail is the weighted sum of its in-neighbours' trails, and sketched the sketch of that.
	trail    series.Vector
	sketched []float32
	// first is its charge at step 1 with step 2 pulled in, where that has been done.
	// Elsewhere it is 0, or minus what the charge on the source itself will add.
	first series.Vector
	// known is the part of first that the search for candidates spreads.
	known series.Vector
	// maybeKnown is set for the last bits of the nodes in known. Unlike that, it stays in the cache.
	maybeKnown [1 << 12]bool

	scored []int32 // the candidates that rank scored
	list   topk.Heap
	offers []topk.Entry
	finder
}

// A row costs this much work besides its entries, for the cache misses that find it.
const rowWork = 16

// vectorsPerQuery is the values that a Query holds for each node.
const vectorsPerQuery = 5

// QueryBytes is the size of a Query.
func QueryBytes(nodes int) int64 { return 4 * vectorsPerQuery * int64(nodes) }

// NewQuery returns a Query that follows the index's effort.
func NewQuery(x *Index) *Query {
	q, n := &Query{Index: x, far: make([]float32, x.Sketch.Width)}, x.W.Nodes()
	dense := kernel.Alloc(vectorsPerQuery * n) // together they are large enough for huge pages on more graphs
	for i, v := range [vectorsPerQuery]*series.Vector{&q.second, &q.first, &q.known, &q.rough, &q.spare} {
		v.Value = dense[i*n : (i+1)*n]
	}
	if x.trails != nil {
		q.trail.Value, q.sketched = kernel.Alloc(len(x.trails.visitors.gain)), make([]float32, x.Sketch.Width)
	}
	return q
}

// List calls emit for each source in turn. watch may be nil.
func (q *Query) List(ctx context.Context, sources []int32, watch *topk.Watch, emit func(topk.Result)) error {
	for _, u := range sources {
		if err := ctx.Err(); err != nil {
			return err
		}
		q.charge(u)
		q.search()
		q.offers = q.offers[:0]
		if watch != nil {
			q.offer(watch)
		}
		emit(topk.Result{List: q.list.Sorted(), Offers: q.offers})
	}
	return nil
}

// Overlooked reports whether the last list lacks v only because v was no candidate.
func (q *Query) Overlooked(v int32) bool {
	v = q.Rule.Lead[v]
	return !slices.Contains(q.scored, v) && q.score(v, unknown)*q.Rule.Boost[v] >= q.list.Floor()
}

// search spends a large budget only on sources whose last place is contested.
func (q *Query) search() {
	// A first look has this part of the budget, if that is at least so much.
	const firstPart, leastFirst = 4, 128
	if budget := q.effort.Budget / firstPart; budget >= leastFirst {
		if candidates := q.shortlist(budget); !q.contested(candidates, budget) {
			q.rank(candidates, budget)
			return
		}
	}
	q.rank(q.shortlist(q.effort.Budget), q.effort.Budget)
}

// contested reports whether a shortlist cannot fill the list, or is full of near rivals for its last place.
func (q *Query) contested(candidates []candidate, budget int) bool {
	const rival = 0.6 // part of the last place's estimate
	left := q.Rule.K
	for _, c := range candidates {
		left -= q.places(c.node, left)
		if left == 0 {
			last := candidates[len(candidates)-1]
			return len(candidates) == q.shortlistSize(budget) && last.estimate*last.boost >= rival*c.estimate*c.boost
		}
	}
	return true
}

// charge makes u the source, and sets its charge at every step.
func (q *Query) charge(u int32) {
	q.source, q.sampled = u, false
	q.Sketch.Load(q.far, u)
	q.trail.Clear()
	q.second.Clear()
	q.first.Clear()
	q.known.Clear()
	clear(q.maybeKnown[:])
	ins, shares := q.W.In.Row(q.source)
	kernel.PrefetchAt(q.own, ins)
	kernel.PrefetchAt(q.loudest, ins)
	for k, a := range ins {
		q.known.AddAt(a, float32(q.Decay)*shares[k]*q.own[a])
		*q.knownFlag(a) = true
	}
	if !q.pulls() {
		return
	}
	edges, thinned := q.sourceEdges(), q.thinned(q.sourceEdges())
	weight, value, d := float32(q.Decay*q.Decay), q.second.Value, q.D
	for k, a := range ins {
		q.fetchAhead(&q.sourceSample, edges, ins, k)
		cols, vals := q.inRow(&q.sourceSample, edges, a)
		mass := weight * shares[k]
		q.sampled = q.sampled || q.W.In.Len(a) > thinned
		if len(cols) <= thinned {
			for j, x := range cols {
				value[x] += mass * vals[j] * d[x]
			}
			q.second.Touched = append(q.second.Touched, cols...)
		} else {
			stride := (len(cols) + thinned - 1) / thinned
			for j := int((q.Keys[u] ^ q.Keys[a]) >> 1 % uint64(stride)); j < len(cols); j += stride {
				q.second.AddAt(cols[j], mass*float32(stride)*vals[j]*d[cols[j]])
			}
		}
		q.Work += int64(2*min(len(cols), thinned)) + rowWork
	}
	q.chargeReturn()
	if q.trails != nil {
		q.fetchTrails(ins)
		q.trails.sketch.Load(q.sketched, u)
		for k, a := range ins {
			cols, vals := q.trails.of(a)
			q.trail.Add(cols, vals, shares[k])
			q.Work += int64(2*len(cols)) + rowWork
		}
	}
	if thinned == edges { // what they pull tells apart the many nodes that hang on one of them each
		q.pull(ins, edges)
		q.makeKnown(ins)
	}
}

// chargeReturn sets the source's charge on itself exactly, and passes it on.
func (q *Query) chargeReturn() {
	u := q.source
	q.second.AddAt(u, 0)
	q.second.Value[u] = float32(q.Decay*q.Decay) * q.D[u] * q.twoSteps(u, u)
	if q.second.Value[u] > 0 {
		cols, vals := q.W.Out.Row(u)
		q.first.Add(cols, vals, -q.second.Value[u])
	}
}

// wideSource is the in-degree beyond which a source spends less on each in-neighbour. The
// errors of so many average out, and such sources are few but would take most of the work.
const wideSource = 48

// thinned is what the source makes of an effort. Trails serve near-ties, which need it all.
func (q *Query) thinned(effort int) int {
	if degree := q.W.In.Len(q.source); degree > wideSource && q.trails == nil {
		return min(effort, max(effort*wideSource/degree, LeastBudget))
	}
	return effort
}

func (q *Query) makeKnown(pulled []int32) {
	for _, b := range pulled {
		q.known.Value[b], *q.knownFlag(b) = q.first.Value[b], true
	}
}

func (q *Query) knownFlag(b int32) *bool { return &q.maybeKnown[uint32(b)%uint32(len(q.maybeKnown))] }

// knownAt is the known charge on b.
func (q *Query) knownAt(b int32) float32 {
	if !*q.knownFlag(b) {
		return 0
	}
	return q.known.Value[b]
}

// pull completes first at some nodes, exactly at those with at most so many in-edges. A pulled node is never quite zero.
func (q *Query) pull(nodes []int32, edges int) {
	from, value := len(q.first.Touched), q.first.Value
	for _, b := range nodes {
		if value[b] <= 0 {
			q.first.Touched, value[b] = append(q.first.Touched, b), nothing-value[b]
		}
	}
	lacking := q.first.Touched[from:]
	if q.trails != nil {
		kernel.PrefetchAt(q.trails.spots.Start, lacking) // right for all but twins
	}
	returned := q.second.Value[q.source]
	q.second.Value[q.source] = 0
	for k, b := range lacking {
		q.fetchAhead(&q.candidateSample, edges, lacking, k)
		cols, vals := q.inRow(&q.candidateSample, edges, b)
		value[b] += kernel.GatherDot(cols, vals, q.second.Value) + q.knownAt(b)
		q.Work += int64(len(cols))/2 + rowWork
	}
	q.second.Value[q.source] = returned
	if q.trails == nil {
		return
	}
	q.fetchTrails(lacking)
	for k, b := range lacking {
		if k+rowsAhead < len(lacking) {
			kernel.PrefetchRow(q.trails.of(lacking[k+rowsAhead]))
		}
		cols, vals := q.trails.of(b)
		value[b] += kernel.GatherDot(cols, vals, q.trail.Value)
		q.Work += int64(len(cols))/2 + rowWork
	}
}

// nothing is far below any score that is listed.
const nothing = topk.Smallest / 1e3

// near is what the sketch leaves out of the source's similarity to v. known is
// the part that comes from the known charge, or unknown if that is yet to be summed.
func (q *Query) near(v int32, known float32) float32 {
	ins, shares := q.W.In.Row(v)
	if q.pulls() && len(ins) <= q.effort.Sample {
		q.pull(ins, q.effort.Sample)
		return kernel.GatherDot(ins, shares, q.first.Value)
	}
	// For a hub the known part, which is the heavy one, is exact. The rest is sampled.
	if known == unknown {
		known = q.knownPart(v)
	}
	if !q.pulls() {
		return known
	}
	sample, weights := q.candidateSample.Row(v)
	q.pull(sample, q.effort.Sample)
	for k, b := range sample {
		known += weights[k] * (q.first.Value[b] - q.knownAt(b))
	}
	return known
}

const unknown = -1

// knownPart is what the known charge adds to the source's similarity to v.
func (q *Query) knownPart(v int32) (sum float32) {
	const searchWork = 32
	ins, shares := q.W.In.Row(v)
	if len(ins) <= searchWork*len(q.known.Touched) {
		q.Work += int64(len(ins)) / 2
		for k, b := range ins {
			if *q.knownFlag(b) {
				sum += shares[k] * q.known.Value[b]
			}
		}
		return sum
	}
	for _, b := range q.known.Touched {
		if at, found := slices.BinarySearch(ins, b); found {
			sum += shares[at] * q.known.Value[b]
		}
	}
	q.Work += int64(searchWork * len(q.known.Touched))
	return sum
}

// score is a pair's whole score, without the boost.
func (q *Query) score(v int32, known float32) float32 {
	near := q.near(v, known)
	if near < topk.Smallest { // noise alone must not list a pair
		return 0
	}
	// The sketch's noise can be negative, but the exact part of a score is never all of it.
	return min(max(near+q.unsampled(v)+q.rest(v, len(q.far)), near/2), float32(q.Decay)) * q.Rule.PairFactor(q.source, v)
}

// rest is what the sketch adds to near, judging by its first so many columns.
func (q *Query) rest(v int32, columns int) float32 {
	const valuesPerWork = 8
	rest := q.Sketch.Dot(q.far[:columns], v)
	q.Work += int64(columns / valuesPerWork)
	if q.trails != nil {
		rest -= q.trails.sketch.Dot(q.sketched[:columns], v)
		q.Work += int64(columns / valuesPerWork)
	}
	return rest * float32(len(q.far)/columns)
}

// offer scores the source for the lists that hold it or may take it.
func (q *Query) offer(watch *topk.Watch) {
	// An estimate lacks the far steps and the in-neighbours that are not known. A hub's
	// later out-neighbours are busy nodes, whose lists its many thinner ones fill.
	const margin, longerRows = 1.5, 16
	boost, length := q.Rule.Boost[q.source], longerRows*q.effort.Budget
	if q.Rule.Uniform { // without a boost, few lists take a hub
		length = q.thinned(length)
	}
	for _, b := range q.known.Touched {
		cols, vals := q.W.Out.Row(b)
		q.rough.Add(cols[:min(len(cols), length)], vals, q.known.Value[b])
	}
	q.masses = q.rough.Drain(q.masses[:0])
	for _, e := range q.masses {
		if margin*e.Value*boost >= watch.Floor[e.Node] {
			q.offers = append(q.offers, topk.Entry{Node: e.Node})
		}
	}
	for _, u := range watch.Holders(q.source) {
		q.offers = append(q.offers, topk.Entry{Node: u})
	}
	for i, e := range q.offers {
		if q.W.SideOf(e.Node) == q.W.SideOf(q.source) {
			q.offers[i].Score = q.score(e.Node, unknown) * boost
		}
	}
}
