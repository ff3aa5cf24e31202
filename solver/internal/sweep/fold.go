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

// bytesPerFoldEntry is a column and three values.
const bytesPerFoldEntry = 16

// FoldStarts returns where each row of a side's fold starts, or nil if a pass over
// it would not be cheaper than two over the graph, or it would not fit in room bytes.
func FoldStarts(w *sparse.Transition, side sparse.Span, room int64) []int64 {
	// Paths of two steps usually repeat a few times. With more than this for each arc, they are not worth counting.
	const mostPaths = 8
	if side == w.All() {
		return nil
	}
	other, paths := w.After(side, 1), int64(0)
	for a := int32(other.Lo); a < int32(other.Hi); a++ {
		paths += int64(w.In.Len(a)) * int64(w.In.Len(a))
	}
	if paths > mostPaths*int64(len(w.In.Col)) {
		return nil
	}
	start, seenBy := make([]int64, side.Len()+1), make([]int32, side.Len())
	for row := range int32(side.Len()) {
		count := start[row]
		ins, _ := w.In.Row(row + int32(side.Lo))
		for _, a := range ins {
			cols, _ := w.In.Row(a)
			for _, y := range cols {
				if seen := &seenBy[int(y)-side.Lo]; *seen != row+1 {
					*seen, count = row+1, count+1
				}
			}
		}
		start[row+1] = count
	}
	if entries := start[side.Len()]; bytesPerFoldEntry*entries > room || FoldWork(start, 4, 0) >= Work(w, side, 4, 0) {
		return nil
	}
	return start
}

// NewFold fills the rows that FoldStarts laid out.
func NewFold(ctx context.Context, s *series.Series, side sparse.Span, start []int64, workers int) (*Fold, error) {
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
	err := series.Rows(ctx, workers, side, func(worker, lo, hi int) {
		if sums[worker] == nil {
			sums[worker] = make([]sum, side.Len())
		}
		for v := lo; v < hi; v++ {
			from := start[v-side.Lo]
			row := cols[from:from]
			for k := w.In.Start[v]; k < w.In.Start[v+1]; k++ { // In and Out have one pattern
				a := w.In.Col[k]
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

// Bytes is the fold's size. A nil one has none.
func (f *Fold) Bytes() int64 {
	if f == nil {
		return 0
	}
	return bytesPerFoldEntry * int64(len(f.back.Col))
}

// sweepFolded is Sweep over the fold. It returns the exact steps' sum for the fold's side.
func (s *Sweeper) sweepFolded(ctx context.Context) []float32 {
	f, steps := s.Fold, s.Depth/2
	for len(s.folded) < steps+3 {
		s.folded = append(s.folded, kernel.Alloc(f.side.Len()*Lanes))
	}
	rows := func(do func(scratch []float32, lo, hi int)) { // Sweep reports a cancellation
		_ = series.Rows(ctx, s.room.Workers, sparse.Span{Hi: f.side.Len()}, func(worker, lo, hi int) { do(s.scratch[worker][:(hi-lo)*Lanes], lo, hi) })
	}
	multiply := func(dst []float32, m *sparse.Matrix, lo, hi int, x []float32) {
		if x == nil {
			clear(dst)
		} else {
			kernel.SparseMul(dst, m, lo, hi, x, Lanes)
		}
	}
	walks, sum, deeper := s.folded[3:], s.folded[0], s.folded[1] // walks[i] is step 2i + 2
	clear(walks[0])
	wide, narrow := s.divideLanes(s.folded[2])
	for lane, u := range s.sources {
		s.addRow(walks[0], lane, &f.back, u-int32(f.side.Lo), 1)
	}
	passed := slices.Concat([][]float32{wide}, walks[1:]) // what a pass must carry on from each step
	for i := 1; i < steps; i++ {
		rows(func(_ []float32, lo, hi int) { multiply(walks[i][lo*Lanes:hi*Lanes], &f.forward, lo, hi, passed[i-1]) })
		if i == 1 {
			s.pushNarrow(walks[1], narrow, &f.back, 1)
		}
	}
	if s.Closed {
		s.findPeaks(walks[steps-1])
	}
	ones := slices.Repeat([]float32{1}, series.RowsPerTask)
	for i := steps - 1; i >= 0; i-- {
		step := 2*i + 2
		rows(func(pulled []float32, lo, hi int) {
			piece := sum[lo*Lanes : hi*Lanes]
			clear(pulled)
			if i < steps-1 {
				multiply(pulled, &f.back, lo, hi, deeper)
			}
			if step < s.Depth {
				multiply(piece, &f.meet, lo, hi, passed[i])
				kernel.ScaleRowsAdd(piece, ones[:hi-lo], s.weight(step+1), pulled)
				copy(pulled, piece)
			}
			copy(piece, walks[i][lo*Lanes:])
			kernel.ScaleRowsAdd(piece, s.D[f.side.Lo+lo:f.side.Lo+hi], s.weight(step), pulled)
		})
		sum, deeper = deeper, sum
	}
	if s.Depth > 2 {
		s.pushNarrow(deeper, narrow, &f.meet, s.weight(3))
	}
	rows(func(_ []float32, lo, hi int) { multiply(sum[lo*Lanes:hi*Lanes], &f.back, lo, hi, deeper) })
	for lane, u := range s.sources {
		s.addRow(sum, lane, &f.meet, u-int32(f.side.Lo), s.weight(1))
	}
	return sum
}

// divideLanes lists the lanes whose step 2 is on so few nodes that following their rows
// costs less than a lane's share of a pass. wide is step 2 of the others, or nil if there are none.
func (s *Sweeper) divideLanes(buffer []float32) (wide []float32, narrow []int) {
	back := &s.Fold.back
	for lane, u := range s.sources {
		row, entries := u-int32(s.Fold.side.Lo), 0
		cols, _ := back.Row(row)
		for _, y := range cols {
			entries += back.Len(y)
		}
		// A lane that goes through the pass may make the others wait for it too.
		const lanesOfAPass = 4
		if entries*Lanes <= lanesOfAPass*len(back.Col) {
			narrow = append(narrow, lane)
			continue
		}
		if wide == nil {
			wide = buffer
			clear(wide)
		}
		s.addRow(wide, lane, back, row, 1)
	}
	return wide, narrow
}

// pushNarrow adds to some lanes of dst their step 2, carried on along the rows of m.
func (s *Sweeper) pushNarrow(dst []float32, lanes []int, m *sparse.Matrix, factor float32) {
	if s.single == nil {
		s.single = make([]float32, s.Fold.side.Len()) // a sixteenth of dst, which stays in the cache
	}
	for _, lane := range lanes {
		nodes, masses := s.Fold.back.Row(s.sources[lane] - int32(s.Fold.side.Lo))
		for i, y := range nodes {
			cols, vals := m.Row(y)
			single, mass := s.single, factor*masses[i]
			for k, x := range cols {
				single[x] += mass * vals[k]
			}
		}
		for x, value := range s.single {
			dst[x*Lanes+lane] += value
		}
		clear(s.single)
	}
}

// addRow adds factor times a row of m to a lane of dst.
func (s *Sweeper) addRow(dst []float32, lane int, m *sparse.Matrix, row int32, factor float32) {
	cols, vals := m.Row(row)
	for k, y := range cols {
		dst[int(y)*Lanes+lane] += factor * vals[k]
	}
}
