package trails

import (
	"context"
	"math"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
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
	n := g.Nodes()
	traffic := x.traffic(g)
	x.Outlines.Reset()
	sums := make([]accumulator, parallel.Workers(workers))
	chunks := parallel.Ordered(ctx, workers, (n+recordChunk-1)/recordChunk, func(ctx context.Context, worker, chunk int, rows *sparse.Matrix) error {
		sum := sums[worker] // a copy, which shares no cache line with another worker's
		if sum.value == nil {
			sum.value = kernel.Alloc(len(traffic))
		}
		var heaviest topk.Heap
		rows.Reset()
		for v := int32(chunk * recordChunk); v < int32(min(n, (chunk+1)*recordChunk)) && ctx.Err() == nil; v++ {
			if v >= firstListable {
				x.addOutline(rows, g, v, traffic, &sum, &heaviest)
			}
			rows.EndRow()
		}
		sums[worker] = sum
		return ctx.Err()
	})
	for rows, err := range chunks {
		if err != nil {
			return err
		}
		x.Outlines.AppendRows(rows)
	}
	return nil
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

// addOutline adds v's entries to the open row.
func (x *Index) addOutline(rows *sparse.Matrix, g *walk.Graph, v int32, traffic []float32, sum *accumulator, heaviest *topk.Heap) {
	ins, shares := g.In.Row(v)
	for k, b := range ins {
		fetchAhead(&x.Trails, ins, k, math.MaxInt)
		cols, vals := x.Trails.Row(b)
		sum.add(cols, vals, shares[k])
	}
	heaviest.Reset(min(outlineLength, outlinePerEdge*len(ins)), 0)
	for _, at := range sum.touched {
		// The sign marks a place that has been offered.
		if value := sum.value[at]; value > 0 {
			heaviest.Offer(at, value*value*traffic[at])
			sum.value[at] = -value
		}
	}
	for _, e := range heaviest.Sorted() {
		rows.Add(e.Node, -sum.value[e.Node])
	}
	sum.clear()
}

// screen adds what outlines and the tail tell to the rough scores, and returns the best.
func (q *Query) screen(shortlist []topk.Entry) []topk.Entry {
	q.found = q.found[:0]
	for _, e := range shortlist {
		q.found = append(q.found, q.g.Inner[e.Node])
	}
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
