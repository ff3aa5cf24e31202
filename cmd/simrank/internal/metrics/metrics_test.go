package metrics

import (
	"errors"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
)

func TestEndpoints(t *testing.T) {
	m, quiet := New(), slog.New(slog.DiscardHandler)
	server, err := m.Listen("127.0.0.1:0", quiet)
	if err != nil {
		t.Fatal(err)
	}
	defer func() {
		if err := server.Close(); err != nil {
			t.Error(err)
		}
	}()
	expect := func(path string, status int, lines ...string) {
		t.Helper()
		response, err := http.Get("http://" + server.Addr() + path)
		if err != nil {
			t.Fatal(err)
		}
		body, err := io.ReadAll(response.Body)
		err = errors.Join(err, response.Body.Close())
		if err != nil || response.StatusCode != status {
			t.Fatalf("%s gave %s and %v", path, response.Status, err)
		}
		for _, line := range lines {
			if !strings.Contains(string(body), "\nsimrank_"+line+"\n") {
				t.Errorf("%s lacks simrank_%s", path, line)
			}
		}
	}
	expect("/healthz", http.StatusOK)
	expect("/readyz", http.StatusServiceUnavailable)
	expect("/metrics", http.StatusOK, "generation 0", "precision_at_k NaN", "last_success_timestamp_seconds 0", "rebuild_failures_total 0")

	o := m.Observer()
	o.Started(&schema.Manifest{Generation: 6, CreatedAt: time.Unix(100, 0)})
	expect("/readyz", http.StatusOK)
	expect("/metrics", http.StatusOK, "generation 6", "last_success_timestamp_seconds 100", "solver_converged 0")

	o.Ingested(pipeline.Status{Events: schema.EventCounts{Applied: 50, Rejected: 2}, Pending: 3, Lag: 4})
	o.Failed(errors.New("refused"))
	o.Published(&schema.Manifest{
		Generation: 7, CreatedAt: time.Unix(200, 0), Nodes: 8, Edges: 9, Phases: map[string]float64{"solve": 1.5},
		Solver: schema.SolverReport{Iterations: 5, Converged: true}, Quality: schema.Quality{PrecisionAtK: new(0.99)},
	})
	expect("/metrics", http.StatusOK, "consumer_lag 4", "pending_events 3", "events_applied_total 50", "events_rejected_total 2",
		"generation 7", "graph_nodes 8", "graph_edges 9", `phase_seconds{phase="solve"} 1.5`, "solver_iterations 5", "solver_converged 1",
		"precision_at_k 0.99", "last_success_timestamp_seconds 200", "rebuild_failures_total 1")

	if _, err := m.Listen(server.Addr(), quiet); err == nil || errors.Is(err, schema.ErrUsage) {
		t.Errorf("a port in use gave %v, want an error worth retrying", err)
	}
	if _, err := m.Listen("9090", quiet); !errors.Is(err, schema.ErrUsage) {
		t.Errorf("a port without a colon gave %v", err)
	}
}
