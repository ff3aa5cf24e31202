package pipeline

import (
	"context"
	"slices"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// PhaseMend takes the place of the pilot, the audit and the search when most lists are carried over.
const PhaseMend = "mend"

// MendingSink is a Sink that can read lists back, so that the first rebuild of a process need not recompute them all.
type MendingSink interface {
	Sink
	// Neighbors returns a committed generation's whole table. nodes are that generation's.
	Neighbors(ctx context.Context, generation int64, nodes schema.Nodes) (schema.Lists, error)
}

// earlierLists is what a rebuild needs of the latest generation to mend its lists.
type earlierLists struct {
	nodes schema.Nodes
	// A process that built the generation has graph, table and kept. Another has edges.
	graph *solver.Graph
	table *schema.Lists
	kept  *solver.Kept // or nil
	edges schema.Edges

	change *solver.Change // once compared, in place of graph and edges
}

// listSettings is the part of c that the lists depend on.
func listSettings(c schema.Config) schema.Config {
	return schema.Config{
		Graph: c.Graph, Side: c.Side, IDType: c.IDType, Decay: c.Decay, Damping: c.Damping, Popularity: c.Popularity,
		TopK: c.TopK, MinScore: c.MinScore, MinDegree: c.MinDegree, Evidence: c.Evidence, Scoring: c.Scoring, Precision: c.Precision, Seed: c.Seed,
	}
}

// mends reports whether a rebuild under these options may start from earlier lists.
func (o *Options) mends() bool {
	return !o.Full && o.Config.TopK > 0 && o.Config.Scoring == setting.ScoringRefined
}

// storedLists is nil unless the stored generation's lists can be mended.
func (b *builder) storedLists(stored *schema.Snapshot) *earlierLists {
	_, readable := b.sink.(MendingSink)
	if !readable || b.opts.Cold || !b.opts.mends() || listSettings(stored.Manifest.Config) != listSettings(b.opts.Config) {
		return nil
	}
	return &earlierLists{nodes: stored.Nodes, edges: stored.Edges}
}

func isMended(m *schema.Manifest) bool { return m.Neighbors.Mended+m.Neighbors.Carried > 0 }

// carriesLists reports whether a generation has any list, of either table, from an earlier one.
func carriesLists(m *schema.Manifest) bool {
	return isMended(m) || m.Recommendations != nil && m.Recommendations.Recomputed < m.Recommendations.Lists
}

// buildGraph replaces the edges by their graph. It does nothing for a nil e.
func (e *earlierLists) buildGraph(c schema.Config) (err error) {
	if e != nil && e.graph == nil {
		e.graph, err = newGraph(e.nodes, e.edges, c)
		e.edges = schema.Edges{}
	}
	return err
}

// compare finds what changed on the way to g. It returns nil for a nil e.
func (e *earlierLists) compare(g *solver.Graph, nodes schema.Nodes, c schema.Config) (*earlierLists, error) {
	if e == nil {
		return nil, nil
	}
	now := slices.Repeat([]int32{-1}, len(e.nodes.Names))
	rulesOf(c).Match(e.nodes, nodes, func(from, to int) { now[from] = int32(to) })
	change, err := solver.Compare(e.graph, g, now)
	return &earlierLists{nodes: e.nodes, table: e.table, kept: e.kept, change: change}, err
}

// load completes what the solver needs. It returns nil for a nil e.
func (e *earlierLists) load(ctx context.Context, sink Sink, latest *schema.Manifest) (*solver.Earlier, error) {
	if e == nil {
		return nil, nil
	}
	earlier := &solver.Earlier{Change: e.change, Kept: e.kept, Turn: latest.Neighbors.RefreshTurn}
	if q := latest.Quality; q.PrecisionAtK != nil && q.PrecisionLow != nil && q.ScoreError != nil {
		earlier.Quality = solver.Quality{
			SampledNodes: q.SampledNodes, Precision: *q.PrecisionAtK, Low: *q.PrecisionLow, ScoreError: *q.ScoreError,
			Places: q.Places, Clustered: q.ClusteredMisses,
		}
	}
	if e.table != nil {
		earlier.Lists = solver.Lists(*e.table)
		return earlier, nil
	}
	table, err := sink.(MendingSink).Neighbors(ctx, latest.Generation, e.nodes)
	if err != nil {
		return nil, err
	}
	earlier.Lists = solver.Lists(table)
	return earlier, nil
}

// appendRun adds the lists of the next nodes to a table.
func appendRun(table *schema.Lists, run schema.Lists) {
	for _, end := range run.Start[1:] {
		table.Start = append(table.Start, int32(len(table.Scores))+end)
	}
	table.Neighbors, table.Scores = append(table.Neighbors, run.Neighbors...), append(table.Scores, run.Scores...)
}
