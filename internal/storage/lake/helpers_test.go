package lake_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"net/url"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/lake/delta"
	"github.com/simrank/simrank/internal/storage/lake/iceberg"
	"github.com/simrank/simrank/internal/storage/lake/laketest"
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/storage/storetest"
	"github.com/simrank/simrank/internal/storage/transport"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/schema"
	_ "github.com/simrank/simrank/sinks/tables/cloud"
)

var quiet = slog.New(slog.DiscardHandler)

// site is a place for tables, with a reader of them.
type site struct {
	lake.Format
	place  lake.Place
	folder func(table string) string
	read   func(table string) laketest.Seen
}

func inMemory(name string) lake.Place {
	return lake.Place{Store: store.Local(storetest.NewDisk(), name, quiet), Name: name}
}

func placeAt(t testing.TB, location string) lake.Place {
	s, name, err := store.Open(t.Context(), "test", location, quiet)
	require.NoError(t, err)
	return lake.Place{Store: s, Name: name}
}

func deltaSite(t testing.TB, place lake.Place) site {
	return site{delta.Tables{Place: place}, place, path.Clean, func(table string) laketest.Seen { return laketest.ReadDelta(t, place.Store, table) }}
}

func folderSite(t testing.TB, place lake.Place) site {
	tables, err := iceberg.InFolders(place, "shop")
	require.NoError(t, err)
	folder := func(table string) string { return "shop/" + table }
	return site{tables, place, folder, func(table string) laketest.Seen { return laketest.ReadIceberg(t, place, folder(table)) }}
}

func serverSite(t testing.TB, c iceberg.Config, place lake.Place, prefix string, locate func(string) string) site {
	tables, err := iceberg.Open(t.Context(), c, "shop")
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, tables.Close()) })
	return site{tables, place, func(table string) string { return prefix + table }, func(table string) laketest.Seen {
		if location := locate("shop." + table); location != "" {
			return laketest.ReadIcebergAt(t, place, location)
		}
		return laketest.Seen{}
	}}
}

func restSite(t testing.TB, c *laketest.REST, place lake.Place) site {
	return serverSite(t, iceberg.Config{Catalog: c.URL, Credential: laketest.Credential}, place, "shop.", c.MetadataLocation)
}

// bucket starts an S3 server, and returns a folder in it and its address.
func bucket(t *testing.T) (lake.Place, string) {
	location := storetest.NewS3(t, nil).URL("warehouse")
	u, err := url.Parse(location)
	require.NoError(t, err)
	return placeAt(t, location), u.Query().Get("endpoint")
}

func glueSite(t *testing.T, tables ...laketest.GlueTable) site {
	place, endpoint := bucket(t)
	glue := laketest.NewGlue(t, tables...)
	query := url.Values{"region": {"us-east-1"}, "warehouse": {place.Name}, "glue.endpoint": {glue.URL}, "s3.endpoint": {endpoint}}
	return serverSite(t, iceberg.Config{Catalog: "glue://?" + query.Encode()}, place, "shop.db/", glue.MetadataLocation)
}

// onBoth runs a subtest with each format, in memory.
func onBoth(t *testing.T, test func(*testing.T, site)) {
	t.Run("delta", func(t *testing.T) { test(t, deltaSite(t, inMemory("/warehouse"))) })
	t.Run("iceberg", func(t *testing.T) { test(t, folderSite(t, inMemory("/warehouse"))) })
}

// onAll adds buckets and servers.
func onAll(t *testing.T, test func(*testing.T, site)) {
	onBoth(t, test)
	t.Run("delta on S3", func(t *testing.T) {
		place, _ := bucket(t)
		test(t, deltaSite(t, place))
	})
	t.Run("iceberg on S3", func(t *testing.T) {
		place, _ := bucket(t)
		test(t, folderSite(t, place))
	})
	t.Run("REST", func(t *testing.T) {
		place := placeAt(t, t.TempDir()+"/warehouse")
		test(t, restSite(t, laketest.NewREST(t, place, nil), place))
	})
	t.Run("REST on S3", func(t *testing.T) {
		place, endpoint := bucket(t)
		c := laketest.NewREST(t, place, nil)
		c.Config = map[string]string{"s3.endpoint": endpoint, "s3.region": "us-east-1", "s3.access-key-id": "lent", "s3.secret-access-key": "lent"}
		test(t, restSite(t, c, place))
	})
	t.Run("Glue", func(t *testing.T) { test(t, glueSite(t)) })
}

// output stands for --out. It holds generations of any tables.
type output struct {
	t       testing.TB
	place   lake.Place
	numbers []int64
}

func newOutput(t testing.TB) *output { return &output{t: t, place: inMemory("/out")} }

func (o *output) Path(n int64) string                          { return fmt.Sprint("/out/gen-", n) }
func (o *output) Generations(context.Context) ([]int64, error) { return o.numbers, nil }

func (o *output) keeper(f lake.Format, keep int) *lake.Keeper {
	patience := transport.Patience{Tries: 4, FirstPause: time.Millisecond, LongestPause: time.Millisecond}
	return &lake.Keeper{Output: &lake.Output{Place: o.place, Dir: o}, Format: f, Keep: keep, Patience: patience, Log: quiet}
}

// part is a file of a table.
type part struct {
	table string
	rows  int
	data  []byte
}

func partOf[Row any](t testing.TB, table string, rows ...Row) part {
	var data bytes.Buffer
	require.NoError(t, parquet.Write(&data, rows))
	return part{table, len(rows), data.Bytes()}
}

type (
	pair struct {
		Node  string  `parquet:"node"`
		Score float32 `parquet:"score"`
	}
	vector struct {
		Node int64     `parquet:"node"`
		U    []float32 `parquet:"u,list"`
		Side string    `parquet:"side"`
	}
)

// usual has three files, of which one is empty, and rows that differ with n.
func usual(t testing.TB, n int64) []part {
	return []part{
		partOf(t, "neighbors", pair{"a", float32(n)}, pair{"b", 0.5}), partOf[pair](t, "neighbors"), partOf(t, "neighbors", pair{"c", float32(n)}),
		partOf(t, "factors", vector{n, []float32{1, 2}, "src"}), partOf(t, "rejected", pair{}),
	}
}

// add stores generation n, with the usual parts if none are given.
func (o *output) add(n int64, parts ...part) *schema.Manifest {
	if parts == nil {
		parts = usual(o.t, n)
	}
	o.numbers = append(o.numbers, n)
	m := &schema.Manifest{Generation: n, CreatedAt: time.UnixMilli(int64(len(o.numbers)))}
	for i, p := range parts {
		name := fmt.Sprintf("%s/part-%d.parquet", p.table, i)
		require.NoError(o.t, store.WriteFile(o.t.Context(), o.place.Store, fmt.Sprintf("gen-%d/%s", n, name), p.data))
		m.Files = append(m.Files, schema.File{Path: name, Rows: int64(p.rows), Bytes: int64(len(p.data)), SHA256: fmt.Sprintf("%x", sha256.Sum256(p.data))})
	}
	return m
}

// requireShown checks that a table has a generation's number and rows.
func (o *output) requireShown(s site, table string, m *schema.Manifest) laketest.Seen {
	o.t.Helper()
	var files []string
	for _, f := range m.Files {
		if path.Dir(f.Path) == table {
			files = append(files, fmt.Sprintf("gen-%d/%s", m.Generation, f.Path))
		}
	}
	seen := s.read(table)
	require.Equal(o.t, table+"'s generation", seen.Generation(), m.Generation)
	require.Equal(o.t, table+"'s rows", seen.Rows, laketest.Rows(o.t, o.place.Store, files...))
	return seen
}

// files lists a table's files whose names have this text.
func (s site) files(t testing.TB, table, text string) (names []string) {
	entries, err := store.Walk(t.Context(), s.place.Store, s.folder(table))
	require.NoError(t, err)
	for _, e := range entries {
		if !e.Dir && strings.Contains(e.Name, text) {
			names = append(names, path.Join(s.folder(table), e.Name))
		}
	}
	return names
}
