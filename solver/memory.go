package solver

import (
	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sweep"
)

// Memory estimates the peak bytes that NewGraph, Solve, NewPlan, Audit and Lists
// hold, one after the other. arcs counts an undirected edge twice. A graph on
// which the precision is unusually hard to reach may take up to 1 GiB more.
func Memory(nodes int, arcs int64, rank, workers int) int64 {
	const (
		value        = 4
		perArc       = 3 * 8 // a column and a value: in W, its transpose and the first step of a trail
		perNode      = 64
		solverBlocks = 2
		typicalTrail = 64 // entries, beyond the first step
		perWorker    = 48 // a query's dense vectors, for each node
	)
	n, rank := int64(nodes), min(rank, nodes)
	factors := value * int64(kernel.Width(rank))
	solve := solverBlocks * value * int64(kernel.Width(rank+10))
	neighbors := 2*factors + 8*typicalTrail + value*sweep.Lanes*(sweep.KeptLevels-2) + perWorker*int64(parallel.Workers(workers))
	return arcs*perArc + n*(perNode+factors+max(solve, neighbors))
}
