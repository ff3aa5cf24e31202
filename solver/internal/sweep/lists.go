package sweep

import (
	"context"
	"math"
	"math/bits"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Each visits the last sweep's listable pairs that reach their lane's floor.
// visit gets the node in the caller's numbering, and may raise the floors.
func (s *Sweeper) Each(floors *[Lanes]float32, visit func(lane int, node int32, score float32)) {
	for lane := len(s.sources); lane < Lanes; lane++ {
		floors[lane] = float32(math.Inf(1))
	}
	for v := int(s.rule.First); v < s.w.Nodes(); v++ {
		skipped, lanes := kernel.FindAbove(s.scores[v*Lanes:], floors)
		for v += skipped; lanes != 0; lanes &= lanes - 1 {
			lane := bits.TrailingZeros32(lanes)
			at := v*Lanes + lane
			if (s.near[at] > 0 || s.series.TailAlone) && s.rule.Allows(s.sources[lane], int32(v)) {
				visit(lane, s.w.Outer[v], s.scores[at])
			}
		}
	}
}

// Best returns the last sweep's lists, valid until the next call.
func (s *Sweeper) Best() [][]topk.Entry {
	var floors [Lanes]float32
	for lane := range s.sources {
		s.heaps[lane].Reset(s.rule.K, s.rule.MinScore)
		floors[lane] = s.rule.MinScore
	}
	s.Each(&floors, func(lane int, node int32, score float32) {
		s.heaps[lane].Offer(node, score)
		floors[lane] = s.heaps[lane].Floor()
	})
	lists := make([][]topk.Entry, len(s.sources))
	for lane := range lists {
		lists[lane] = s.heaps[lane].Sorted()
	}
	return lists
}

// Score is the last sweep's score of a source with the listable node v.
func (s *Sweeper) Score(lane int, v int32) float32 { return s.scores[int(v)*Lanes+lane] }

// List calls emit with each source's list, in order.
func (s *Sweeper) List(ctx context.Context, sources []int32, emit func([]topk.Entry)) error {
	for lo := 0; lo < len(sources); lo += Lanes {
		if err := s.Sweep(ctx, sources[lo:min(lo+Lanes, len(sources))]); err != nil {
			return err
		}
		for _, list := range s.Best() {
			emit(list)
		}
	}
	return nil
}
