package tune

import (
	"context"
	"io"
	"iter"
	"math"
	"strconv"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// Graph is a graph to hold edges out of.
type Graph struct {
	*schema.Snapshot
	byRow bool // its times are only the places of its rows in the files
}

// Read returns the graph that `simrank compute` would build from a source.
func Read(ctx context.Context, source pipeline.Source, opts pipeline.Options) (*Graph, error) {
	given := opts.Config
	c := &opts.Config
	c.TopK, c.Recommend, c.Rank, c.Oversample, c.Tolerance = 0, 0, 1, 0, math.MaxFloat32 // the least solve there is
	var sink memorySink
	numbered := &rowNumbers{Source: source}
	if _, err := pipeline.Run(ctx, numbered, &sink, opts); err != nil {
		return nil, err
	}
	sink.graph.Manifest.Config = given
	return &Graph{&sink.graph, !numbered.timed}, nil
}

// trialPrecision is enough to compare settings, and far cheaper than the default.
const trialPrecision = 0.9

// simRank returns the lists that the stage publishes for the training edges.
func (t *trial) simRank(ctx context.Context, c schema.Config) (*solver.Lists, error) {
	opts := pipeline.Options{Config: c, Mode: pipeline.ModeReplace, MemoryLimit: t.MemoryLimit}
	opts.Workers = t.Workers
	c.IDType, c.Repeats, c.WindowSeconds, c.Weighted = setting.Int64IDs, setting.RepeatsLast, 0, t.edges.Weight != nil
	c.Recommend, c.Precision, c.MinPrecision = 0, trialPrecision, 0
	if c.Graph == setting.Bipartite {
		c.Side = setting.SideDst
	}
	opts.Config = c
	var sink memorySink
	if _, err := pipeline.Run(ctx, &edgeSource{edges: t.edges}, &sink, opts); err != nil {
		return nil, err
	}
	return renumbered(&sink.lists, sink.graph.Nodes, t.nodes)
}

// renumbered gives each node the number that is its name.
func renumbered(lists *solver.Lists, nodes schema.Nodes, count int) (*solver.Lists, error) {
	numbers, start := make([]int32, len(nodes.Names)), make([]int32, count+1)
	for i, name := range nodes.Names {
		number, err := strconv.Atoi(name)
		if err != nil {
			return nil, err
		}
		numbers[i], start[number+1] = int32(number), lists.Start[i+1]-lists.Start[i]
	}
	for i := range count {
		start[i+1] += start[i]
	}
	for i, neighbor := range lists.Neighbors {
		lists.Neighbors[i] = numbers[neighbor]
	}
	lists.Start = start
	return lists, nil
}

// edgeSource names each node by its number.
type edgeSource struct {
	edges schema.Edges
	next  int
}

func (*edgeSource) Open(context.Context, []schema.Offset) error      { return nil }
func (*edgeSource) Committed(context.Context, []schema.Offset) error { return nil }

func (s *edgeSource) Next(context.Context) (schema.Batch, error) {
	const batchSize = 1 << 14
	if s.next == len(s.edges.Src) {
		return schema.Batch{}, io.EOF
	}
	events, e := schema.NewEventBuilder(), schema.Event{Time: schema.NoTime, LogTime: schema.NoTime}
	for end := min(s.next+batchSize, len(s.edges.Src)); s.next < end; s.next++ {
		e.Src, e.Dst = strconv.AppendInt(e.Src[:0], int64(s.edges.Src[s.next]), 10), strconv.AppendInt(e.Dst[:0], int64(s.edges.Dst[s.next]), 10)
		e.Weight = weightOf(s.edges, s.next)
		events.Append(&e)
	}
	return schema.Batch{Events: events.Finish()}, nil
}

// memorySink keeps one generation's graph and neighbours.
type memorySink struct {
	graph schema.Snapshot
	lists solver.Lists
}

func (*memorySink) Latest(context.Context) (*schema.Snapshot, error)                  { return nil, nil }
func (*memorySink) Commit(context.Context, schema.Draft, int, *schema.Manifest) error { return nil }
func (*memorySink) Discard(context.Context, schema.Draft) error                       { return nil }

func (s *memorySink) Begin(_ context.Context, graph *schema.Snapshot, _ []schema.Rejected) (schema.Draft, error) {
	s.graph = *graph
	return schema.Draft{Generation: 1}, nil
}

func (s *memorySink) WriteNeighbors(_ context.Context, _ schema.Draft, _ int, _ schema.Nodes, runs iter.Seq2[schema.Lists, error]) error {
	lists, err := joined(runs)
	s.lists = *lists
	return err
}

// joined makes one of the runs of lists, which start at node 0.
func joined[L schema.Lists | solver.Lists](runs iter.Seq2[L, error]) (*solver.Lists, error) {
	all := &solver.Lists{Start: []int32{0}}
	for next, err := range runs {
		if err != nil {
			return all, err
		}
		run := solver.Lists(next)
		first, end := run.Start[0], run.Start[len(run.Start)-1]
		for _, at := range run.Start[1:] {
			all.Start = append(all.Start, int32(len(all.Scores))+at-first)
		}
		all.Neighbors, all.Scores = append(all.Neighbors, run.Neighbors[first:end]...), append(all.Scores, run.Scores[first:end]...)
	}
	return all, nil
}
