package topk_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/simrank/simrank/solver/internal/topk"
)

func TestASelectorAgreesWithSorting(t *testing.T) {
	const nodes = 700
	random := rand.New(rand.NewPCG(1, 2))
	var s topk.Selector
	for round := range 300 {
		values, wanted := make([]float32, nodes), make([]uint64, nodes/64+1)
		var named []int32
		var want []topk.Entry
		for v := range int32(random.IntN(nodes)) {
			// Few distinct scores make ties, and many span the exponents.
			values[v] = float32(math.Pow(1.002+float64(round%3), float64(random.IntN(2+round%50)-25))) * float32(random.IntN(5)-1)
			named = append(named, v, random.Int32N(v+1))
			if random.IntN(4) > 0 {
				wanted[v/64] |= 1 << (v % 64)
				if values[v] > 0 {
					want = append(want, topk.Entry{Node: v, Score: values[v]})
				}
			}
		}
		s.Drain(values, named, wanted)
		if slices.ContainsFunc(values, func(x float32) bool { return x != 0 }) {
			t.Fatalf("round %d left a value", round)
		}
		shuffled := slices.Clone(want)
		slices.SortFunc(want, topk.Compare)
		size := 1 + random.IntN(300)
		if got := s.Best(size); !slices.Equal(got, want[:min(size, len(want))]) {
			t.Fatalf("round %d: the best %d are %v, want the first of %v", round, size, got, want)
		}
		if restored := s.Restore(values, nil); len(restored) != len(want) || slices.ContainsFunc(want, func(e topk.Entry) bool { return values[e.Node] != e.Score }) {
			t.Fatalf("round %d: restored %v, want %v", round, restored, want)
		}
		s.Sort(shuffled)
		if !slices.Equal(shuffled, want) {
			t.Fatalf("round %d: sorted %v, want %v", round, shuffled, want)
		}
	}
}
