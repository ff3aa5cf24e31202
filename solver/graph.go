package solver

import (
	"fmt"
	"math"
	"sync"

	"github.com/simrank/simrank/solver/internal/sparse"
)

// Edges lists a graph's edges: Src[i] refers to Dst[i]. Their order has no
// effect on any result.
type Edges struct {
	Src, Dst []int32
	// Weight is nil for an unweighted graph. An edge of weight 0 is left out.
	Weight []float64
	// Undirected makes each edge count in both directions; list it once.
	Undirected bool
	// Damping, from 0 to 1, multiplies the weight of an edge a → v by the number of a's
	// out-edges to the power -Damping. A node that refers to everything then says little.
	Damping float64
}

// Graph is the transition matrix W: the adjacency matrix with each non-empty
// column scaled to sum to 1. It is immutable and safe for concurrent use.
type Graph struct {
	w        *sparse.Transition
	strength *[]float64 // in the caller's numbering; a pointer keeps Graph comparable
}

// NewGraph builds the graph on the nodes 0 to nodes-1. Parallel edges add up.
func NewGraph(nodes int, edges Edges) (*Graph, error) {
	if err := checkEdges(nodes, edges); err != nil {
		return nil, err
	}
	var strength []float64
	var summing sync.WaitGroup
	summing.Go(func() { strength = inWeights(nodes, edges) })
	w := sparse.NewTransition(nodes, edges.Src, edges.Dst, edges.Weight, edges.Undirected)
	summing.Wait()
	if edges.Damping > 0 {
		for v, kept := range w.Damp(edges.Damping) {
			strength[w.Outer[v]] *= float64(kept)
		}
	}
	return &Graph{w, &strength}, nil
}

func inWeights(nodes int, edges Edges) []float64 {
	sums := make([]float64, nodes)
	for i, v := range edges.Dst {
		weight := 1.0
		if edges.Weight != nil {
			weight = edges.Weight[i]
		}
		sums[v] += weight
		if a := edges.Src[i]; edges.Undirected && a != v {
			sums[a] += weight
		}
	}
	return sums
}

func checkEdges(nodes int, edges Edges) error {
	if nodes < 0 || nodes > math.MaxInt32 {
		return fmt.Errorf("solver: %d nodes, want 0 to %d", nodes, math.MaxInt32)
	}
	if !(edges.Damping >= 0 && edges.Damping <= 1) {
		return fmt.Errorf("solver: Damping is %v, want 0 to 1", edges.Damping)
	}
	if len(edges.Dst) != len(edges.Src) || edges.Weight != nil && len(edges.Weight) != len(edges.Src) {
		return fmt.Errorf("solver: %d sources, %d destinations and %d weights, want one of each per edge",
			len(edges.Src), len(edges.Dst), len(edges.Weight))
	}
	for i, src := range edges.Src {
		if dst := edges.Dst[i]; min(src, dst) < 0 || int(max(src, dst)) >= nodes {
			return fmt.Errorf("solver: edge %d is %d -> %d, want nodes from 0 to %d", i, src, dst, nodes-1)
		}
	}
	for i, w := range edges.Weight {
		if !(w >= 0) || math.IsInf(w, 0) {
			return fmt.Errorf("solver: edge %d has weight %v, want a finite one that is not negative", i, w)
		}
	}
	return nil
}

// Nodes is the number of nodes.
func (g *Graph) Nodes() int { return g.w.Nodes() }

// Strength is the sum of the damped weights of a node's in-edges.
func (g *Graph) Strength(node int32) float64 { return (*g.strength)[node] }
