package commands

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/simrank/simrank/internal/storage/cloudtest"
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/testutil/e2e"
)

func isDelete(r *http.Request) bool { return r.Method == http.MethodDelete }

func generationsIn(t *testing.T, server *cloudtest.Server, folder string) (names []string) {
	entries, err := server.Open(t, folder, cloudtest.Quick).List(t.Context(), ".")
	check(t, err)
	for _, e := range entries {
		if strings.HasPrefix(e.Name, "gen-") {
			names = append(names, strings.TrimLeft(e.Name, "gen-0"))
		}
	}
	return names
}

func TestFromBucketToBucket(t *testing.T) {
	graph, onDisk := randomGraph(t, 1, 200), t.TempDir()
	e2e.OK(t, "compute", graph, "--out", onDisk)
	want := e2e.OK(t, "similar", onDisk, "n1").Stdout
	edges, err := os.ReadFile(graph)
	check(t, err)

	cloudtest.OnEach(t, func(t *testing.T, server *cloudtest.Server) {
		check(t, store.WriteFile(t.Context(), server.Open(t, "in", cloudtest.Quick), "day=1/edges.csv", edges))
		in, out := server.URL("in/*/*.csv"), server.URL("out")

		// The first upload, copy and so on of each method meets a 503.
		seen := map[string]bool{}
		hits := server.Inject(t, func(r *http.Request) bool {
			kind := r.Method
			if strings.Contains(r.URL.Path, "gen-") {
				kind += " of a generation"
			}
			defer func() { seen[kind] = true }()
			return !seen[kind]
		}, cloudtest.Status(http.StatusServiceUnavailable))
		result := e2e.OK(t, "compute", in, "--out", out, "--json", "--log-format", "json")
		for line := range strings.Lines(result.Stderr) {
			if !json.Valid([]byte(line)) {
				t.Errorf("the log has the line %q", line)
			}
		}
		if !json.Valid([]byte(result.Stdout)) || hits() < 3 || !strings.Contains(result.Stderr, "503") {
			t.Errorf("after %d failures the result is %q, and the log\n%s", hits(), result.Stdout, result.Stderr)
		}
		if got := e2e.OK(t, "similar", out, "n1").Stdout; got != want {
			t.Errorf("the list is\n%s\nand from a disk\n%s", got, want)
		}

		// A refusal is neither damage nor success.
		server.Inject(t, func(r *http.Request) bool { return strings.HasSuffix(r.URL.Path, "history.bin") }, cloudtest.Status(http.StatusForbidden))
		e2e.Run(t, "verify", out).Expect(t, 1, "403")
		server.Inject(t, cloudtest.Always, cloudtest.Status(http.StatusForbidden))
		e2e.Run(t, "compute", graph, "--out", out).Expect(t, 2, "cannot write to --out", "403")
		e2e.Run(t, "compute", in, "--out", t.TempDir()).Expect(t, 2, "403")

		// A prune that failed holds up no later generation.
		server.Inject(t, isDelete, cloudtest.Status(http.StatusForbidden))
		for _, topK := range []string{"2", "3"} {
			result := e2e.Run(t, "compute", in, "--out", out, "--keep", "1", "--top-k", topK).Expect(t, 1, "generation "+topK+" is published, but --keep", "403")
			expectText(t, result.Stdout, "Published")
		}
		server.Inject(t, func(*http.Request) bool { return false }, nil)
		expectText(t, e2e.OK(t, "compute", in, "--out", out, "--keep", "1", "--top-k", "3").Stdout, "Nothing new")
		if got := generationsIn(t, server, "out"); !reflect.DeepEqual(got, []string{"3"}) {
			t.Errorf("--keep 1 left the generations %v", got)
		}
		e2e.OK(t, "verify", out)
	})
}

func TestProduceReadsABucket(t *testing.T) {
	server, c, out := cloudtest.S3(t), newCluster(t), t.TempDir()
	check(t, store.WriteFile(t.Context(), server.Open(t, "in", cloudtest.Quick), "edges.csv", []byte("src,dst\na,b\na,c\n")))
	e2e.OK(t, "produce", server.URL("in"), "--brokers", c.Addrs()[0], "--topic", inputTopic)
	e2e.OK(t, c.run(out, "--once")...)
	if got := edgesOf(t, latest(t, out)); !reflect.DeepEqual(got, edgeSet{{"a", "b"}: true, {"a", "c"}: true}) {
		t.Errorf("the graph is %v", got)
	}
}

func TestContinuousRunRetriesAPrune(t *testing.T) {
	server, c := cloudtest.S3(t), newCluster(t)
	c.send(randomEvents(seeded(1), 200, 50))
	e2e.OK(t, c.run(server.URL("out"), "--once")...)
	c.send(randomEvents(seeded(2), 200, 50))
	e2e.OK(t, c.run(server.URL("out"), "--once")...)

	var refuse atomic.Bool
	refuse.Store(true)
	server.Inject(t, func(r *http.Request) bool { return isDelete(r) && refuse.Load() }, cloudtest.Status(http.StatusForbidden))
	p := e2e.Start(t, c.run(server.URL("out"), "--keep", "1")...)
	p.UntilLogged("will be tried again")
	refuse.Store(false)
	p.Until("the prune", func() bool { return len(generationsIn(t, server, "out")) == 1 })
	p.Stop(os.Interrupt).Expect(t, 0, "--keep could not delete")
}

func TestAnotherBuildsStagingIsRefused(t *testing.T) {
	out := t.TempDir()
	e2e.OK(t, "compute", randomGraph(t, 1, 100), "--out", out, "--shards", "1")
	staged, err := filepath.Glob(filepath.Join(out, "_simrank/drafts/*/staged.json"))
	check(t, err)
	ours, err := os.ReadFile(staged[0])
	check(t, err)
	theirs := strings.Replace(string(ours), `"devel"`, `"v0.0.1"`, 1)
	for _, args := range [][]string{{"shard", out, "0"}, {"commit", out}} {
		check(t, os.WriteFile(staged[0], []byte(theirs), 0o600))
		e2e.Run(t, args...).Expect(t, 3, "staged by simrank v0.0.1, and this is simrank devel")
		check(t, os.WriteFile(staged[0], ours, 0o600))
		e2e.OK(t, args...)
	}
}

func TestCrashIsNotBadUsage(t *testing.T) {
	out := t.TempDir()
	e2e.OK(t, "compute", randomGraph(t, 1, 20), "--out", out)
	p := e2e.Start(t, newCluster(t).run(out)...)
	p.UntilLogged("resuming")
	p.Stop(syscall.SIGQUIT).Expect(t, -1, "SIGQUIT") // which Go treats as a fatal error
}

func TestMissingGoogleCredentialsStayOffStdout(t *testing.T) {
	cloudtest.GCS(t) // for its metadata address
	result := e2e.Command{
		Args: []string{"status", "gs://tables/out", "--json"},
		Env:  []string{"STORAGE_EMULATOR_HOST=", "GOOGLE_APPLICATION_CREDENTIALS=" + filepath.Join(t.TempDir(), "absent.json")},
	}.Start(t).Wait().Expect(t, 2, "set GOOGLE_APPLICATION_CREDENTIALS")
	if result.Stdout != "" {
		t.Errorf("stdout has %q", result.Stdout)
	}
}
