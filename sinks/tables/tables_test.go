package tables

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/schema"
)

var shapes = []shape{{}, {Int64IDs: true}, {Bipartite: true}, {Int64IDs: true, Bipartite: true}}

func TestRoundTrip(t *testing.T) {
	for _, shape := range shapes {
		for name, spec := range map[string]sampleSpec{
			"empty":    {},
			"rank 0":   {nodes: 4, edges: 2},
			"weighted": {nodes: 40, edges: 90, rank: 5, topK: 3, weighted: true},
		} {
			t.Run(fmt.Sprintf("%s %+v", name, shape), func(t *testing.T) {
				spec.shape = shape
				s, dir := newSample(1, spec), filepath.Join(t.TempDir(), "new", "out")
				require.NoError(t, s.publish(t.Context(), writerAt(t, dir, Options{}), spec.topK))
				d := openAt(t, dir, Options{})
				s.requireStored(t, d, 0)
				s.requireSnapshot(t, must(d.Latest(t.Context()))(t))
				requireSound(t, d)
			})
		}
	}
}

func TestRowTypesReadTheTables(t *testing.T) {
	spec := smallSpec
	spec.Bipartite = true
	s, dir := newSample(1, spec), t.TempDir()
	s.rejected = []schema.Rejected{
		{Source: "edges", Partition: 2, Offset: 7, Value: []byte{0xff, 0}, Reason: "bad \xff byte"},
		{Source: "a.csv", Partition: -1, Offset: 1, Key: []byte("k"), Reason: "tombstone"},
	}
	require.NoError(t, s.publish(t.Context(), writerAt(t, dir, Options{}), 1))
	file := func(table string) string { return filepath.Join(dir, latestLink, partOf(table, 0)) }

	list := s.named(1)
	require.Equal(t, "neighbour row", must(parquet.ReadFile[schema.NeighborRow[string]](file(neighborsTable)))(t)[1],
		schema.NeighborRow[string]{Node: list.Node, Neighbor: list.Neighbors[1], Rank: 2, Score: list.Scores[1], Side: "dst"})
	require.Equal(t, "factor row", must(parquet.ReadFile[schema.FactorRow[string]](file(factorsTable)))(t)[2],
		schema.FactorRow[string]{Node: s.snapshot.Nodes.Names[2], U: s.snapshot.Factors.U[6:9], Side: "src"})
	require.Equal(t, "spectrum", must(parquet.ReadFile[schema.SpectrumRow](file(spectrumTable)))(t),
		[]schema.SpectrumRow{{Component: 0, Eigenvalue: 1}, {Component: 1}, {Component: 2, Eigenvalue: -1}})
	require.Equal(t, "rejected", fmt.Sprint(must(parquet.ReadFile[schema.RejectedRow](file(rejectedTable)))(t)),
		"[{edges 2 7 [] [255 0] bad \uFFFD byte} {a.csv -1 1 [107] [] tombstone}]")
}

func BenchmarkTables(b *testing.B) {
	s := newSample(1, sampleSpec{nodes: 150_000, edges: 2_200_000, rank: 64, topK: 13})
	dir := b.TempDir()
	d := writerAt(b, dir, Options{Keep: 1})
	require.NoError(b, s.publish(b.Context(), d, 1))
	b.Run("write", func(b *testing.B) {
		for b.Loop() {
			require.NoError(b, s.publish(b.Context(), d, 1))
		}
	})
	b.Run("neighbors", func(b *testing.B) {
		l := must(newNodeTables(shape{}, s.snapshot.Nodes))(b)
		for b.Loop() {
			must(l.neighbors(b.Context(), s.part(0, 1))(newDigest(b.Context())))(b)
		}
	})
	b.Run("resume", func(b *testing.B) {
		for b.Loop() {
			must(d.Latest(b.Context()))(b)
		}
	})
	b.Run("lookup", func(b *testing.B) {
		for b.Loop() {
			must(must(d.Generation(b.Context(), 0))(b).Lookup(b.Context(), s.snapshot.Nodes.Names[70_001]))(b)
		}
	})
	b.Run("shard setup", func(b *testing.B) {
		draft := must(s.draft(b.Context(), d, 0))(b)
		require.NoError(b, d.Stage(b.Context(), schema.Staged{Draft: draft, Shards: 1}, strings.NewReader("plan")))
		for b.Loop() {
			must(d.Staged(b.Context()))(b)
			nodes, plan, err := d.OpenPlan(b.Context(), draft)
			require.NoError(b, errors.Join(err, plan.Close()))
			require.NoError(b, d.WriteNeighbors(b.Context(), draft, 0, nodes, s.part(0, len(nodes.Names))))
		}
	})
}

// Readers that make a type of a file's schema, as parquet-avro does, refuse other names.
func TestSchemaNamesAreIdentifiers(t *testing.T) {
	dir := t.TempDir()
	publishUpTo(t, dir, 1)
	for _, table := range []string{neighborsTable, factorsTable, spectrumTable, rejectedTable, nodesTable, edgesTable} {
		data := must(os.ReadFile(filepath.Join(dir, latestLink, partOf(table, 0))))(t)
		file := must(parquet.OpenFile(bytes.NewReader(data), int64(len(data))))(t)
		require.Equal(t, "schema name", file.Metadata().Schema[0].Name, filepath.Base(table))
	}
}
