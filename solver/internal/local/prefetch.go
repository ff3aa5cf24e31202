package local

import (
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// A query is a chain of cache misses: a row's bounds, the row, what the row
// names. These functions take each link for many rows at once. They change no result.

// So many rows, and candidates, are on their way while one is read.
const rowsAhead, candidatesAhead = 6, 8

// fetchAhead is called before reading each node's in-edges in turn, with its position.
func (q *Query) fetchAhead(sample *sparse.Matrix, edges int, nodes []int32, at int) {
	from := at + rowsAhead
	if at == 0 {
		from = 0
		kernel.PrefetchAt(q.W.In.Start, nodes)
	}
	for ; from <= at+rowsAhead && from < len(nodes); from++ {
		if cols, shares := q.inRow(sample, edges, nodes[from]); q.W.Weighted {
			kernel.PrefetchRow(cols, shares)
		} else {
			kernel.PrefetchColumns(cols)
		}
	}
}

// fetchTrails asks for the first of some nodes' trails.
func (q *Query) fetchTrails(nodes []int32) {
	for _, a := range nodes[:min(len(nodes), rowsAhead)] {
		kernel.PrefetchRow(q.trails.of(a))
	}
}

// fetchRows asks for the first entries of some rows.
func fetchRows(m *sparse.Matrix, rows []topk.Entry, entries int) {
	for _, e := range rows {
		cols, vals := m.Row(e.Node)
		kernel.PrefetchRow(cols[:min(len(cols), entries)], vals)
	}
}

// fetchCandidates asks for what scoring these candidates reads first.
func (q *Query) fetchCandidates(candidates []candidate) {
	for _, c := range candidates {
		if q.settledScore(c.node) == 0 {
			q.fetchSketch(c.node, q.columnsFor(c))
		}
	}
	if !q.pulls() {
		return
	}
	for _, c := range candidates {
		if q.settledScore(c.node) > 0 {
			continue
		}
		ins, _ := q.inRow(&q.candidateSample, q.effort.Sample, c.node)
		kernel.PrefetchAt(q.first.Value, ins)
		kernel.PrefetchAt(q.W.In.Start, ins)
		if q.sampled && len(ins) < q.effort.Sample {
			kernel.PrefetchRow(q.W.Out.Row(c.node))
		}
	}
}

// fetchSketch asks for what rest reads.
func (q *Query) fetchSketch(v int32, columns int) {
	q.Sketch.Prefetch(v, columns)
	if q.trails != nil {
		q.trails.sketch.Prefetch(v, columns)
	}
}
