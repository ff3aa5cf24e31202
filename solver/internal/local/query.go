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
	other   []float32     // and room for another node's
	second  series.Vector // its charge at step 2
	sampled bool          // that is not exact
	loud    []int32       // where that may be heavy enough for a hint
	// trail is the weighted sum of its in-neighbours' trails, and sketched the sketch of that.
	trail    series.Vector
	sketched []float32
	// misjudgements is what misjudged has found for it so far, by spot.
	misjudgements series.Vector
	// first is its charge at step 1 with step 2 pulled in, where that has been done.
	// Elsewhere it is 0, or minus what the charge on the source itself will add.
	first series.Vector
	// known is the part of first that the search for candidates spreads.
	known series.Vector
	// maybeKnown is set for the last bits of the nodes in known. Unlike that, it stays in the cache.
	maybeKnown [1 << 12]bool

	hubs    []topk.Entry // its best ones
	settled []topk.Entry // the candidates whose scores need no work, by node
	scored  []topk.Entry // the candidates that rank scored
	growth  float32      // the largest ratio of their scores to the known parts
	list    topk.Heap
	offers  []topk.Entry
	pusher  series.Pusher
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
	q, n := &Query{Index: x, far: make([]float32, x.Sketch.Width), other: make([]float32, x.Sketch.Width)}, x.W.Nodes()
	dense := kernel.Alloc(vectorsPerQuery * n) // together they are large enough for huge pages on more graphs
	for i, v := range [vectorsPerQuery]*series.Vector{&q.second, &q.first, &q.known, &q.rough, &q.spare} {
		v.Value = dense[i*n : (i+1)*n]
	}
	q.pusher.Sum = &q.spare
	if x.trails != nil {
		q.trail.Value, q.sketched = kernel.Alloc(len(x.trails.visitors.gain)), make([]float32, x.Sketch.Width)
		q.misjudgements.Value = make([]float32, len(x.trails.third))
	}
	return q
}

// List calls emit for each source in turn. watch may be nil.
func (q *Query) List(ctx context.Context, sources []int32, watch *topk.Watch, emit func(topk.Result)) error {
	for _, u := range sources {
		if err := ctx.Err(); err != nil {
			return err
		}
		q.learn(u, watch)
		q.charge(u)
		q.search()
		q.settleCloseCalls()
		q.pushIfDrowned()
		q.offers = q.offers[:0]
		if watch.WantsOffers() {
			q.offer(watch)
		}
		emit(topk.Result{List: q.list.Sorted(), Offers: q.offers})
	}
	return nil
}

// Overlooked reports whether the last list lacks v only because v was no candidate.
func (q *Query) Overlooked(v int32) bool {
	v = q.Rule.Lead[v]
	scored := slices.ContainsFunc(q.scored, func(e topk.Entry) bool { return e.Node == v })
	return q.pusher.Edges < 0 || !scored && q.score(v, unknown, len(q.far))*q.Rule.Boost[v] >= q.list.Floor()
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
			return len(candidates) >= q.shortlistSize(budget) && last.estimate*last.boost >= rival*c.estimate*c.boost
		}
	}
	return true
}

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
		sum += q.W.In.At(v, b) * q.known.Value[b]
	}
	q.Work += int64(searchWork * len(q.known.Touched))
	return sum
}

// score is a pair's whole score, without the boost, from so many columns of the sketch.
func (q *Query) score(v int32, known float32, columns int) float32 {
	near := q.near(v, known)
	if near < topk.Smallest { // noise alone must not list a pair
		return 0
	}
	// The sketch's noise can be negative, but the exact part of a score is never all of it.
	return min(max(near+q.unsampled(v)+q.rest(v, columns), near/2), float32(q.Decay)) * q.Rule.PairFactor(q.source, v)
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
