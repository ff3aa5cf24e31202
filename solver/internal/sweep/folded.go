package sweep

import (
	"context"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// sweepFolded is Sweep over the fold. It returns the exact steps' sum for the fold's side.
func (s *Sweeper) sweepFolded(ctx context.Context) block {
	for len(s.buffers) < s.Depth/2+2 {
		s.buffers = append(s.buffers, nil)
	}
	var deeper block
	if s.Depth > 1 {
		deeper = s.sumFromSecond(ctx)
	}
	near := s.foldedBlock(0, s.weightFrom(0))
	s.multiply(ctx, near, s.Fold.rows(), &s.Fold.back, deeper)
	for lane := range s.sources {
		nodes, terms := s.column.sum(&s.Fold.meet, []int32{s.rowOf(lane)}, ones, s.weight(1), s.Fold.rows())
		near.AddToColumn(lane, nodes, terms)
	}
	return near
}

// foldedBlock is the block for an even step.
func (s *Sweeper) foldedBlock(step int, bound float64) block {
	return s.blockIn(&s.buffers[step/2], s.Fold.side.Len(), bound)
}

func (s *Sweeper) rowOf(lane int) int32 { return s.sources[lane] - int32(s.Fold.side.Lo) }

// sumFromSecond is Horner's rule down to step 2.
func (s *Sweeper) sumFromSecond(ctx context.Context) (sum block) {
	f, last := s.Fold, s.Depth/2*2
	second := s.foldedBlock(2, 1)
	second.Clear(0, f.side.Len())
	for lane := range s.sources {
		cols, vals := f.back.Row(s.rowOf(lane))
		second.AddToColumn(lane, cols, vals)
	}
	wide, narrow := s.divideLanes()
	// passed is what a pass must carry on from a step.
	passed := func(step int) block {
		if step == 2 {
			return wide
		}
		return s.foldedBlock(step, 1)
	}
	for step := 4; step <= last; step += 2 {
		s.multiply(ctx, passed(step), f.rows(), &f.forward, passed(step-2))
		if step == 4 {
			s.pushNarrow(passed(step), narrow, &f.back, 1)
		}
	}
	s.clearPeaks()
	s.raisePeaks(s.foldedBlock(last, 1), f.rows())
	for step := last; step >= 2; step -= 2 {
		// A pass reads the walks of every row, so a sum takes the place of the next step's walks.
		walks, deeper, moving := s.foldedBlock(step, 1), sum, passed(step)
		weight, odd := s.weight(step), slices.Repeat([]float32{s.weight(step + 1)}, series.RowsPerTask)
		sum = s.foldedBlock(step+2, s.weightFrom(step))
		s.eachPiece(ctx, f.rows(), func(lo, hi int, piece, spare []float32) {
			product(piece, &f.back, lo, hi, deeper)
			if step < s.Depth && moving != nil {
				moving.SparseMul(spare, &f.meet, lo, hi)
				kernel.AddScaledRows(piece, spare, odd[:hi-lo], Lanes)
			}
			walks.Load(spare, lo, hi)
			s.AddTerm(piece, spare, f.side.Lo+lo, f.side.Lo+hi, weight)
			sum.Store(lo, hi, piece)
		})
	}
	if s.Depth > 2 {
		s.pushNarrow(sum, narrow, &f.meet, s.weight(3))
	}
	return sum
}

// divideLanes lists the lanes whose step 2 is on so few nodes that following their rows
// costs less than a lane's share of a pass. wide is step 2 of the others, or nil if there are none.
func (s *Sweeper) divideLanes() (wide block, narrow []int) {
	back := &s.Fold.back
	for lane := range s.sources {
		cols, vals := back.Row(s.rowOf(lane))
		entries := 0
		for _, y := range cols {
			entries += back.Len(y)
		}
		// A lane that goes through the pass may make the others wait for it too.
		const lanesOfAPass = 3
		if entries*Lanes <= lanesOfAPass*len(back.Col) {
			narrow = append(narrow, lane)
			continue
		}
		if wide == nil {
			wide = s.foldedBlock(0, 1)
			wide.Clear(0, back.Rows())
		}
		wide.AddToColumn(lane, cols, vals)
	}
	return wide, narrow
}

// pushNarrow adds to some lanes of dst their step 2, carried on along the rows of m.
func (s *Sweeper) pushNarrow(dst block, lanes []int, m *sparse.Matrix, factor float32) {
	for _, lane := range lanes {
		nodes, masses := s.Fold.back.Row(s.rowOf(lane))
		nodes, masses = s.column.sum(m, nodes, masses, factor, s.Fold.rows())
		dst.AddToColumn(lane, nodes, masses)
	}
}
