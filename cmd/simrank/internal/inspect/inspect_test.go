package inspect_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/simrank/simrank/cmd/simrank/internal/inspect"
	"github.com/simrank/simrank/cmd/simrank/internal/testout"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
)

// With c = 0.6: s(a,b) = 0.6, s(a,c) = s(b,c) = 0.3, s(x,y) = 0.36.
var family = []string{"r", "a", "r", "b", "r", "c", "q", "c", "a", "x", "b", "y"}

// Ids 1 and 2 are on both sides.
var shop = []string{"1", "1", "1", "2", "2", "2", "2", "3", "9", "3"}

func bipartite(o *pipeline.Options) { o.Config.Graph, o.Config.IDType = "bipartite", "int64" }

type result struct {
	*testing.T
	out string
	err error
}

// run runs similar for one node and explain for two.
func run(t *testing.T, dir *tables.Dir, opts inspect.Options, nodes ...string) result {
	var out strings.Builder
	var err error
	if len(nodes) == 1 {
		err = inspect.Similar(t.Context(), &out, dir, nodes[0], opts)
	} else {
		err = inspect.Explain(t.Context(), &out, dir, nodes[0], nodes[1], opts)
	}
	return result{t, out.String(), err}
}

func (r result) says(words ...string) {
	r.Helper()
	for _, word := range words {
		if r.err != nil || !strings.Contains(r.out, word) {
			r.Errorf("output lacks %q (error %v):\n%s", word, r.err, r.out)
		}
	}
}

func (r result) fails(kind error, words string) {
	r.Helper()
	if !errors.Is(r.err, kind) || !strings.Contains(r.err.Error(), words) {
		r.Errorf("error is %v, want %v that says %q", r.err, kind, words)
	}
}

func (r result) decode(v any) {
	r.Helper()
	if err := errors.Join(r.err, json.Unmarshal([]byte(r.out), v)); err != nil {
		r.Fatal(err)
	}
}

var text, asJSON = inspect.Options{}, inspect.Options{JSON: true}

func TestSimilar(t *testing.T) {
	dir := testout.New(t)
	testout.Compute(t, dir, family, nil)
	run(t, dir, text, "a").says("Similar to a in generation 1\n\nRANK  NEIGHBOR     SCORE\n   1  b         0.600000\n   2  c         0.300000\n")
	run(t, dir, text, "r").says("r is in generation 1 but has no neighbours")
	run(t, dir, asJSON, "r").says(`"neighbors": []`)
	run(t, dir, text, "nobody").fails(schema.ErrUsage, `unknown node "nobody"`)
	run(t, dir, inspect.Options{Side: "src"}, "a").fails(schema.ErrUsage, "bipartite")
	if r := run(t, dir, inspect.Options{Limit: 1}, "a"); strings.Contains(r.out, "0.3") {
		t.Errorf("a limit of 1 gives\n%s", r.out)
	}

	testout.Compute(t, dir, family, func(o *pipeline.Options) { o.Config.TopK = 0 })
	run(t, dir, text, "a").says("--top-k 0")
	run(t, dir, inspect.Options{Generation: 1}, "a").says("0.600000")
	run(t, dir, inspect.Options{Generation: 7}, "a").fails(schema.ErrUsage, "no generation 7")
}

func TestIDsOnBothSides(t *testing.T) {
	dir := testout.New(t)
	testout.Compute(t, dir, shop, bipartite)
	run(t, dir, text, "1").says("Similar to 1 (src)", "Similar to 1 (dst)")
	run(t, dir, inspect.Options{Side: "dst"}, "9").fails(schema.ErrUsage, "only on side src")
	run(t, dir, text, "one").fails(schema.ErrUsage, "64-bit integers")
	run(t, dir, text, "1", "2").fails(schema.ErrUsage, "--side")
	run(t, dir, inspect.Options{Side: "dst"}, "1", "2").says("1 (dst) and 2 (dst)", "1 and 2, with 1 in common")
	run(t, dir, text, "2", "9").says("2 (src) and 9 (src)", "2 and 1, with 1 in common")
	run(t, dir, text, "9", "3").says("different sides")

	testout.Compute(t, dir, shop, func(o *pipeline.Options) { bipartite(o); o.Config.Side = "dst" })
	run(t, dir, text, "1", "2").says("1 (dst) and 2 (dst)")
	run(t, dir, text, "9").says("built with --side dst")
}

func TestControlCharactersAreEscaped(t *testing.T) {
	const id = "a\x1b[2J\u009b\u202e\nb"
	dir := testout.New(t)
	testout.Compute(t, dir, []string{id + "r", id, id + "r", "日本"}, nil)
	for _, opts := range []inspect.Options{text, asJSON} {
		for _, nodes := range [][]string{{id}, {"日本"}, {id + "r"}, {id, "日本"}, {id, id + "r"}} {
			if r := run(t, dir, opts, nodes...); r.err != nil || strings.ContainsAny(r.out, "\x1b\u009b\u202e") || strings.Contains(r.out, "\nb") {
				t.Errorf("%q gives %q, %v", nodes, r.out, r.err)
			}
		}
	}
	run(t, dir, text, id).says("   1  日本      0.600000")
	var got struct{ Node string }
	run(t, dir, asJSON, id).decode(&got)
	if got.Node != id {
		t.Errorf("JSON gives the id back as %q", got.Node)
	}
}

func TestExplain(t *testing.T) {
	dir := testout.New(t)
	testout.Compute(t, dir, family, func(o *pipeline.Options) { o.Config.TopK = 1 })
	var got struct {
		Score  float64
		Listed struct{ Rank int }
		Pairs  []struct {
			A, B                     string
			Similarity, Contribution float64
		}
	}
	run(t, dir, asJSON, "y", "x").decode(&got)
	if len(got.Pairs) != 1 || got.Pairs[0].A != "b" || got.Pairs[0].B != "a" || got.Listed.Rank != 1 ||
		math.Abs(got.Score-0.36)+math.Abs(got.Pairs[0].Contribution-0.36)+math.Abs(got.Pairs[0].Similarity-0.6) > 1e-4 {
		t.Errorf("got %+v, want 0.36 from the pair b, a", got)
	}
	run(t, dir, text, "a", "c").says("0.300000", "the list ends at rank 1", "100.0%")
	run(t, dir, text, "a", "a").says("1.000000", "never its own neighbour")
	run(t, dir, text, "a", "q").says("zero because nothing refers to q")
	run(t, dir, text, "a", "y").says("zero because no node leads to both")
	run(t, dir, text, "a", "nobody").fails(schema.ErrUsage, "unknown node")

	testout.Compute(t, dir, family, func(o *pipeline.Options) { o.Config.Evidence = true })
	run(t, dir, text, "a", "b").says("0.300000 = SimRank 0.600000 x evidence 0.5", "rank 1 for a, with a score of 0.300000")
	run(t, dir, text, "x", "y").says("zero because they have no common in-neighbour")
}

func TestExplainFollowsDampingAndPopularity(t *testing.T) {
	dir := testout.New(t)
	testout.Compute(t, dir, family, func(o *pipeline.Options) { o.Config.Damping, o.Config.Popularity = 1, 0.5 })
	var got struct {
		Score  float64
		Listed struct{ Score float64 }
	}
	run(t, dir, asJSON, "a", "c").decode(&got)
	// The edges to c weigh 1/3 from r, which a shares, and 1 from q.
	if want := 0.6 / 4 * math.Sqrt(4.0/3); math.Abs(got.Score-want)+math.Abs(got.Listed.Score-want) > 1e-4 {
		t.Errorf("got %+v, want %v", got, want)
	}
	run(t, dir, text, "a", "c").says("= SimRank 0.150000 x popularity 1.155", "weigh 1.333 in all")
}

func TestExplainOnADenseGraph(t *testing.T) {
	// 500 users have both x and y, and 500 have only one of them.
	var edges []string
	for user := range 1000 {
		for i, item := range []string{"x", "y"} {
			if user < 500 || user%2 == i {
				edges = append(edges, fmt.Sprint("u", user), item)
			}
		}
	}
	dir := testout.New(t)
	testout.Compute(t, dir, edges, func(o *pipeline.Options) { o.Config.Graph, o.Config.Side = "bipartite", "dst" })
	var got struct {
		SimRank float64
		Common  float64 `json:"from_common_in_neighbors"`
		Further float64 `json:"from_further_away"`
	}
	run(t, dir, asJSON, "x", "y").decode(&got)
	if want := 0.6 * 500 / (750 * 750); math.Abs(got.Common/want-1) > 1e-4 || math.Abs(got.Common+got.Further-got.SimRank) > 1e-9 {
		t.Errorf("got %+v, want %v from common in-neighbours", got, want)
	}
	run(t, dir, text, "x", "y").says("% common in-neighbours, 99.", "spread over many pairs")
}

func TestStatus(t *testing.T) {
	dir := testout.New(t)
	status := func(opts inspect.Options) result {
		var out strings.Builder
		err := inspect.Status(t.Context(), &out, dir, opts)
		return result{t, out.String(), err}
	}
	status(text).fails(tables.ErrNoGeneration, dir.String())
	testout.Compute(t, dir, family, func(o *pipeline.Options) { o.Shards = 2 })
	status(text).says("none published yet", "0 of 2 shards written; missing 0 1")
	status(asJSON).says(`"missing_shards"`)

	testout.Compute(t, dir, family, nil)
	status(text).says("7 nodes, 6 edges; directed", "cold start", "precision@10 1.000")
	var m schema.Manifest
	status(asJSON).decode(&m)
	if m.Generation != 1 || m.Events.Applied != 6 {
		t.Errorf("JSON gives %+v", m)
	}
}

func TestVerify(t *testing.T) {
	dir := testout.New(t)
	verify := func(opts inspect.Options) result {
		var out strings.Builder
		err := inspect.Verify(t.Context(), &out, dir, opts)
		return result{t, out.String(), err}
	}
	damage := func(generation int64) {
		if err := os.Remove(filepath.Join(dir.Path(generation), "factors", "part-00000.parquet")); err != nil {
			t.Fatal(err)
		}
	}
	for edges := range 3 {
		testout.Compute(t, dir, family[2*edges:], nil)
	}
	verify(text).says("ok (latest)")
	verify(asJSON).says(`"ok": true`)
	damage(1)
	verify(text).fails(schema.ErrData, "the latest generation, 3, is sound")
	verify(inspect.Options{Generation: 2}).says("ok")
	damage(3)
	verify(text).fails(schema.ErrData, "--from-generation 2")
	result{t, verify(asJSON).out, nil}.says(`"ok": false`, "gen-0000000003/factors/part-00000.parquet is missing")
}
