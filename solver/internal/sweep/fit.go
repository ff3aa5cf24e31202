package sweep

import (
	"context"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// CommonTo lists the in-neighbours of the sources that some other node has too.
func CommonTo(w *sparse.Transition, sources []int32) []int32 {
	needed := make([]bool, w.Nodes())
	for _, u := range sources {
		ins, _ := w.In.Row(u)
		for _, a := range ins {
			needed[a] = true
		}
	}
	var nodes []int32
	for a := range int32(w.Nodes()) {
		if needed[a] && w.In.Len(a) > 0 && w.Out.Len(a) > 1 {
			nodes = append(nodes, a)
		}
	}
	return nodes
}

// Fit takes from s.First what the later steps add to each node's similarity to
// itself. If s.First was 1 less the tail's part, that similarity is then exactly
// 1 within the series. Otherwise the errors of d and of the tail reorder the
// near-ties around hubs, at any depth. s.Depth must be at least 2.
func (s *Series) Fit(ctx context.Context, w *sparse.Transition, nodes []int32, workers int) error {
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
