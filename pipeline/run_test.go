package pipeline_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
)

type change = func(*pipeline.Options)

func options(mode pipeline.Mode, changes ...change) pipeline.Options {
	opts := pipeline.Options{Config: pipeline.DefaultConfig(), Mode: mode}
	opts.Config.Rank = 8
	for _, c := range changes {
		c(&opts)
	}
	return opts
}

// run expects an outcome, and returns the latest generation.
func run(t *testing.T, want pipeline.Outcome, source pipeline.Source, sink *memorySink, mode pipeline.Mode, changes ...change) *generation {
	t.Helper()
	if got, err := pipeline.Run(t.Context(), source, sink, options(mode, changes...)); err != nil || got.Outcome != want {
		t.Fatalf("got the outcome %v and the error %v, want the outcome %v", got.Outcome, err, want)
	}
	return sink.latest()
}

// refused expects an error of a kind, which leaves the sink as it was.
func refused(t *testing.T, kind error, says string, source pipeline.Source, sink *memorySink, mode pipeline.Mode, changes ...change) {
	t.Helper()
	before := sink.latest()
	_, err := pipeline.Run(t.Context(), source, sink, options(mode, changes...))
	expectError(t, err, kind, says)
	if sink.latest() != before || len(sink.drafts) > 0 {
		t.Errorf("after %q the sink has a new generation, or %d drafts", err, len(sink.drafts))
	}
}

func expectError(t *testing.T, err, kind error, says string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), says) {
		t.Fatalf("got the error %v, want a %q that says %q", err, kind, says)
	}
}

// randomLog has adds and, one time in five, the removal of an earlier one.
func randomLog(nodes, events int) (lines []string) {
	r := rand.New(rand.NewPCG(1, 1))
	for len(lines) < events {
		line := fmt.Sprint(r.IntN(nodes), r.IntN(1+r.IntN(nodes)))
		if len(lines) > 0 && r.IntN(5) == 0 {
			line = "-" + strings.TrimPrefix(lines[r.IntN(len(lines))], "-")
		}
		lines = append(lines, line)
	}
	return lines
}

func finalEdges(log []string) (edges []string) {
	live := map[string]bool{}
	for _, line := range log {
		edge, removal := strings.CutPrefix(line, "-")
		live[edge] = !removal
	}
	for edge, is := range live {
		if is {
			edges = append(edges, edge)
		}
	}
	return edges
}

func sameGraph(a, b *generation) bool {
	return reflect.DeepEqual(a.Nodes, b.Nodes) && reflect.DeepEqual(a.Edges, b.Edges)
}

func TestScoresAndManifest(t *testing.T) {
	source := topic("u a", "u b", "v b", "v b")
	g := run(t, pipeline.Published, source, &memorySink{}, pipeline.ModeOnce)
	rows := g.rows()
	if len(rows) != 2 || rows[0].node != "a" || rows[0].neighbor != "b" || math.Abs(float64(rows[0].score)-0.6/2) > 1e-5 {
		t.Errorf("got the rows %v, want a and b at c/2", rows)
	}
	m := g.Manifest
	if m.Nodes != 4 || m.Edges != 3 || m.Events.Applied != 4 || m.Offsets[0].Offset != 4 || source.committed != 4 ||
		m.Solver.WarmStart || m.Solver.Rank != 4 || len(m.Phases) != 7 {
		t.Errorf("got the manifest %+v, and the source heard of offset %d", m, source.committed)
	}
}

func TestSettingsReachTheSolver(t *testing.T) {
	lines := []string{"1 1 1", "1 2 3", "2 2 1", "1 2 3"}
	for name, c := range map[string]struct {
		change func(*schema.Config)
		want   string
	}{
		"side":     {func(*schema.Config) {}, "dst:1 dst:2"},
		"sides":    {func(c *schema.Config) { c.Side = "both" }, "src:1 dst:1 src:2 dst:2"},
		"degree":   {func(c *schema.Config) { c.MinDegree = 2 }, "dst:1"},
		"score":    {func(c *schema.Config) { c.MinScore = 0.9 }, ""},
		"evidence": {func(c *schema.Config) { c.Evidence, c.MinScore = true, 0.3 }, ""},
		"no lists": {func(c *schema.Config) { c.TopK = 0 }, ""},
	} {
		g := run(t, pipeline.Published, file(lines...), &memorySink{}, pipeline.ModeReplace, func(o *pipeline.Options) {
			o.Config.Graph, o.Config.Side = "bipartite", "dst"
			c.change(&o.Config)
		})
		var listed []string
		for _, r := range g.rows() {
			listed = append(listed, r.node)
			if r.node[:3] != r.neighbor[:3] {
				t.Errorf("%s: %v crosses the sides", name, r)
			}
		}
		if got := strings.Join(listed, " "); got != c.want || len(g.parts) != 1 || len(g.Factors.U) == 0 {
			t.Errorf("%s: got lists for %q in %d parts, want %q", name, got, len(g.parts), c.want)
		}
	}
	for _, c := range []struct {
		weighted bool
		repeats  string
		share    float64 // of u in b's in-edges
	}{{false, "last", 1. / 2}, {true, "last", 3. / 4}, {false, "sum", 2. / 3}, {true, "sum", 6. / 7}} {
		lines := []string{"u a", "u b", "v b", "u b"}
		if c.weighted {
			lines[1], lines[3] = "u b 3", "u b 3"
		}
		g := run(t, pipeline.Published, file(lines...), &memorySink{}, pipeline.ModeReplace, func(o *pipeline.Options) {
			o.Config.Weighted, o.Config.Repeats = c.weighted, c.repeats
		})
		if got := float64(g.rows()[0].score); math.Abs(got-0.6*c.share) > 1e-5 {
			t.Errorf("%+v: got the score %v", c, got)
		}
	}
}

func TestRestartsBetweenWavesEndWithTheFinalGraph(t *testing.T) {
	log, sink := randomLog(60, 600), &memorySink{}
	var streamed *generation
	for end := 150; end <= len(log); end += 150 {
		streamed = run(t, pipeline.Published, topic(log[:end]...), sink, pipeline.ModeOnce)
		if m := streamed.Manifest; m.Events.Applied != int64(end) || m.Solver.WarmStart != (end > 150) {
			t.Fatalf("after %d events the manifest is %+v", end, m)
		}
	}
	if computed := run(t, pipeline.Published, file(finalEdges(log)...), &memorySink{}, pipeline.ModeReplace); !sameGraph(streamed, computed) {
		t.Errorf("the stream ended with %v, the file with %v", streamed.Edges, computed.Edges)
	}
}

func TestWarmStartFollowsNames(t *testing.T) {
	for _, idType := range []string{"string", "int64"} {
		edges, sink := finalEdges(randomLog(200, 1500)), &memorySink{}
		ids := func(o *pipeline.Options) { o.Config.IDType = idType }
		cold := run(t, pipeline.Published, file(append(edges, "1000 1001")...), sink, pipeline.ModeReplace, ids)
		warm := run(t, pipeline.Published, file(edges...), sink, pipeline.ModeReplace, ids)
		if a, b := cold.Manifest.Solver, warm.Manifest.Solver; !b.WarmStart || b.Iterations*2 > a.Iterations {
			t.Errorf("%s: cold %+v, warm %+v", idType, a, b)
		}
		if run(t, pipeline.Published, file("7000 7001"), sink, pipeline.ModeReplace, ids).Manifest.Solver.WarmStart {
			t.Errorf("%s: a graph without an old node claims a warm start", idType)
		}
	}
}

func TestWhatCountsAsNew(t *testing.T) {
	const once, replace, published, unchanged = pipeline.ModeOnce, pipeline.ModeReplace, pipeline.Published, pipeline.Unchanged
	sink, topK := &memorySink{}, func(o *pipeline.Options) { o.Config.TopK = 3 }
	cold := func(o *pipeline.Options) { o.Cold = true }
	if run(t, unchanged, topic(), sink, once) != nil {
		t.Error("an empty topic published")
	}
	run(t, published, topic("a b", "a c"), sink, once)
	run(t, unchanged, topic("a b", "a c"), sink, once)
	run(t, published, topic("a b", "a c"), sink, once, topK)
	if run(t, published, topic("a b", "a c"), sink, once, topK, cold).Manifest.Solver.WarmStart {
		t.Error("--cold started warm")
	}
	run(t, unchanged, topic("a b", "a c"), sink, once, topK, cold)
	run(t, published, topic("a b", "a c"), sink, once, topK, func(o *pipeline.Options) { o.Recover = true })
	log := []string{"a b", "a c", "-a b", "-a c", "x y"}
	if g := run(t, published, topic(log[:4]...), sink, once); g.Manifest.Nodes != 0 || len(g.parts) != 1 || len(g.rows()) != 0 {
		t.Errorf("an emptied graph gave %+v", g)
	}
	run(t, published, topic(log...), sink, once)

	sink = &memorySink{}
	run(t, published, file("a b", "a c"), sink, replace)
	run(t, unchanged, file("a c", "a b"), sink, replace)
	run(t, unchanged, file(), sink, pipeline.ModeAppend)
	if m := run(t, published, file("a b", "a d"), sink, replace).Manifest; m.Edges != 2 || m.Events.Applied != 2 {
		t.Errorf("replacing gave %+v", m)
	}
	if m := run(t, published, file("a e", "a f", "-a b"), sink, pipeline.ModeAppend).Manifest; m.Edges != 3 || m.Events.Applied != 5 {
		t.Errorf("appending gave %+v", m)
	}
	run(t, published, file("a b"), sink, replace, func(o *pipeline.Options) { o.Config.Graph = "bipartite" })
}

func TestStoredStateKeepsItsMeaning(t *testing.T) {
	log, sink := []string{"1 2", "1 3", "1 4", "1 5", "1 6"}, &memorySink{}
	window := func(seconds float64) change { return func(o *pipeline.Options) { o.Config.WindowSeconds = seconds } }
	run(t, pipeline.Published, topic(log...), sink, pipeline.ModeOnce)
	for says, c := range map[string]change{
		"with --graph undirected": func(o *pipeline.Options) { o.Config.Graph = "undirected" },
		"with --id-type int64":    func(o *pipeline.Options) { o.Config.IDType = "int64" },
		"with --repeats sum":      func(o *pipeline.Options) { o.Config.Repeats = "sum" },
		"with --weight":           func(o *pipeline.Options) { o.Config.Weighted = true },
	} {
		refused(t, schema.ErrData, says, topic(log...), sink, pipeline.ModeOnce, c)
		refused(t, schema.ErrData, says, file("1 7"), sink, pipeline.ModeAppend, c)
	}
	refused(t, schema.ErrData, "--append", file("1 7"), sink, pipeline.ModeReplace)
	for _, seconds := range []int64{4, 2} {
		if g := run(t, pipeline.Published, topic(log...), sink, pipeline.ModeOnce, window(float64(seconds))); g.Manifest.Edges != seconds {
			t.Errorf("a window of %d s kept %d edges", seconds, g.Manifest.Edges)
		}
	}
	refused(t, schema.ErrData, "--window 2s, and cannot be continued with --window 1d", topic(log...), sink, pipeline.ModeOnce, window(86400))
	refused(t, schema.ErrData, "no --window", topic(log...), sink, pipeline.ModeOnce)
	if m := run(t, pipeline.Published, file("-1 6"), sink, pipeline.ModeAppend, window(2)).Manifest; m.Edges != 1 || m.Offsets[0].Offset != 5 {
		t.Errorf("appending to a topic's graph gave %+v", m)
	}
	sink.latest().History = sink.latest().History[:5]
	refused(t, schema.ErrData, "--from-generation", topic(log...), sink, pipeline.ModeOnce, window(2))
}

func TestBadSettingsNameTheirFlag(t *testing.T) {
	for flag, c := range map[string]change{
		"--graph":  func(o *pipeline.Options) { o.Config.Graph = "" },
		"--side":   func(o *pipeline.Options) { o.Config.Side = "dst" },
		"--decay":  func(o *pipeline.Options) { o.Config.Decay = math.NaN() },
		"--top-k":  func(o *pipeline.Options) { o.Config.TopK = 1001 },
		"--window": func(o *pipeline.Options) { o.Config.WindowSeconds = -1 },
		"--every":  func(o *pipeline.Options) { o.Mode = pipeline.ModeFollow },
		"--shards": func(o *pipeline.Options) { o.Mode, o.EveryEvents, o.Shards = pipeline.ModeFollow, 1, 2 },
	} {
		refused(t, schema.ErrUsage, flag, topic(), &memorySink{}, pipeline.ModeOnce, c)
	}
}

func imprecise(o *pipeline.Options) { o.Config.Scoring, o.Config.Rank = "factors", 2 }
func floor(o *pipeline.Options)     { o.Config.MinPrecision = 0.95 }

func TestPrecisionMissIsLoggedAndFloorRefuses(t *testing.T) {
	log, sink := randomLog(200, 900), &memorySink{}
	var logged bytes.Buffer
	g := run(t, pipeline.Published, topic(log[:800]...), sink, pipeline.ModeOnce, imprecise, func(o *pipeline.Options) {
		o.Logger = slog.New(slog.NewTextHandler(&logged, nil))
	})
	if q := g.Manifest.Quality; *q.PrecisionAtK > 0.9 || !strings.Contains(logged.String(), "misses --precision") {
		t.Errorf("the precision is %v, and the log says %s", *q.PrecisionAtK, &logged)
	}
	refused(t, schema.ErrData, "--min-precision 0.95", topic(log...), sink, pipeline.ModeOnce, imprecise, floor)
	run(t, pipeline.Published, topic(log...), sink, pipeline.ModeOnce, floor)
}

func TestMemoryLimit(t *testing.T) {
	limit := func(bytes int64) change {
		return func(o *pipeline.Options) {
			o.MemoryLimit, o.Config.Rank = bytes, 2000
			o.Observers = []pipeline.Observer{{Progress: func(phase string, _, _ int64) {
				if phase == pipeline.PhaseSolve {
					t.Error("the solve began")
				}
			}}}
		}
	}
	refused(t, schema.ErrData, "but --memory-limit is 50 MiB", file(randomLog(3000, 5000)...), &memorySink{}, pipeline.ModeReplace, limit(50<<20))

	var long []string
	for i := range 60 {
		long = append(long, fmt.Sprint("a ", strings.Repeat("x", 1<<20), i))
	}
	refused(t, schema.ErrData, "the graph so far", file(long...), &memorySink{}, pipeline.ModeReplace, limit(50<<20))
	run(t, pipeline.Published, file("a b"), &memorySink{}, pipeline.ModeReplace, func(o *pipeline.Options) { o.MemoryLimit = 50 << 20 })
}

func TestBadEvents(t *testing.T) {
	good, bad := func(n int) []string { return slices.Repeat([]string{"a b"}, n) }, func(n int) []string { return slices.Repeat([]string{"!x"}, n) }
	sink := &memorySink{}
	refused(t, schema.ErrData, "(1 of 1)", topic("!x"), sink, pipeline.ModeOnce)
	refused(t, schema.ErrData, "topic t, partition 0, offset 1: no good", topic("a b", "!x", "!y"), sink, pipeline.ModeOnce)

	log := slices.Concat(bad(30), good(500))
	if g := run(t, pipeline.Published, topic(log...), sink, pipeline.ModeOnce); len(g.rejected) != 30 {
		t.Errorf("got %d rejected events", len(g.rejected))
	}
	log = append(log, "!y")
	if g := run(t, pipeline.Published, topic(log...), sink, pipeline.ModeOnce); len(g.rejected) != 1 || g.Manifest.Events.Rejected != 31 {
		t.Errorf("got %v, and the counts %+v", g.rejected, g.Manifest.Events)
	}
	refused(t, schema.ErrData, "(100 of 105)", topic(slices.Concat(log, bad(100), good(5))...), sink, pipeline.ModeOnce)
	refused(t, schema.ErrData, "(2 of 2)", file(bad(2)...), sink, pipeline.ModeAppend)
	run(t, pipeline.Published, topic(slices.Concat(log, bad(100), good(100))...), sink, pipeline.ModeOnce)
}

func TestPileOfBadEventsIsPublishedEarly(t *testing.T) {
	log, sink := slices.Repeat([]string{"a b", "a c", "!" + strings.Repeat("x", 1<<20)}, 80), &memorySink{}
	run(t, pipeline.Published, topic(log...), sink, pipeline.ModeOnce)
	var offsets []int64
	for _, g := range sink.generations {
		for _, r := range g.rejected {
			offsets = append(offsets, r.Offset)
		}
	}
	if len(sink.generations) != 2 || len(offsets) != 80 || len(slices.Compact(offsets)) != 80 || !slices.IsSorted(offsets) {
		t.Errorf("%d generations hold the offsets %v", len(sink.generations), offsets)
	}
	sink = &memorySink{}
	run(t, pipeline.Published, file(log...), sink, pipeline.ModeReplace)
	if len(sink.generations) != 1 {
		t.Errorf("a file made %d generations", len(sink.generations))
	}
}

func TestFailureOrInterruptionAtAnyStepLosesNothing(t *testing.T) {
	log, broken := randomLog(40, 200), errors.New("broken")
	sink := &memorySink{}
	first := run(t, pipeline.Published, topic(log[:100]...), sink, pipeline.ModeOnce)
	for _, failing := range []string{"begin", "neighbors", "commit"} {
		sink.before = func(_ context.Context, operation string) error {
			return map[string]error{failing: broken}[operation]
		}
		refused(t, broken, "broken", topic(log...), sink, pipeline.ModeOnce)
	}
	sink.before = nil
	for _, last := range []string{"graph", "solve", "pilot", "audit", "neighbors", "write"} {
		ctx, cancel := context.WithCancel(t.Context())
		opts := options(pipeline.ModeOnce)
		opts.Observers = []pipeline.Observer{{Progress: func(phase string, _, _ int64) {
			if phase == last {
				cancel()
			}
		}}}
		_, err := pipeline.Run(ctx, topic(log...), sink, opts)
		expectError(t, err, context.Canceled, "interrupted")
		cancel()
		if sink.latest() != first || len(sink.drafts) > 0 {
			t.Fatalf("stopping in %s left %d generations and %d drafts", last, len(sink.generations), len(sink.drafts))
		}
	}
	if g := run(t, pipeline.Published, topic(log...), sink, pipeline.ModeOnce); g.Manifest.Events.Applied != 200 || g.Manifest.Edges != int64(len(finalEdges(log))) {
		t.Errorf("got %+v", g.Manifest)
	}
}

func TestAfterCommitConverges(t *testing.T) {
	sink, broken := &memorySink{}, errors.New("broken")
	var heard []int64
	hook := func(err error) change {
		return func(o *pipeline.Options) {
			o.AfterCommit = func(_ context.Context, m *schema.Manifest) error {
				heard = append(heard, m.Generation)
				return err
			}
		}
	}
	result, err := pipeline.Run(t.Context(), topic("a b"), sink, options(pipeline.ModeOnce, hook(broken)))
	expectError(t, err, broken, "generation 1")
	if result.Outcome != pipeline.Published {
		t.Errorf("got %+v", result)
	}
	source := topic("a b")
	source.committedErr = broken
	run(t, pipeline.Unchanged, source, sink, pipeline.ModeOnce, hook(nil))
	run(t, pipeline.Published, topic("a b", "a c"), sink, pipeline.ModeOnce, hook(nil))
	if !slices.Equal(heard, []int64{1, 1, 1, 2}) || source.committed != 1 {
		t.Errorf("the hook heard of %v, and the source of offset %d", heard, source.committed)
	}
}
