package trails

import (
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// A query is a chain of cache misses: a row's bounds, the row, what the row
// names. These functions take each link for many rows at once. They change no result.

// rowsAhead is how many rows are on their way while one is read.
const rowsAhead = 6

// fetchAhead is called before reading each of rows in turn, with its position. It asks for at most length entries of a row.
func fetchAhead(m *sparse.Matrix, rows []int32, at, length int) {
	from := at + rowsAhead
	if at == 0 {
		from = 0
		kernel.PrefetchAt(m.Start, rows)
	}
	for ; from <= at+rowsAhead && from < len(rows); from++ {
		cols, vals := m.Row(rows[from])
		kernel.PrefetchRow(cols[:min(len(cols), length)], vals)
	}
}

// fetchCandidates asks for what scoring these candidates reads first.
func (q *Query) fetchCandidates(candidates []topk.Entry) {
	q.findInner(candidates)
	kernel.PrefetchAt(q.g.In.Start, q.found)
	for _, v := range q.found {
		kernel.PrefetchValues(q.x.Tail.Row(v))
		kernel.PrefetchRow(q.g.In.Row(v))
	}
	for _, v := range q.found {
		if ins, _ := q.g.In.Row(v); len(ins) <= q.hubDegree {
			kernel.PrefetchAt(q.marks, ins)
			kernel.PrefetchAt(q.x.Trails.Start, ins)
		}
	}
}
