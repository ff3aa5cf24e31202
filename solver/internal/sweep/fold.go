package sweep

import (
	"context"
	"slices"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// Fold is a bipartite graph seen from one side, two steps at a time. Where the other side
// is huge and thin, as sessions and baskets are, a pass over it is several times cheaper.
// Its matrices share one pattern, and are numbered from the side's first node.
type Fold struct {
	side    sparse.Span
	forward sparse.Matrix // W²
	back    sparse.Matrix // its transpose
	meet    sparse.Matrix // Wᵀ·diag(d)·W: the odd step between two even ones
}

func (f *Fold) rows() sparse.Span { return sparse.Span{Hi: f.side.Len()} }

// bytesPerFoldEntry is a column and three values.
const bytesPerFoldEntry = 16

// foldStarts returns where each row of a side's fold starts, or nil if it has too many paths to be of use.
func foldStarts(ctx context.Context, w *sparse.Transition, side sparse.Span, workers int) ([]int64, error) {
	// Paths of two steps usually repeat a few times. With more than this for each arc, they are not worth counting.
	const mostPaths = 8
	if side == w.All() {
		return nil, nil
	}
	other, paths := w.After(side, 1), int64(0)
	for a := int32(other.Lo); a < int32(other.Hi); a++ {
		paths += int64(w.In.Len(a)) * int64(w.In.Len(a))
	}
	if paths > mostPaths*int64(len(w.In.Col)) {
		return nil, nil
	}
	start, seenBy := make([]int64, side.Len()+1), make([][]int32, parallel.Workers(workers))
	err := series.Rows(ctx, workers, side, func(worker, lo, hi int) {
		if seenBy[worker] == nil {
			seenBy[worker] = make([]int32, side.Len())
		}
		for v := int32(lo); v < int32(hi); v++ {
			ins, _ := w.In.Row(v)
			var count int64
			for k, a := range ins {
				fetchAhead(&w.In, ins, k, nil)
				cols, _ := w.In.Row(a)
				for _, y := range cols {
					if seen := &seenBy[worker][int(y)-side.Lo]; *seen != v+1 {
						*seen, count = v+1, count+1
					}
				}
			}
			start[int(v)-side.Lo+1] = count
		}
	})
	for row := range side.Len() {
		start[row+1] += start[row]
	}
	return start, err
}

// fetchAhead is called before reading each of some rows in turn, with its position. It asks
// for the later ones, a batch at a time, and for the same entries of values if that is set.
func fetchAhead(m *sparse.Matrix, rows []int32, at int, values []float32) {
	const batch = 32
	if at%batch != 0 {
		return
	}
	kernel.PrefetchAt(m.Start, rows[at:min(at+2*batch, len(rows))])
	for _, a := range rows[at:min(at+batch, len(rows))] {
		kernel.PrefetchRow(m.Row(a))
		if values != nil {
			kernel.PrefetchAt(values[m.Start[a]:], []int32{0})
		}
	}
}

// NewFold returns nil if a pass over the side's fold would not be cheaper
// than two over the graph, or if it would not fit in room bytes.
func NewFold(ctx context.Context, s *series.Series, side sparse.Span, room int64, workers int) (*Fold, error) {
	const usualDepth = 4
	start, err := foldStarts(ctx, s.W, side, workers)
	if err != nil || start == nil || bytesPerFoldEntry*start[side.Len()] > room || foldWork(start, usualDepth, 0) >= Work(s.W, side, usualDepth, 0) {
		return nil, err
	}
	size := int(start[side.Len()])
	f, cols := &Fold{side: side}, pages.Make[int32](size)
	for _, m := range []*sparse.Matrix{&f.forward, &f.back, &f.meet} {
		*m = sparse.Matrix{Start: start, Col: cols, Val: pages.Make[float32](size)}
	}
	type sum struct {
		forward, back, meet float32
		seen                bool
	}
	w, sums := s.W, make([][]sum, parallel.Workers(workers))
	err = series.Rows(ctx, workers, side, func(worker, lo, hi int) {
		if sums[worker] == nil {
			sums[worker] = make([]sum, side.Len())
		}
		for v := lo; v < hi; v++ {
			from := start[v-side.Lo]
			row := cols[from:from]
			ins, _ := w.In.Row(int32(v))
			kernel.PrefetchAt(s.D, ins)
			for k := w.In.Start[v]; k < w.In.Start[v+1]; k++ { // In and Out have one pattern
				a := w.In.Col[k]
				fetchAhead(&w.In, ins, int(k-w.In.Start[v]), w.Out.Val)
				for j := w.In.Start[a]; j < w.In.Start[a+1]; j++ {
					y := w.In.Col[j] - int32(side.Lo)
					at := &sums[worker][y]
					if !at.seen {
						row = append(row, y)
					}
					*at = sum{at.forward + w.Out.Val[k]*w.Out.Val[j], at.back + w.In.Val[k]*w.In.Val[j], at.meet + w.In.Val[k]*s.D[a]*w.Out.Val[j], true}
				}
			}
			slices.Sort(row)
			for i, y := range row {
				at, k := &sums[worker][y], from+int64(i)
				f.forward.Val[k], f.back.Val[k], f.meet.Val[k], *at = at.forward, at.back, at.meet, sum{}
			}
		}
	})
	return f, err
}

// WithDiagonal returns the fold for another d than that of s, which f was made from. It is quick if few values differ.
func (f *Fold) WithDiagonal(s *series.Series, d []float32) *Fold {
	other := *f
	other.meet.Val = slices.Clone(f.meet.Val)
	across, first := s.W.After(f.side, 1), int32(f.side.Lo)
	for a := int32(across.Lo); a < int32(across.Hi); a++ {
		nodes, shares := s.W.Out.Row(a)
		for i := 0; i < len(nodes) && d[a] != s.D[a]; i++ {
			cols, vals := other.meet.Row(nodes[i] - first)
			for j, y := range nodes {
				at, _ := slices.BinarySearch(cols, y-first)
				vals[at] += shares[i] * (d[a] - s.D[a]) * shares[j]
			}
		}
	}
	return &other
}

// Bytes is the fold's size. A nil one has none.
func (f *Fold) Bytes() int64 {
	if f == nil {
		return 0
	}
	return bytesPerFoldEntry * int64(len(f.back.Col))
}
