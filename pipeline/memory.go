package pipeline

import (
	"fmt"

	"github.com/simrank/simrank/pipeline/internal/machine"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// baseMemory stands for the runtime, and the buffers of the source and the sink.
const baseMemory = 32 << 20

// checkMemory refuses a rebuild that would not fit beside held bytes.
func checkMemory(limit machine.Limit, graph *schema.Snapshot, held int64, opts *Options) error {
	c, nodes, edges := opts.Config, len(graph.Nodes.Names), int64(len(graph.Edges.Src))
	arcs := edges
	if bothWays(c) {
		arcs *= 2
	}
	// Memory allows for the default oversampling.
	width := c.Rank + max(c.Oversample-DefaultConfig().Oversample, 0)
	need := baseMemory + held + snapshotBytes(graph) + solver.Memory(nodes, arcs, width, opts.Workers)
	if need <= limit.Bytes {
		return nil
	}
	return schema.DataErrorf("a graph of %d nodes and %d edges needs about %s of memory at --rank %d, but %s is %s: "+
		"give it more, lower --rank, or narrow the graph with --window or --filter",
		nodes, edges, size(need), c.Rank, limit.Origin, size(limit.Bytes))
}

func snapshotBytes(s *schema.Snapshot) int64 {
	const stringHeader = 16
	bytes := 8*len(s.Edges.Src) + 8*len(s.Edges.Weight) + len(s.History) + len(s.Nodes.Sides)
	for _, name := range s.Nodes.Names {
		bytes += stringHeader + len(name)
	}
	return int64(bytes)
}

// checkLiveMemory stops the ingest of a graph that cannot even be held, before
// the system kills the process without a word.
func (s *stage) checkLiveMemory() error {
	const perSorted = 24 // a snapshot's edge, history and sorting space
	nodes, edges := s.set.Size()
	live := s.set.Bytes() + perSorted*edges
	if live < baseMemory || baseMemory+live <= s.limit.Bytes {
		return nil
	}
	return schema.DataErrorf("the graph so far, of about %d nodes and %d edges, needs about %s of memory before any solve, but %s is %s: "+
		"give it more, or narrow the graph with --window or --filter",
		nodes, edges, size(baseMemory+live), s.limit.Origin, size(s.limit.Bytes))
}

func size(bytes int64) string {
	switch {
	case bytes >= 1<<30:
		return fmt.Sprintf("%.1f GiB", float64(bytes)/(1<<30))
	case bytes >= 1<<20:
		return fmt.Sprintf("%.0f MiB", float64(bytes)/(1<<20))
	}
	return fmt.Sprintf("%d bytes", bytes)
}
