package pipeline

import (
	"fmt"
	"math"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/pipeline/internal/machine"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// baseMemory stands for the runtime, and the buffers of the source and the sink.
const baseMemory = 32 << 20

// UsableMemory is the bytes that a run may take: the least of MemoryLimit, the
// container's limit and the machine's memory. Give it to the garbage collector too.
func (o *Options) UsableMemory() int64 { return o.memoryLimit().Bytes }

func (o *Options) memoryLimit() machine.Limit {
	return machine.Memory().Lower(o.MemoryLimit, "--memory-limit")
}

// programMemory is the pages of the binary itself. The system can drop them, so they
// refuse no graph, but a search that may choose its size leaves room for them.
const programMemory = 40 << 20

// footprint is the process's size with so many live bytes, and the garbage between collections.
func footprint(live int64) int64 { return baseMemory + live + live/6 }

// checkMemory refuses a rebuild that no method would fit, and tells j how much room it has.
func (s *stage) checkMemory(j *job) error {
	graph := j.graph
	nodes, edges := graph.Manifest.Nodes, graph.Manifest.Edges
	held := s.set.Bytes() + snapshotBytes(graph) + s.builder.warmBytes(nodes) + recommendBytes(graph, s.opts.Workers)
	if need := footprint(held + solverBytes(s.opts, nodes, edges)); need > s.limit.Bytes {
		return s.tooLarge("the graph", nodes, edges, need)
	}
	j.spare = (s.limit.Bytes-baseMemory-programMemory)/7*6 - held // the inverse of footprint
	return nil
}

// room is how a rebuild divides the memory that the solver may use.
type room struct {
	spare int64
	// mends says that the earlier graph and both tables fit, beside the least that the solver needs.
	mends bool
	// overlaps says that the factors stay in memory while the plan is made.
	overlaps bool
	// solvesBeside says that the solve runs while the lists are mended, which takes no factors.
	solvesBeside bool
}

func (b *builder) divide(j *job, s *schema.Snapshot) room {
	const (
		// Larger factors are written and freed first. The time that it costs is small beside the lists'.
		overlappedFactors = 64 << 20
		// An entry is in the earlier table, the one being mended and the result, and has a copy for the next rebuild.
		bytesPerEntry, bytesPerEdge = 4 * 8, 24
		// With room for so many times the factors, the solve takes none that the search would miss.
		ampleRoom = 16
	)
	m, r := &s.Manifest, room{spare: j.spare}
	entries := listedNodes(s) * min(int64(m.Config.TopK), m.Nodes)
	extra := r.spare - solverBytes(b.opts, m.Nodes, m.Edges)
	r.mends = b.opts.mends() && (b.earlier != nil || !j.last) && entries < math.MaxInt32 && bytesPerEntry*entries+bytesPerEdge*m.Edges <= extra
	if r.mends {
		r.spare -= bytesPerEntry * entries
	}
	factors := 4 * m.Nodes * min(int64(m.Config.Rank+m.Config.Oversample), m.Nodes)
	r.overlaps = !j.last || r.mends || m.Config.Scoring != setting.ScoringRefined || factors <= min(overlappedFactors, extra/32)
	if r.overlaps {
		r.spare -= factors
	}
	r.solvesBeside = r.mends && b.earlier != nil && b.opts.Workers != 1 && factors <= extra/ampleRoom
	if r.solvesBeside {
		r.spare -= factors // the solve holds two such matrices
	}
	return r
}

func (r room) forPlan(g *solver.Graph) int64 { return max(r.spare-g.Bytes(), 1) }

func listedNodes(s *schema.Snapshot) (count int64) {
	side := s.Manifest.Config.Side
	if side == setting.SideBoth {
		return s.Manifest.Nodes
	}
	for _, own := range s.Nodes.Sides {
		if own.String() == side {
			count++
		}
	}
	return count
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
	return s.tooLarge("the graph so far", nodes, edges, footprint(live+solverBytes(s.opts, nodes, edges)))
}

func (s *stage) tooLarge(what string, nodes, edges, need int64) error {
	return schema.DataErrorf("%s, of %d nodes and %d edges, needs about %s of memory at --rank %d, but %s is %s: "+
		"give it more, lower --rank, or narrow the graph with --window or --filter",
		what, nodes, edges, size(need), s.opts.Config.Rank, s.limit.Origin, size(s.limit.Bytes))
}

func solverBytes(o *Options, nodes, edges int64) int64 {
	c, arcs := o.Config, edges
	if bothWays(c) {
		arcs *= 2
	}
	// Memory allows for the default oversampling.
	width := c.Rank + max(c.Oversample-DefaultConfig().Oversample, 0)
	bytes := solver.Memory(int(nodes), arcs, width, o.Workers)
	if c.Sketch == setting.SketchFresh { // it keeps U apart from the sketch
		bytes += 4 * nodes * min(int64(c.Rank+c.Oversample), nodes)
	}
	return bytes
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
