package pipeline

import (
	"fmt"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// baseMemory stands for the runtime, and the buffers of the source and the sink.
const baseMemory = 32 << 20

// footprint is the process's size with so many live bytes, and the garbage between collections.
func footprint(live int64) int64 { return baseMemory + live + live/6 }

// checkMemory refuses a rebuild that would not fit.
func (s *stage) checkMemory(graph *schema.Snapshot) error {
	nodes, edges := graph.Manifest.Nodes, graph.Manifest.Edges
	need := footprint(s.set.Bytes() + snapshotBytes(graph) + s.builder.warmBytes(nodes) + s.solverBytes(nodes, edges) + recommendBytes(graph, s.opts.Workers))
	if need <= s.limit.Bytes {
		return nil
	}
	return s.tooLarge("the graph", nodes, edges, need)
}

// checkLiveMemory stops the ingest of a graph that cannot even be held and
// sorted, before the system kills the process without a word.
func (s *stage) checkLiveMemory() error {
	const perSorted = 24 // a snapshot's edge, history and sorting space
	nodes, edges := s.set.Size()
	live := s.set.Bytes() + perSorted*edges
	if live < baseMemory || footprint(live) <= s.limit.Bytes {
		return nil
	}
	return s.tooLarge("the graph so far", nodes, edges, footprint(live+s.solverBytes(nodes, edges)))
}

func (s *stage) tooLarge(what string, nodes, edges, need int64) error {
	return schema.DataErrorf("%s, of %d nodes and %d edges, needs about %s of memory at --rank %d, but %s is %s: "+
		"give it more, lower --rank, or narrow the graph with --window or --filter",
		what, nodes, edges, size(need), s.opts.Config.Rank, s.limit.Origin, size(s.limit.Bytes))
}

func (s *stage) solverBytes(nodes, edges int64) int64 {
	c, arcs := s.opts.Config, edges
	if bothWays(c) {
		arcs *= 2
	}
	// Memory allows for the default oversampling.
	width := c.Rank + max(c.Oversample-DefaultConfig().Oversample, 0)
	return solver.Memory(int(nodes), arcs, width, s.opts.Workers)
}

func snapshotBytes(s *schema.Snapshot) int64 {
	const stringHeader = 16
	bytes := 8*len(s.Edges.Src) + 8*len(s.Edges.Weight) + len(s.History) + len(s.Nodes.Sides)
	for _, name := range s.Nodes.Names {
		bytes += stringHeader + len(name)
	}
	return int64(bytes)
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
