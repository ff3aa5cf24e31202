// Package deploy_test checks each file in deploy/ with its own tool, and runs
// the command lines in it against the real binary.
package deploy_test

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/simrank/simrank/internal/kafka/broker"
	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/internal/testutil/testenv"
	"github.com/simrank/simrank/schema"
)

const installTools = "scripts/install-tools.sh"

func installed(t *testing.T, name string) string {
	t.Helper()
	return testenv.Cache(t, "bin/"+name, installTools)
}

func pythonTool(t *testing.T, name string) string {
	t.Helper()
	return testenv.Cache(t, "python/bin/"+name, "scripts/install-python.sh")
}

func onPath(t *testing.T, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		testenv.Missing(t, "needs "+name+" on PATH")
	}
	return path
}

// here is the absolute path of something in deploy/. Reading it makes "go test"
// forget a cached result when it changes, which a child process's reads do not.
func here(t *testing.T, name string) string {
	t.Helper()
	path := filepath.Join(testenv.Root(t), "deploy", name)
	require.NoError(t, filepath.WalkDir(path, func(_ string, _ os.DirEntry, err error) error { return err }))
	return path
}

func run(t *testing.T, tool string, args ...string) e2e.Result {
	t.Helper()
	return e2e.Command{Path: tool, Args: args}.Start(t).Wait()
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, []byte(text), 0o755))
	return path
}

func toJSON(t *testing.T, value any) string {
	t.Helper()
	text, err := json.Marshal(value)
	require.NoError(t, err)
	return string(text)
}

// edgeFile has the edges from first to last-1 of one endless graph, all different.
func edgeFile(t *testing.T, first, last int) string {
	t.Helper()
	const outDegree = 8
	var text strings.Builder
	text.WriteString("src,dst\n")
	for i := first; i < last; i++ {
		src, slot := i/outDegree, i%outDegree
		pick := rand.New(rand.NewPCG(1, uint64(i))).IntN(1 + src/outDegree)
		fmt.Fprintf(&text, "n%d,n%d\n", src, pick*outDegree+slot)
	}
	return write(t, filepath.Join(t.TempDir(), "edges.csv"), text.String())
}

// startKafka returns the address of a broker with the empty topic "edges".
func startKafka(t *testing.T) string {
	t.Helper()
	b, err := broker.Start()
	require.NoError(t, err)
	t.Cleanup(b.Close)
	require.NoError(t, b.CreateTopic("edges", 2, nil))
	return b.Addrs()[0]
}

func produce(t *testing.T, brokers string, first, last int, flags ...string) {
	t.Helper()
	e2e.OK(t, append([]string{"produce", edgeFile(t, first, last), "--brokers", brokers, "--topic", "edges"}, flags...)...)
}

func latest(t *testing.T, out string) schema.Manifest {
	t.Helper()
	var m schema.Manifest
	require.NoError(t, json.Unmarshal([]byte(read(t, filepath.Join(out, "latest", "manifest.json"))), &m))
	return m
}

func expectLatest(t *testing.T, out string, generation, edges int64) {
	t.Helper()
	if m := latest(t, out); m.Generation != generation || m.Edges != edges {
		t.Fatalf("generation %d has %d edges, want generation %d with %d", m.Generation, m.Edges, generation, edges)
	}
	e2e.OK(t, "verify", out)
}

// expectPruned shows that --keep 1 reached the step that commits.
func expectPruned(t *testing.T, out string) {
	t.Helper()
	if kept, err := filepath.Glob(filepath.Join(out, "gen-*")); err != nil || len(kept) != 1 {
		t.Fatalf("generations %v (%v), want one", kept, err)
	}
}

func freeAddress(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	require.NoError(t, listener.Close())
	return listener.Addr().String()
}

// get reports whether the answer was 200, and its body.
func get(address, path string) (string, bool) {
	response, err := http.Get("http://" + address + path)
	if err != nil {
		return "", false
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	return string(body), err == nil && response.StatusCode == http.StatusOK
}

// untilServed waits for a stage to publish a graph of this size, and returns its metrics.
func untilServed(p *e2e.Process, address string, edges int) (metrics string) {
	p.Until("a generation", func() bool {
		metrics, _ = get(address, "/metrics")
		return strings.Contains(metrics, fmt.Sprintf("\nsimrank_graph_edges %d\n", edges))
	})
	return metrics
}

// replace swaps an argument that only works inside a container, which must be there.
func replace(t *testing.T, args []string, old, with string) {
	t.Helper()
	i := slices.Index(args, old)
	if i < 0 {
		t.Fatalf("%q lacks %q", args, old)
	}
	args[i] = with
}
