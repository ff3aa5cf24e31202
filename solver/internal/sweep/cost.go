package sweep

import (
	"math"

	"github.com/simrank/simrank/solver/internal/sparse"
)

// DepthFor is the first step whose weight cᵗ is at most remainder, and at least 2.
func DepthFor(decay, remainder float64) int {
	return max(2, int(math.Ceil(math.Log(remainder)/math.Log(decay))))
}

// Cost is the work for one source, in the unit of one sparse vector entry read or written.
func Cost(w *sparse.Transition, depth int) float64 {
	passes := float64(depth)
	for last := depth; last > 0; last -= KeptLevels {
		passes += float64(max(0, last-2))
	}
	return passes * passCost(w)
}

// FitCost is the work of Fit for one node.
func FitCost(w *sparse.Transition, depth int) float64 { return float64(depth-2) * passCost(w) }

func passCost(w *sparse.Transition) float64 {
	return (0.4*float64(len(w.In.Col)) + 3*float64(w.Nodes())) / Lanes
}

// AffordableDepth is the greatest depth, up to the one that float32 can still
// notice, at which so many sources take no more than work. It may be 0.
func AffordableDepth(w *sparse.Transition, decay float64, sources int, work float64) int {
	depth := DepthFor(decay, 1e-7)
	for depth > 0 && Cost(w, depth)*float64(sources) > work {
		depth--
	}
	return depth
}
