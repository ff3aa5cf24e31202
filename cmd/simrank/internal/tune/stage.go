package tune

import (
	"context"
	"iter"
	"math"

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

// memorySink keeps one generation's graph.
type memorySink struct{ graph schema.Snapshot }

func (*memorySink) Latest(context.Context) (*schema.Snapshot, error)                  { return nil, nil }
func (*memorySink) Commit(context.Context, schema.Draft, int, *schema.Manifest) error { return nil }
func (*memorySink) Discard(context.Context, schema.Draft) error                       { return nil }

func (s *memorySink) Begin(_ context.Context, graph *schema.Snapshot, _ []schema.Rejected) (schema.Draft, error) {
	s.graph = *graph
	return schema.Draft{Generation: 1}, nil
}

func (*memorySink) WriteNeighbors(context.Context, schema.Draft, int, schema.Nodes, iter.Seq2[schema.Lists, error]) error {
	return nil
}

// joined makes one of the runs of lists, which start at node 0.
func joined(runs iter.Seq2[solver.Lists, error]) (*solver.Lists, error) {
	all := &solver.Lists{Start: []int32{0}}
	for run, err := range runs {
		if err != nil {
			return all, err
		}
		first, end := run.Start[0], run.Start[len(run.Start)-1]
		for _, at := range run.Start[1:] {
			all.Start = append(all.Start, int32(len(all.Scores))+at-first)
		}
		all.Neighbors, all.Scores = append(all.Neighbors, run.Neighbors[first:end]...), append(all.Scores, run.Scores[first:end]...)
	}
	return all, nil
}
