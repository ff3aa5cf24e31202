package sweep

import (
	"context"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// sweepFolded is Sweep over the fold. It returns the exact steps' sum for the fold's side.
func (s *Sweeper) sweepFolded(ctx context.Context) []float32 {
	for len(s.folded) < s.Depth/2+3 {
		s.folded = append(s.folded, kernel.Alloc(s.Fold.side.Len()*Lanes))
	}
	sum := s.folded[0]
	if s.Depth > 1 {
		sum = s.sumFromSecond(ctx)
	} else {
		clear(sum)
	}
	for lane, u := range s.sources {
		s.addRow(sum, lane, &s.Fold.meet, u-int32(s.Fold.side.Lo), s.weight(1))
	}
	return sum
}

// sumFromSecond sums all exact steps but the first.
func (s *Sweeper) sumFromSecond(ctx context.Context) []float32 {
	f, steps := s.Fold, s.Depth/2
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
