package tables

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/schema"
)

// sample is a generation's contents. They need not be a true SimRank result.
type sample struct {
	snapshot schema.Snapshot
	lists    schema.Lists
	rejected []schema.Rejected
}

type sampleSpec struct {
	shape
	nodes, edges, rank, topK int
	weighted                 bool
}

var smallSpec = sampleSpec{nodes: 12, edges: 30, rank: 3, topK: 4}

// small makes contents that differ in every file from one seed to the next.
func small(seed int64) *sample { return newSample(seed, smallSpec) }

func newSample(seed int64, spec sampleSpec) *sample {
	random := rand.New(rand.NewPCG(uint64(seed), 1))
	s := &sample{snapshot: schema.Snapshot{Nodes: sampleNodes(seed, spec), History: fmt.Appendf(nil, "history %d", seed)}}
	config := schema.Config{Graph: "directed", IDType: "string", Weighted: spec.weighted, TopK: spec.topK}
	if spec.Bipartite {
		config.Graph = "bipartite"
	}
	if spec.Int64IDs {
		config.IDType = "int64"
	}
	s.snapshot.Manifest = schema.Manifest{
		CreatedAt: time.Unix(1_700_000_000+seed, 0).UTC(), Nodes: int64(spec.nodes), Edges: int64(spec.edges),
		Events: schema.EventCounts{Applied: seed}, Config: config,
		Offsets: []schema.Offset{{Topic: "edges", Offset: 1<<53 + seed}},
	}
	edges, factors := &s.snapshot.Edges, &s.snapshot.Factors
	for i := range spec.edges {
		edges.Src = append(edges.Src, int32(i*spec.nodes/spec.edges))
		edges.Dst = append(edges.Dst, int32(random.IntN(spec.nodes)))
		if spec.weighted {
			edges.Weight = append(edges.Weight, float64(random.IntN(8))/4)
		}
	}
	for i := range spec.rank {
		factors.D = append(factors.D, float64(seed)-float64(i))
	}
	for range spec.nodes * spec.rank {
		factors.U = append(factors.U, random.Float32()-0.5)
	}
	s.lists.Start = []int32{0}
	for node := range spec.nodes {
		// Every fifth node has no list.
		for rank := range min(1, node%5) * spec.topK {
			s.lists.Neighbors = append(s.lists.Neighbors, int32(random.IntN(spec.nodes)))
			s.lists.Scores = append(s.lists.Scores, (1+random.Float32())/float32(2+2*rank))
		}
		s.lists.Start = append(s.lists.Start, int32(len(s.lists.Scores)))
	}
	return s
}

// sampleNodes puts each id on both sides of a bipartite graph.
func sampleNodes(seed int64, spec sampleSpec) schema.Nodes {
	var nodes schema.Nodes
	prefixes := []string{"007", "item ", "é", "日本", "🙂"}
	for i := range spec.nodes {
		id := i
		if spec.Bipartite {
			id = i / 2
			nodes.Sides = append(nodes.Sides, schema.Side(i%2))
		}
		name := fmt.Sprintf("%s%07d-%d", prefixes[id*len(prefixes)/spec.nodes], id, seed)
		if spec.Int64IDs {
			name = strconv.FormatInt(int64(id-3)*(1<<40+1)+seed, 10)
		}
		nodes.Names = append(nodes.Names, name)
	}
	return nodes
}

// part yields one of parts runs of nodes, in several pieces.
func (s *sample) part(part, parts int) iter.Seq2[schema.Lists, error] {
	n := len(s.snapshot.Nodes.Names)
	return func(yield func(schema.Lists, error) bool) {
		for lo, end := part*n/parts, (part+1)*n/parts; lo < end; lo += 1000 {
			piece := s.lists
			piece.First, piece.Start = int32(lo), s.lists.Start[lo:min(end, lo+1000)+1]
			if !yield(piece, nil) {
				return
			}
		}
	}
}

func (s *sample) named(node int) schema.NamedList {
	nodes := s.snapshot.Nodes
	list := schema.NamedList{Node: nodes.Names[node]}
	if nodes.Sides != nil {
		list.Side = nodes.Sides[node].String()
	}
	for i := s.lists.Start[node]; i < s.lists.Start[node+1]; i++ {
		list.Neighbors = append(list.Neighbors, nodes.Names[s.lists.Neighbors[i]])
		list.Scores = append(list.Scores, s.lists.Scores[i])
	}
	return list
}

func (s *sample) draft(ctx context.Context, d *Dir, parts int) (schema.Draft, error) {
	draft, err := d.Begin(ctx, &s.snapshot, s.rejected)
	for part := 0; part < parts && err == nil; part++ {
		err = d.WriteNeighbors(ctx, draft, part, s.snapshot.Nodes, s.part(part, parts))
	}
	return draft, err
}

func (s *sample) commit(ctx context.Context, d *Dir, draft schema.Draft, parts int) error {
	m := s.snapshot.Manifest
	return d.Commit(ctx, draft, parts, &m)
}

// publish does what the pipeline does, down to the Discard after a failure.
func (s *sample) publish(ctx context.Context, d *Dir, parts int) error {
	draft, err := s.draft(ctx, d, parts)
	if err == nil {
		err = s.commit(ctx, d, draft, parts)
	}
	if err != nil && draft.ID != "" {
		return errors.Join(err, d.Discard(ctx, draft))
	}
	return err
}

// requireSnapshot compares everything that a restart needs.
func (s *sample) requireSnapshot(t testing.TB, got *schema.Snapshot) {
	t.Helper()
	if got == nil {
		t.Fatal("no snapshot")
	}
	want := s.snapshot
	want.Manifest.FormatVersion, want.Manifest.Generation, want.Manifest.Files = 1, got.Manifest.Generation, got.Manifest.Files
	require.Equal(t, "manifest", got.Manifest, want.Manifest)
	same := slices.Equal(got.Nodes.Names, want.Nodes.Names) && slices.Equal(got.Nodes.Sides, want.Nodes.Sides) &&
		slices.Equal(got.Edges.Src, want.Edges.Src) && slices.Equal(got.Edges.Dst, want.Edges.Dst) &&
		slices.Equal(got.Edges.Weight, want.Edges.Weight) && slices.Equal(got.History, want.History) &&
		slices.Equal(got.Factors.U, want.Factors.U) && slices.Equal(got.Factors.D, want.Factors.D)
	if !same {
		t.Fatalf("snapshot is\n%.500s\nwant\n%.500s", fmt.Sprint(*got), fmt.Sprint(want))
	}
}

// requireStored compares a generation (0 for the latest) with the sample.
func (s *sample) requireStored(t testing.TB, d *Dir, number int64) {
	t.Helper()
	g := must(d.Generation(t.Context(), number))(t)
	s.requireSnapshot(t, must(g.Snapshot(t.Context()))(t))
	var got, want []schema.NamedList
	for list, err := range g.Lists(t.Context()) {
		got = append(got, must(list, err)(t))
	}
	for node := range s.snapshot.Nodes.Names {
		if list := s.named(node); list.Neighbors != nil {
			want = append(want, list)
		}
	}
	require.Equal(t, "lists", got, want)
}

func requireSound(t testing.TB, d *Dir) {
	t.Helper()
	if problems := problemsOf(t, d); problems != "" {
		t.Fatalf("verify found: %s", problems)
	}
}

func problemsOf(t testing.TB, d *Dir) string {
	t.Helper()
	v := must(d.Verify(t.Context(), 0))(t)
	problems := v.Problems
	for _, c := range v.Generations {
		problems = append(problems, c.Problems...)
	}
	return strings.Join(problems, "\n")
}

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		require.NoError(t, err)
		return v
	}
}

func openAt(t testing.TB, location string, opts Options) *Dir {
	t.Helper()
	d := must(Open(t.Context(), location, opts))(t)
	t.Cleanup(func() { _ = d.Close() }) // the test may have closed it
	return d
}

// writerAt opens a location as a starting stage does.
func writerAt(t testing.TB, location string, opts Options) *Dir {
	t.Helper()
	d := openAt(t, location, opts)
	must(d.Latest(t.Context()))(t)
	return d
}

// publishUpTo commits small(1) to small(last), and stops the writer.
func publishUpTo(t testing.TB, location string, last int64) {
	t.Helper()
	d := writerAt(t, location, Options{})
	for n := range last {
		require.NoError(t, small(n+1).publish(t.Context(), d, 2))
	}
	require.NoError(t, d.Close())
}
