package trails

import (
	"context"
	"math"
	"slices"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
	"github.com/simrank/simrank/solver/internal/walk"
)

// Query lists neighbours from an Index, for one goroutine.
type Query struct {
	// Work counts the entries read so far, as a repeatable stand-in for time.
	Work int64

	g                 *walk.Graph
	x                 *Index
	rule              *topk.Rule
	falling, listable *sparse.Matrix
	firstNonLeaf      int32
	limits

	trail   accumulator // the weighted sum of the source's in-neighbours' trails
	marks   []mark
	pulled  []int32 // the nodes whose marks hold a cross term
	weighed []float32
	hub     walk.Walker
	list    topk.Heap

	rough                accumulator
	deep                 [2]accumulator
	heavy                [][]int32
	found                []int32
	ones                 []float32
	shortlist, promising topk.Heap
}

// mark is what the current source u has to do with a node b.
type mark struct {
	share float32 // W[b,u]
	cross float32 // Σ W[a,u] s(a,b) over a ≠ b, less the tail; 0 until computed
}

// limits all loosen as the budget grows, so that the search tends to a full one.
type limits struct {
	listLength       int     // out-edges followed from one node
	fewestCandidates int     // scored for each source
	mostCandidates   int     //
	shortlisted      int     // by their rough scores
	margin           float32 // on how far a rough score may fall short
	negligible       float32 // the part of the k-th score that is not worth following
	hubDegree        int     // a candidate's in-neighbours are sampled beyond this
}

// NewQuery returns a Query that follows about budget out-edges from each in-neighbour of a source.
func NewQuery(g *walk.Graph, x *Index, rule *topk.Rule, budget int) *Query {
	n := g.Nodes()
	q := &Query{
		g: g, x: x, rule: rule, falling: &g.Out, firstNonLeaf: g.FirstWithDegree(2),
		limits: limits{
			listLength:       budget + 4*rule.K,
			fewestCandidates: rule.K + budget/128,
			mostCandidates:   2*rule.K + budget/16,
			margin:           float32(math.Log2(float64(budget))) / 8,
			negligible:       32 / float32(budget),
			hubDegree:        max(256, 2*x.Walkers),
		},
		marks: pages.Make[mark](n), weighed: make([]float32, len(x.Tail.D)), heavy: make([][]int32, x.Steps),
	}
	// Together they are large enough for huge pages on more graphs.
	dense := kernel.Alloc((3 + x.Steps) * n)
	q.rough.value, q.deep[0].value, q.deep[1].value, q.trail.value = dense[:n], dense[n:2*n], dense[2*n:3*n], dense[3*n:]
	if q.shortlisted = q.mostCandidates; len(x.Outlines.Start) > 0 {
		q.shortlisted *= screenedRatio
	}
	q.ones = slices.Repeat([]float32{1}, min(n, q.listLength))
	if len(x.Falling.Start) > 0 {
		q.falling = &x.Falling
	}
	if q.listable = q.falling; len(x.Listable.Start) > 0 {
		q.listable = &x.Listable
	}
	return q
}

// List calls emit with each source's list, in order and in the caller's numbering.
func (q *Query) List(ctx context.Context, sources []int32, emit func([]topk.Entry)) error {
	for _, u := range sources {
		if err := ctx.Err(); err != nil {
			return err
		}
		q.begin(u)
		q.rank(u, q.candidates(u))
		emit(q.list.Sorted())
		q.end(u)
	}
	return nil
}

func (q *Query) begin(u int32) {
	ins, shares := q.g.In.Row(u)
	kernel.PrefetchAt(q.marks, ins)
	kernel.PrefetchAt(q.x.Own, ins)
	kernel.PrefetchAt(q.x.Self, ins)
	for k, a := range ins {
		fetchAhead(&q.x.Trails, ins, k, math.MaxInt)
		q.marks[a].share = shares[k]
		cols, vals := q.x.Trails.Row(a)
		q.trail.add(cols, vals, shares[k])
		q.Work += int64(len(cols))
	}
	q.x.Tail.Weigh(q.weighed, u)
}

func (q *Query) end(u int32) {
	ins, _ := q.g.In.Row(u)
	for _, nodes := range [][]int32{ins, q.pulled} {
		for _, b := range nodes {
			q.marks[b] = mark{}
		}
	}
	q.pulled = q.pulled[:0]
	q.trail.clear()
}

// rank scores candidates until the next one could enter the list only if its
// rough score fell further short than any before it.
func (q *Query) rank(u int32, candidates []topk.Entry) {
	q.list.Reset(q.rule.K, q.rule.MinScore)
	const batch = 16
	var shortfall float32
	for i, candidate := range candidates {
		if i >= q.fewestCandidates && candidate.Score+q.margin*shortfall < q.list.Floor() {
			break
		}
		if i%batch == 0 {
			q.fetchCandidates(candidates[i:min(i+batch, len(candidates))])
		}
		v := q.g.Inner[candidate.Node]
		score := q.score(u, v)
		shortfall = max(shortfall, score-candidate.Score)
		q.offer(u, v, score)
	}
}

func (q *Query) score(u, v int32) float32 {
	ins, shares := q.g.In.Row(v)
	near, common := q.shared(u, ins, shares)
	if len(ins) > q.hubDegree {
		q.hub.Start(q.g, v, q.x.Seed+2)
		q.hub.Step(float64(q.hubDegree))
		ins, shares = q.hub.Nodes, q.hub.Mass
	}
	q.pull(ins)
	for k, b := range ins {
		near += shares[k] * q.marks[b].cross
	}
	c := float32(q.x.Decay)
	score := min(c*near+kernel.Dot(q.weighed, q.x.Tail.Row(v)), c)
	if q.rule.Evidence {
		score *= topk.Evidence(common)
	}
	return score
}

// shared sums the terms of the in-neighbours that u has in common with a candidate, and counts them.
func (q *Query) shared(u int32, ins []int32, shares []float32) (sum float32, common int) {
	if own, ownShares := q.g.In.Row(u); len(ins) > q.hubDegree+16*len(own) {
		for k, a := range own {
			if at, found := slices.BinarySearch(ins, a); found {
				sum, common = sum+ownShares[k]*shares[at]*q.x.Own[a], common+1
			}
		}
		return sum, common
	}
	for k, b := range ins {
		if share := q.marks[b].share; share > 0 {
			sum, common = sum+share*shares[k]*q.x.Own[b], common+1
		}
	}
	return sum, common
}

// pull computes the cross terms that nodes lack.
func (q *Query) pull(nodes []int32) {
	from := len(q.pulled)
	for _, b := range nodes {
		if q.marks[b].cross == 0 {
			q.pulled = append(q.pulled, b)
		}
	}
	for k, b := range q.pulled[from:] {
		fetchAhead(&q.x.Trails, q.pulled[from:], k, math.MaxInt)
		cols, vals := q.x.Trails.Row(b)
		m := &q.marks[b]
		cross := kernel.GatherDot(cols, vals, q.trail.value)
		if m.share > 0 {
			cross -= m.share * q.x.Self[b]
		}
		m.cross = max(cross, topk.Smallest/1e3)
		q.Work += int64(len(cols))/2 + 16
	}
}
