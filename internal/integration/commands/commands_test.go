package commands

import (
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"github.com/simrank/simrank/internal/testutil/e2e"
)

type outcome struct {
	Outcome, Path            string
	Generation, Nodes, Edges int
	Config                   struct{ Graph string }
}

func outcomeOf(t *testing.T, r e2e.Result) (o outcome) {
	t.Helper()
	check(t, json.Unmarshal([]byte(r.Expect(t, 0).Stdout), &o))
	return o
}

func TestEveryCommandOnS3(t *testing.T) {
	backend := s3mem.New()
	check(t, backend.CreateBucket("lake"))
	server := httptest.NewServer(gofakes3.New(backend).Server())
	defer server.Close()
	out := "s3://lake/related?region=us-east-1&use_path_style=true&endpoint=" + url.QueryEscape(server.URL)
	run := func(args ...string) e2e.Result {
		t.Helper()
		env := []string{"AWS_ACCESS_KEY_ID=test", "AWS_SECRET_ACCESS_KEY=test", "AWS_EC2_METADATA_DISABLED=true"}
		return e2e.Command{Args: args, Env: env}.Start(t).Wait().Expect(t, 0)
	}
	c := newCluster(t)
	c.send([]event{{edge: edge{"ann", "tea"}}, {edge: edge{"ann", "cup"}}})
	run(c.run(out, "--once")...)
	c.send([]event{{edge: edge{"ann", "pot"}}, {edge{"ann", "cup"}, true}})
	run(c.run(out, "--once", "--shards", "1")...)
	run("shard", out, "0")
	if o := outcomeOf(t, run("commit", out, "--keep", "1", "--json")); o.Path != "s3://lake/related/gen-0000000002" || o.Edges != 2 {
		t.Errorf("commit gave %+v", o)
	}
	expectText(t, run("similar", out, "tea").Stdout, "pot", "0.600000")
	expectText(t, run("explain", out, "tea", "pot").Stdout, "ann")
	expectText(t, run("status", out).Stdout, "2 (1 stored)")
	expectText(t, run("report", out, "--html", "-").Stdout, "<svg")
	run("verify", out)
}

func TestProduceThenRunEqualsCompute(t *testing.T) {
	c, graph, streamed, computed := newCluster(t), randomGraph(t, 1, 200), t.TempDir(), t.TempDir()
	config := writeFile(t, "simrank.yaml", "brokers: ["+c.Addrs()[0]+"]\ntopic: loaded\nrank: 8\nproduce:\n  format: csv\nrun:\n  once: true\n")
	broken := writeFile(t, "broken.csv", "src,dst\n"+strings.Repeat("x,y\n", 50000)+"x,\n")
	e2e.Run(t, "produce", broken, "--config", config).Expect(t, 3, "nothing was sent")
	e2e.OK(t, "produce", graph, "--config", config, "--partitions", "3")
	e2e.OK(t, "run", "--config", config, "--out", streamed)
	e2e.OK(t, "compute", graph, "--config", config, "--out", computed)
	if !maps.Equal(edgesOf(t, latest(t, streamed)), edgesOf(t, latest(t, computed))) {
		t.Error("the graphs differ")
	}
}

func TestSymmetricFileIsUndirectedUnlessTold(t *testing.T) {
	out := t.TempDir()
	matrix := writeFile(t, "m.mtx", "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 1\n")
	if o := outcomeOf(t, e2e.Run(t, "compute", matrix, "--out", out, "--json")); o.Config.Graph != "undirected" || o.Edges != 2 {
		t.Errorf("without --graph: %+v", o)
	}
	more := e2e.Command{Args: []string{"compute", "-", "--append", "--out", out, "--json"}, Stdin: "src,dst\n2,3\n"}
	if o := outcomeOf(t, more.Start(t).Wait()); o.Config.Graph != "undirected" || o.Edges != 3 {
		t.Errorf("with --append: %+v", o)
	}
	told := e2e.Command{Args: []string{"compute", matrix, "--out", t.TempDir(), "--json"}, Env: []string{"SIMRANK_GRAPH=directed"}}
	if o := outcomeOf(t, told.Start(t).Wait()); o.Config.Graph != "directed" || o.Edges != 4 {
		t.Errorf("with --graph directed: %+v", o)
	}
}

func TestRecoveryFromDamagedState(t *testing.T) {
	c, out := newCluster(t), t.TempDir()
	for seed := range uint64(2) {
		c.send(randomEvents(seeded(seed), 200, 60))
		e2e.OK(t, c.run(out, "--once")...)
	}
	files, err := filepath.Glob(filepath.Join(out, "latest", "state", "edges", "*.parquet"))
	check(t, err)
	check(t, os.Truncate(files[0], 10))
	e2e.Run(t, "verify", out).Expect(t, 3)
	e2e.Run(t, c.run(out, "--once")...).Expect(t, 3, "--from-generation 1")
	e2e.OK(t, c.run(out, "--once", "--from-generation", "1")...)
	c.expectComplete(out)
}

func TestListen(t *testing.T) {
	c, out := newCluster(t), t.TempDir()
	c.send(randomEvents(seeded(1), 100, 30))
	p := e2e.Start(t, c.run(out, "--every", "0", "--every-events", "100", "--listen", "127.0.0.1:0")...)
	p.UntilLogged("msg=published")
	address := regexp.MustCompile(`address=(127\.0\.0\.1:\d+)`).FindStringSubmatch(p.Stderr())
	if address == nil {
		t.Fatalf("no address was logged:\n%s", p.Stderr())
	}
	for path, text := range map[string]string{"/healthz": "", "/readyz": "", "/metrics": "simrank_events_applied_total 100"} {
		response, err := http.Get("http://" + address[1] + path)
		check(t, err)
		body, err := io.ReadAll(response.Body)
		check(t, err)
		check(t, response.Body.Close())
		if response.StatusCode != http.StatusOK {
			t.Errorf("%s: %s", path, response.Status)
		}
		expectText(t, string(body), text)
	}
	if stdout := p.Stop(syscall.SIGTERM).Expect(t, 0).Stdout; stdout != "" {
		t.Errorf("a continuous run printed %q", stdout)
	}
}
