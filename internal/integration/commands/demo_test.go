package commands

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/sys/cpu"

	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/testenv"
)

func TestDemoShop(t *testing.T) {
	// The binary needs nothing of the checkout.
	demo := e2e.Command{Args: []string{"demo"}, Dir: t.TempDir()}
	expectText(t, demo.Start(t).Wait().Expect(t, 0).Stdout, "Similar to espresso machine", "Recommended for customer-0001", "WARM ITERATIONS", "read_parquet(")
	out := filepath.Join(demo.Dir, "simrank-demo")
	first := latest(t, out)
	lists := listsOf(t, first)
	for product, related := range map[string]string{"espresso machine": "coffee grinder", "tent": "sleeping bag", "cat food": "cat litter"} {
		if got := lists[product].Neighbors; !slices.Contains(got[:5], related) {
			t.Errorf("the neighbours of %s are %v", product, got)
		}
	}

	demo.Args = []string{"demo", writeFile(t, "two.csv", "src,dst\na,b\na,c\n")}
	demo.Start(t).Wait().Expect(t, 0)
	if m := latest(t, out).Manifest; m.Generation <= first.Manifest.Generation || m.Edges != 2 || m.Events.Applied != 2 {
		t.Errorf("a second demo gave generation %d, with %d edges", m.Generation, m.Edges)
	}
	e2e.OK(t, "verify", out, "--generation", "1")
}

func TestDemoLeavesOtherGenerationsAlone(t *testing.T) {
	out := t.TempDir()
	e2e.OK(t, "compute", randomGraph(t, 1, 10), "--out", out)
	e2e.Run(t, "demo", "--out", out).Expect(t, 2, "another --out")
	if g := latest(t, out).Manifest.Generation; g != 1 {
		t.Errorf("the latest generation is %d", g)
	}
}

// duckDB returns the rows of a query, with spaces between the values.
func duckDB(t *testing.T, dir, query string) []string {
	t.Helper()
	const script = "import duckdb, sys\nfor row in duckdb.sql(sys.stdin.read()).fetchall(): print(*row)"
	cmd := exec.Command(testenv.Python(t), "-c", script)
	cmd.Dir, cmd.Stdin, cmd.Stderr = dir, strings.NewReader(query), os.Stderr
	rows, err := cmd.Output()
	check(t, err)
	return strings.Split(strings.TrimSpace(string(rows)), "\n")
}

func TestDemoQueryRunsInDuckDB(t *testing.T) {
	testenv.Python(t)
	out := filepath.Join(t.TempDir(), `it's [a] "dem*"`)
	edges := writeFile(t, "edges.jsonl", `{"src":"a","dst":"o'); --\u001b"}`+"\n"+`{"src":"a","dst":"z"}`+"\n")
	_, query, _ := strings.Cut(e2e.OK(t, "demo", edges, "--out", out).Stdout, "DuckDB:")
	if rows := duckDB(t, t.TempDir(), query); len(rows) != 1 || !strings.HasPrefix(rows[0], "1 z 0.6") || strings.Contains(query, "\x1b") {
		t.Errorf("%q gave %q", query, rows)
	}
}

func TestDemoOnWikiVote(t *testing.T) {
	graph, truth, out := testenv.Shared(t, "graphs/wiki-Vote.txt"), testenv.Shared(t, "truth/wiki-Vote.csv.gz"), t.TempDir()
	e2e.OK(t, "demo", graph, "--out", out)
	last := latest(t, out).Manifest
	if last.Generation < 3 || last.Nodes != 7115 || last.Edges != 103689 {
		t.Fatalf("generation %d has %d nodes and %d edges", last.Generation, last.Nodes, last.Edges)
	}
	for n := int64(1); n <= last.Generation; n++ {
		g, err := openDir(t, out).Generation(t.Context(), n)
		check(t, err)
		if s := g.Manifest.Solver; s.WarmStart != (n > 1) || hasSIMD() && s.Kernel == "portable" {
			t.Errorf("generation %d: %+v", n, s)
		}
	}
	rows := duckDB(t, out, `
		WITH truth AS (FROM read_csv('`+strings.ReplaceAll(truth, "'", "''")+`', all_varchar = true)),
		     sample AS (SELECT node, least(10, count(*)) AS k FROM truth GROUP BY node)
		SELECT (SELECT count(*) FROM 'latest/factors/*.parquet' WHERE len(u) = 64),
		       (SELECT count(eigenvalue) FROM 'latest/spectrum/*.parquet'),
		       count(*) / (SELECT sum(k) FROM sample)
		FROM 'latest/neighbors/*.parquet' JOIN truth USING (node, neighbor) JOIN sample USING (node)
		WHERE rank <= k`)
	text, counted := strings.CutPrefix(rows[0], "7115 64 ")
	if precision, err := strconv.ParseFloat(text, 64); !counted || err != nil || precision < 0.98 {
		t.Errorf("factor rows, eigenvalues and precision@10: %s", rows[0])
	}
	t.Logf("precision@10 %s on the %s kernel", text, last.Solver.Kernel)
}

func hasSIMD() bool { return cpu.X86.HasAVX2 && cpu.X86.HasFMA }
