package sweep

import (
	"context"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// Fit sets s.First so that, within the series, every common in-neighbour has a
// similarity of exactly 1 to itself. Otherwise the errors of d and of the tail
// reorder the near-ties around hubs, at any depth. shallower is the tail one
// step before s.Tail, taken on the diagonal. s.Depth must be at least 2.
// The series is then good for the given sources only.
func (s *Series) Fit(ctx context.Context, w *sparse.Transition, sources []int32, shallower []float32, workers int) error {
	needed := make([]bool, w.Nodes())
	for _, u := range sources {
		ins, _ := w.In.Row(u)
		for _, a := range ins {
			needed[a] = true
		}
	}
	s.First = make([]float32, w.Nodes())
	var nodes []int32
	for a := range int32(w.Nodes()) {
		if s.First[a] = 1 - shallower[a]; needed[a] && w.In.Len(a) > 0 && w.Out.Len(a) > 1 {
			nodes = append(nodes, a)
		}
	}
	return Blocks(ctx, w, s, nil, len(nodes), workers, func(sweeper *Sweeper, lo, hi int) {
		sweeper.sources = nodes[lo:hi]
		for t := 1; t < s.Depth && sweeper.step(ctx, t) == nil; t++ {
			weights, factor := s.term(t + 1)
			var squares [Lanes]float32
			kernel.AddRowSquares(&squares, sweeper.level(t), weights)
			for lane, square := range squares[:hi-lo] {
				s.First[nodes[lo+lane]] -= factor / float32(s.Decay) * square
			}
		}
	})
}
