package solver

import (
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/lowrank"
	"github.com/simrank/simrank/solver/internal/parallel"
)

// Memory estimates the least bytes in which NewGraph, Solve, NewPlan, Audit and Lists
// can run, one after the other. arcs counts an undirected edge twice. Unless
// NeighborOptions.Memory holds it back, a plan takes more where that makes it faster.
func Memory(nodes int, arcs int64, rank, workers int) int64 {
	const (
		perArc     = 16 // a column and a value, in W and in its transpose
		perNode    = 32 // the starts of both rows, both numberings and the strength
		oversample = 10
		perWorker  = 8 // the walks that estimate d
	)
	n := int64(nodes)
	factors := 4 * n * int64(kernel.Width(min(rank+oversample, nodes)))
	lists := factors + n*(leanestPlan+perWorker*int64(parallel.Workers(workers)))
	return arcs*perArc + n*perNode + max(lowrank.Memory(nodes, rank, oversample, false), lists)
}

// Bytes is the memory that g holds.
func (g *Graph) Bytes() int64 {
	w := g.w
	bytes := 8*len(w.In.Start) + 12*len(w.In.Col) + 16*g.Nodes()
	if !w.Symmetric() {
		bytes += 8*len(w.Out.Start) + 4*len(w.Out.Col)
	}
	return int64(bytes)
}
