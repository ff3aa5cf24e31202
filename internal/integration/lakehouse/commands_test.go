package lakehouse

import (
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/simrank/simrank/internal/kafka/broker"
	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/lake/laketest"
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/storage/storetest"
	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/require"
)

// folder is a new place, whose last element is name.
func folder(t *testing.T, name string) lake.Place {
	name = filepath.Join(t.TempDir(), name)
	return lake.Place{Store: store.Local(store.OS, name, slog.New(slog.DiscardHandler)), Name: name}
}

func ring(t *testing.T, nodes int) string {
	text := "src,dst\n"
	for i := range 2 * nodes {
		text += fmt.Sprintf("n%d,n%d\n", i/2, (i/2+1+i%2)%nodes)
	}
	name := filepath.Join(t.TempDir(), "edges.csv")
	require.NoError(t, os.WriteFile(name, []byte(text), 0o600))
	return name
}

func neighborsOf(t *testing.T, out lake.Place, generation int64) []string {
	return laketest.Rows(t, out.Store, fmt.Sprintf("gen-%010d/neighbors/part-00000.parquet", generation))
}

func TestRunCompletesWhatAnEarlierRunLeft(t *testing.T) {
	b, err := broker.Start()
	require.NoError(t, err)
	defer b.Close()
	out, tables := folder(t, "out"), folder(t, "tables")
	cluster := []string{"--brokers", b.Addrs()[0], "--topic", "edges"}
	run := slices.Concat([]string{"run", "--out", out.Name, "--keep", "1"}, cluster)
	withTables := slices.Concat(run, []string{"--delta", tables.Name, "--iceberg", "a.b", "--catalog", tables.Name})
	requireCommits := func(want ...int64) {
		t.Helper()
		for _, seen := range []laketest.Seen{laketest.ReadDelta(t, tables.Store, "neighbors"), laketest.ReadIceberg(t, tables, "a/b/neighbors")} {
			if !slices.Equal(seen.Generations, want) || !slices.Equal(seen.Rows, neighborsOf(t, out, seen.Generation())) {
				t.Fatalf("the table is %+v, want the generations %v", seen, want)
			}
		}
	}
	e2e.OK(t, append([]string{"produce", ring(t, 8)}, cluster...)...)
	e2e.OK(t, append(withTables, "--once")...)
	requireCommits(1)

	// This leaves the same as a crash between the generation and the tables.
	e2e.OK(t, append([]string{"produce", ring(t, 9)}, cluster...)...)
	e2e.OK(t, append(run, "--once")...)
	p := e2e.Start(t, withTables...)
	p.Until("both formats' three tables", func() bool { return strings.Count(p.Stderr(), "updated a table") == 6 })
	p.Stop(syscall.SIGTERM).Expect(t, 0)
	requireCommits(1, 2)
	e2e.OK(t, append(withTables, "--once")...)
	requireCommits(1, 2)
}

func TestTablesMayLieBesideTheGenerations(t *testing.T) {
	out := folder(t, "out")
	for nodes := range 2 {
		e2e.OK(t, "compute", ring(t, 8+nodes), "--out", out.Name, "--keep", "1", "--delta", out.Name, "--iceberg", "ns", "--catalog", out.Name)
	}
	e2e.OK(t, "verify", out.Name)
	if seen := laketest.ReadDelta(t, out.Store, "neighbors"); !slices.Equal(seen.Rows, neighborsOf(t, out, 2)) {
		t.Fatalf("the table is %+v", seen)
	}
}

// A neighbour table serves as a table of edges.
func TestComputeReadsATable(t *testing.T) {
	source, warehouse, bucket := folder(t, "source"), folder(t, "warehouse"), storetest.NewS3(t, nil)
	server := laketest.NewREST(t, folder(t, "served"), nil)
	run := func(args ...string) e2e.Result {
		return e2e.Command{Args: args, Env: []string{"SIMRANK_CATALOG_CREDENTIAL=" + laketest.Credential}}.Start(t).Wait()
	}
	for _, catalog := range []string{warehouse.Name, bucket.URL("warehouse"), server.URL} {
		run("compute", ring(t, 5), "--out", source.Name, "--iceberg", "ns", "--catalog", catalog).Expect(t, 0)
		run("compute", ring(t, 12), "--out", source.Name, "--iceberg", "ns", "--catalog", catalog).Expect(t, 0)
	}
	compute := func(input ...string) (lake.Place, e2e.Result) {
		out := folder(t, "out")
		return out, run(slices.Concat([]string{"compute", "--out", out.Name, "--src", "node", "--dst", "neighbor"}, input)...)
	}
	plain, result := compute(source.Locate("latest/neighbors"))
	result.Expect(t, 0)
	for _, input := range [][]string{
		{"ns.neighbors", "--catalog", warehouse.Name}, {"ns.neighbors", "--catalog", server.URL},
		{warehouse.Locate("ns/neighbors")}, {bucket.URL("warehouse/ns/neighbors")},
		{server.MetadataLocation("ns.neighbors")}, {bucket.URL("warehouse/ns/neighbors/metadata/v4.metadata.json")},
	} {
		out, result := compute(input...)
		result.Expect(t, 0)
		if got, want := neighborsOf(t, out, 1), neighborsOf(t, plain, 1); len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%v gives\n%v\nwant\n%v", input, got, want)
		}
	}

	for words, input := range map[string][]string{
		"ns.absent: there is no such file, and no such table": {"ns.absent", "--catalog", warehouse.Name},
		"must be the only input":                              {warehouse.Locate("ns/neighbors"), ring(t, 3)},
		"is another catalog's":                                {filepath.Dir(filepath.Dir(server.MetadataLocation("ns.neighbors")))},
		"--catalog needs --iceberg":                           {ring(t, 3), "--catalog", warehouse.Name},
		"--iceberg needs --catalog":                           {ring(t, 3), "--iceberg", "ns"},
	} {
		_, result := compute(input...)
		result.Expect(t, 2, words)
	}

	// A table that cannot be read whole gives no generation.
	files, err := filepath.Glob(warehouse.Locate("ns/neighbors/data/gen-0000000002-*"))
	require.NoError(t, err)
	require.NoError(t, os.Remove(files[0]))
	out, result := compute(warehouse.Locate("ns/neighbors"))
	result.Expect(t, 1, filepath.Base(files[0]))
	e2e.Run(t, "status", out.Name).Expect(t, 2, "no generation")
}

func TestCutConnectionIsNotAnEmptyTable(t *testing.T) {
	server := laketest.NewREST(t, folder(t, "served"), func(http.Handler) http.Handler {
		return http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	})
	e2e.Run(t, "compute", "ns.links", "--catalog", server.URL, "--append", "--out", folder(t, "out").Name).Expect(t, 1, "in the catalog")
}

func TestCatalogSecretsFromFiles(t *testing.T) {
	server, out := laketest.NewREST(t, folder(t, "served"), nil), folder(t, "out")
	compute := []string{"compute", ring(t, 5), "--out", out.Name, "--iceberg", "ns", "--catalog", server.URL}
	e2e.Run(t, compute...).Expect(t, 2, "check the credentials")
	for flag, secret := range map[string]string{"--catalog-token-file": laketest.Token, "--catalog-credential-file": laketest.Credential} {
		file := filepath.Join(t.TempDir(), "secret")
		e2e.Run(t, append(compute, flag, file)...).Expect(t, 2, flag)
		require.NoError(t, os.WriteFile(file, []byte(secret+"\n"), 0o600))
		e2e.OK(t, append(compute, flag, file)...)
	}
}
