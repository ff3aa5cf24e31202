// Package series holds what every way of summing SimRank's series has in common.
//
// Let hₜ(u) = Wᵗeᵤ be where a walk from u is after t steps back along the edges,
// and d the diagonal that makes each node's similarity to itself 1. Then
//
//	s(u,v) = Σₜ cᵗ Σₓ d[x] hₜ(u)[x] hₜ(v)[x].
package series

import (
	"math"

	"github.com/simrank/simrank/solver/internal/sparse"
)

// Series is the series of one graph.
type Series struct {
	W     *sparse.Transition
	Decay float64
	D     []float32
	// Keys seeds each node's random numbers, so that they do not follow its position.
	Keys []uint64
}

// DepthFor is the first step whose weight cᵗ is at most remainder, and at least 2.
func DepthFor(decay, remainder float64) int {
	return max(2, int(math.Ceil(math.Log(remainder)/math.Log(decay))))
}

// Weight is cᵗ.
func (s *Series) Weight(step int) float32 { return float32(math.Pow(s.Decay, float64(step))) }

// ClosedWeight is a step's weight in a sum that ends at depth. The last two steps
// stand for all later ones too. That is right once the walks have mixed, and keeps
// apart the sides of a bipartite graph.
func (s *Series) ClosedWeight(step, depth int) float32 {
	switch {
	case step > depth:
		return 0
	case step >= depth-1:
		return s.Weight(step) / float32(1-s.Decay*s.Decay)
	}
	return s.Weight(step)
}

// Golden is SplitMix64's increment: Mix(key + i·Golden) is the i-th number of a key's stream.
const Golden = 0x9e3779b97f4a7c15

// Mix is SplitMix64's output function.
func Mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Uniform turns random bits into a number in [0, 1).
func Uniform(bits uint64) float64 { return float64(int64(bits>>11)) / (1 << 53) }

// Sqrt is math.Sqrt for float32.
func Sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }
