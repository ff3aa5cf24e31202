package solver

import (
	"context"
	"fmt"
	"slices"

	"github.com/simrank/simrank/solver/internal/exact"
)

// maxExactNodes keeps Exact within about 6 GB.
const maxExactNodes = 20_000

// Exact returns the SimRank of every pair, each within tolerance, by the dense
// iteration S = I + c·offdiag(WᵀSW). It needs 16n² bytes, and so refuses a graph of
// more than 20,000 nodes.
func Exact(ctx context.Context, g *Graph, decay, tolerance float64) ([][]float64, error) {
	if err := validateDecay(decay); err != nil {
		return nil, err
	}
	if !(tolerance > 0) {
		return nil, fmt.Errorf("solver: tolerance %v, want more than 0", tolerance)
	}
	if g.Nodes() > maxExactNodes {
		return nil, fmt.Errorf("solver: %d nodes are too many for Exact, which takes %d; use Solve", g.Nodes(), maxExactNodes)
	}
	s, err := exact.Iterate(ctx, g.w, decay, tolerance)
	if len(s) == 0 {
		return nil, err
	}
	return slices.Collect(slices.Chunk(s, g.Nodes())), nil
}
