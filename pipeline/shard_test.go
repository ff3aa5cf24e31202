package pipeline_test

import (
	"context"
	"reflect"
	"slices"
	"testing"

	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
)

func shards(n int) change { return func(o *pipeline.Options) { o.Shards = n } }

func shard(t *testing.T, want pipeline.Outcome, sink *memorySink, indexes ...int) {
	t.Helper()
	for _, index := range indexes {
		if got, err := pipeline.Shard(t.Context(), sink, index, pipeline.Runtime{Workers: 1}); err != nil || got.Outcome != want {
			t.Fatalf("shard %d gave the outcome %v and the error %v", index, got.Outcome, err)
		}
	}
}

func commit(t *testing.T, want pipeline.Outcome, sink *memorySink) {
	t.Helper()
	var heard *schema.Manifest
	got, err := pipeline.Commit(t.Context(), sink, pipeline.Runtime{AfterCommit: func(_ context.Context, m *schema.Manifest) error {
		heard = m
		return nil
	}})
	if err != nil || got.Outcome != want || heard.Generation != sink.latest().Manifest.Generation {
		t.Fatalf("commit gave the outcome %v and the error %v", got.Outcome, err)
	}
}

func TestShardedEqualsUnsharded(t *testing.T) {
	log := randomLog(400, 2000)
	for name, c := range map[string]struct {
		lines  []string
		change change
	}{
		"default":                 {log, func(*pipeline.Options) {}},
		"bipartite":               {log, func(o *pipeline.Options) { o.Config.Graph, o.Config.Side, o.Config.Evidence = "bipartite", "dst", true }},
		"no lists":                {log, func(o *pipeline.Options) { o.Config.TopK = 0 }},
		"fewer nodes than shards": {[]string{"a a", "a b"}, func(*pipeline.Options) {}},
		"no nodes":                {[]string{"-a b"}, func(*pipeline.Options) {}},
	} {
		t.Run(name, func(t *testing.T) {
			want, sink := run(t, pipeline.Published, topic(c.lines...), &memorySink{}, pipeline.ModeOnce, c.change), &memorySink{}
			if run(t, pipeline.Staged, topic(c.lines...), sink, pipeline.ModeOnce, c.change, shards(3)) != nil {
				t.Fatal("staging published")
			}
			shard(t, pipeline.Staged, sink, 2, 0, 1, 0)
			commit(t, pipeline.Published, sink)
			got := sink.latest()
			if !slices.Equal(got.rows(), want.rows()) || !reflect.DeepEqual(got.Manifest.Quality, want.Manifest.Quality) {
				t.Errorf("got %d rows and %+v, want %d and %+v", len(got.rows()), got.Manifest.Quality, len(want.rows()), want.Manifest.Quality)
			}
			shard(t, pipeline.Unchanged, sink, 1)
			commit(t, pipeline.Unchanged, sink)
			run(t, pipeline.Unchanged, topic(c.lines...), sink, pipeline.ModeOnce, c.change, shards(3))
		})
	}
}

func TestShardAndCommitRefuse(t *testing.T) {
	sink, log := &memorySink{}, randomLog(200, 800)
	failedShard := func(index int) error {
		_, err := pipeline.Shard(t.Context(), sink, index, pipeline.Runtime{})
		return err
	}
	failedCommit := func() error {
		_, err := pipeline.Commit(t.Context(), sink, pipeline.Runtime{})
		return err
	}
	expectError(t, failedShard(0), schema.ErrData, "--shards")
	expectError(t, failedCommit(), schema.ErrData, "--shards")

	run(t, pipeline.Staged, file(log...), sink, pipeline.ModeReplace, shards(2))
	expectError(t, failedShard(2), schema.ErrUsage, "from 0 to 1")
	expectError(t, failedCommit(), schema.ErrData, "missing")
	sink.plan[len(sink.plan)/2]++
	expectError(t, failedShard(0), schema.ErrData, "stage it again")

	run(t, pipeline.Staged, file(log...), sink, pipeline.ModeReplace, shards(1), imprecise, floor)
	shard(t, pipeline.Staged, sink, 0)
	for range 2 {
		expectError(t, failedCommit(), schema.ErrData, "--min-precision")
	}
}

func TestStepOvertakenByTheCommitIsHarmless(t *testing.T) {
	for _, operation := range []string{"plan", "neighbors", "commit"} {
		sink := &memorySink{}
		run(t, pipeline.Staged, file("a b", "a c"), sink, pipeline.ModeReplace, shards(1))
		shard(t, pipeline.Staged, sink, 0)
		sink.before = func(_ context.Context, next string) error {
			if next == operation {
				sink.before = nil
				commit(t, pipeline.Published, sink)
			}
			return nil
		}
		if operation == "commit" {
			commit(t, pipeline.Unchanged, sink)
		} else {
			shard(t, pipeline.Unchanged, sink, 0)
		}
	}
}
