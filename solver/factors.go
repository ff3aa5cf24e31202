package solver

import (
	"fmt"
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
)

// Factors is the approximation S ≈ I + U·diag(D)·Uᵀ.
type Factors struct {
	U []float32 // one row of len(D) values for each node
	D []float64 // falling; may be negative
}

// Score estimates the SimRank of two nodes from the factors alone, in O(r): it is
// 1 if a = b, and otherwise Σ U[a,i]·D[i]·U[b,i]. It panics if a node has no row.
func (f Factors) Score(a, b int32) float64 {
	if a == b {
		return 1
	}
	var score float64
	rowA, rowB := f.nodeRow(a), f.nodeRow(b)
	for i, d := range f.D {
		score += float64(rowA[i]) * d * float64(rowB[i])
	}
	return score
}

// OneStepScore is the paper's query form, which applies one exact iteration to the
// factors: the entry (a, b) of I + c·offdiag(Wᵀ(I + UDUᵀ)W). It is much closer than
// Score, and costs O(r) for each in-edge of a and b. g and decay are those of the solve.
func (f Factors) OneStepScore(g *Graph, decay float64, a, b int32) float64 {
	if a == b {
		return 1
	}
	fromA, sharesA := g.w.In.Row(g.w.Inner[a])
	fromB, sharesB := g.w.In.Row(g.w.Inner[b])
	var score float64
	for i, from := range fromA {
		if j, common := slices.BinarySearch(fromB, from); common {
			score += float64(sharesA[i]) * float64(sharesB[j])
		}
	}
	meanA, meanB := f.meanRow(g, fromA, sharesA), f.meanRow(g, fromB, sharesB)
	for i, d := range f.D {
		score += meanA[i] * d * meanB[i]
	}
	return decay * score
}

// meanRow is the weighted mean of the rows of some nodes, given in g's own numbering.
func (f Factors) meanRow(g *Graph, nodes []int32, shares []float32) []float64 {
	mean := make([]float64, len(f.D))
	for k, node := range nodes {
		for i, v := range f.nodeRow(g.w.Outer[node]) {
			mean[i] += float64(shares[k]) * float64(v)
		}
	}
	return mean
}

func (f Factors) nodeRow(node int32) []float32 {
	return f.U[int(node)*len(f.D):][:len(f.D)]
}

// validate rejects factors that no solve on this many nodes can have produced.
func (f Factors) validate(nodes int) error {
	if len(f.U) != nodes*len(f.D) {
		return fmt.Errorf("solver: U has %d values, want %d for each of %d nodes", len(f.U), len(f.D), nodes)
	}
	for i, d := range f.D {
		if math.IsNaN(d) || math.IsInf(d, 0) {
			return fmt.Errorf("solver: D[%d] is %v, want a finite number", i, d)
		}
	}
	if squares := kernel.Dot(f.U, f.U); squares-squares == 0 {
		return nil // the quick way to see that all are finite
	}
	for i, v := range f.U {
		if v-v != 0 {
			return fmt.Errorf("solver: the row of U for node %d has %v, want finite numbers", i/len(f.D), v)
		}
	}
	return nil
}
