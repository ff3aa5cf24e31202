package trails

import (
	"context"
	"math"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
	"github.com/simrank/simrank/solver/internal/walk"
)

// When only nodes with many in-neighbours may be listed, each is dear to score, and
// much of its score comes from pairs of in-neighbours that a rough score leaves out.
// A node's outline is the heaviest part of the sum of its in-neighbours' trails. It
// stands in for those pairs, to screen a longer shortlist.
const (
	outlineLength  = 64
	outlinePerEdge = 4
	screenedRatio  = 16 // shortlisted for each candidate that may be scored
)

// Outline fills Outlines, which makes queries screen their candidates. No leaf may be listable.
func (x *Index) Outline(ctx context.Context, g *walk.Graph, firstListable int32, workers int) error {
	traffic := x.traffic(g)
	x.Outlines.Reset()
	return appendRows(ctx, &x.Outlines, g.Nodes(), workers, func() rowMaker {
		o := &outliner{g: g, trails: &x.Trails, traffic: traffic, sum: accumulator{value: kernel.Alloc(len(traffic))}}
		return func(v int32, rows *sparse.Matrix) {
			if v >= firstListable {
				o.add(v, rows)
			}
			rows.EndRow()
		}
	})
}

// traffic is what all sources together have at each position of a trail.
func (x *Index) traffic(g *walk.Graph) []float32 {
	traffic := kernel.Alloc(x.Steps * g.Nodes())
	for a := range int32(g.Nodes()) {
		var use float32
		_, shares := g.Out.Row(a)
		for _, share := range shares {
			use += share
		}
		cols, vals := x.Trails.Row(a)
		for k, at := range cols {
			traffic[at] += use * vals[k]
		}
	}
	return traffic
}

// outliner makes one outline at a time.
type outliner struct {
	g        *walk.Graph
	trails   *sparse.Matrix
	traffic  []float32
	sum      accumulator
	places   []int32
	heaviest topk.Heap
}

// add adds v's entries to the open row.
func (o *outliner) add(v int32, rows *sparse.Matrix) {
	ins, shares := o.g.In.Row(v)
	for k, b := range ins {
		fetchAhead(o.trails, ins, k, math.MaxInt)
		cols, vals := o.trails.Row(b)
		o.sum.add(cols, vals, shares[k])
	}
	value := o.sum.value
	o.heaviest.Reset(min(outlineLength, outlinePerEdge*len(ins)), 0)
	o.places = o.sum.reaching(o.places[:0], o.sum.touched, math.SmallestNonzeroFloat32)
	for _, at := range o.places {
		o.heaviest.Offer(at, value[at]*value[at]*o.traffic[at])
	}
	for _, e := range o.heaviest.Sorted() {
		rows.Add(e.Node, value[e.Node])
	}
	o.sum.clear()
}

// screen adds what outlines and the tail tell to the rough scores, and returns the best.
func (q *Query) screen(shortlist []topk.Entry) []topk.Entry {
	q.findInner(shortlist)
	q.promising.Reset(q.mostCandidates, 0)
	for k, v := range q.found {
		fetchAhead(&q.x.Outlines, q.found, k, outlineLength)
		if k+4 < len(q.found) {
			kernel.PrefetchValues(q.x.Tail.Row(q.found[k+4]))
		}
		cols, vals := q.x.Outlines.Row(v)
		more := float32(q.x.Decay)*kernel.GatherDot(cols, vals, q.trail.value) + kernel.Dot(q.weighed, q.x.Tail.Row(v))
		if q.rule.Evidence {
			more *= topk.Evidence(int(q.common().value[v]))
		}
		q.promising.Offer(shortlist[k].Node, shortlist[k].Score+max(more, 0))
		q.Work += int64(len(cols))/2 + 40
	}
	return q.promising.Sorted()
}
