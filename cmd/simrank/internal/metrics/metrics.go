// Package metrics serves the stage's Prometheus metrics and health checks.
package metrics

import (
	"math"
	"sync"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
)

// Metrics follows one stage.
type Metrics struct {
	registry *prometheus.Registry
	phases   *prometheus.GaugeVec
	failures prometheus.Counter
	graded   gradeCounters
	ready    atomic.Bool
	outage   func() error // of Kafka

	mu     sync.Mutex
	status pipeline.Status
	latest schema.Manifest
}

// New returns the metrics of a stage that has not started yet.
func New() *Metrics {
	m := &Metrics{registry: prometheus.NewRegistry(), outage: func() error { return nil }}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	auto := promauto.With(m.registry)
	gauge := func(name, help string, value func() float64) {
		auto.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, m.locked(value))
	}
	counter := func(name, help string, value func() float64) {
		auto.NewCounterFunc(prometheus.CounterOpts{Name: name, Help: help}, m.locked(value))
	}
	gauge("simrank_consumer_lag", "Records in the topics that are not read yet.", reads(&m.status.Lag))
	gauge("simrank_pending_events", "Events that are read, but in no generation yet.", reads(&m.status.Pending))
	counter("simrank_events_applied_total", "Events applied to the graph, over all generations.", reads(&m.status.Events.Applied))
	counter("simrank_events_rejected_total", "Bad events skipped, over all generations.", reads(&m.status.Events.Rejected))
	gauge("simrank_generation", "The latest generation; 0 before the first.", reads(&m.latest.Generation))
	gauge("simrank_graph_nodes", "Nodes in the latest generation.", reads(&m.latest.Nodes))
	gauge("simrank_graph_edges", "Edges in the latest generation.", reads(&m.latest.Edges))
	gauge("simrank_solver_iterations", "Iterations of the latest generation's solve.", reads(&m.latest.Solver.Iterations))
	gauge("simrank_solver_converged", "1 if the latest generation's solve converged, or else 0.", m.converged)
	gauge("simrank_lists_recomputed", "Neighbour lists that the latest generation searched anew.", reads(&m.latest.Neighbors.Recomputed))
	gauge("simrank_lists_mended", "Neighbour lists in which it changed only some entries.", reads(&m.latest.Neighbors.Mended))
	gauge("simrank_lists_carried", "Neighbour lists that it carried over as they were.", reads(&m.latest.Neighbors.Carried))
	gauge("simrank_precision_at_k", "The latest generation's audited precision; NaN if none was measured.", m.precision)
	gauge("simrank_last_success_timestamp_seconds", "When the latest generation was committed; 0 before the first.", m.lastSuccess)
	m.graded = m.addRecommendations(auto)
	m.phases = auto.NewGaugeVec(prometheus.GaugeOpts{Name: "simrank_phase_seconds", Help: "The time that each phase of the latest generation took."}, []string{"phase"})
	m.failures = auto.NewCounter(prometheus.CounterOpts{Name: "simrank_rebuild_failures_total", Help: "Rebuilds that were refused or failed, and failures to prune or publish after one."})
	return m
}

// WatchKafka adds the brokers' health, which outage reports. It must come before Listen.
func (m *Metrics) WatchKafka(outage func() error) {
	m.outage = outage
	opts := prometheus.GaugeOpts{Name: "simrank_kafka_up", Help: "0 while some partition has been unreadable for over three seconds, or else 1."}
	promauto.With(m.registry).NewGaugeFunc(opts, func() float64 {
		if outage() != nil {
			return 0
		}
		return 1
	})
}

// Observer is what to give to the stage.
func (m *Metrics) Observer() pipeline.Observer {
	return pipeline.Observer{
		Started: func(latest *schema.Manifest) {
			if latest != nil {
				m.published(latest)
			}
			m.ready.Store(true)
		},
		Ingested: func(status pipeline.Status) {
			m.mu.Lock()
			defer m.mu.Unlock()
			m.status = status
		},
		Published: func(latest *schema.Manifest) {
			m.graded.add(latest)
			m.published(latest)
		},
		Failed: func(error) { m.failures.Inc() },
	}
}

func (m *Metrics) published(latest *schema.Manifest) {
	for phase, seconds := range latest.Phases {
		m.phases.WithLabelValues(phase).Set(seconds)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.latest = *latest
}

func (m *Metrics) locked(value func() float64) func() float64 {
	return func() float64 {
		m.mu.Lock()
		defer m.mu.Unlock()
		return value()
	}
}

func reads[T int | int64](field *T) func() float64 {
	return func() float64 { return float64(*field) }
}

func (m *Metrics) converged() float64 {
	if m.latest.Solver.Converged {
		return 1
	}
	return 0
}

func (m *Metrics) precision() float64 {
	if p := m.latest.Quality.PrecisionAtK; p != nil {
		return *p
	}
	return math.NaN()
}

func (m *Metrics) lastSuccess() float64 {
	if m.latest.CreatedAt.IsZero() {
		return 0
	}
	return float64(m.latest.CreatedAt.UnixMilli()) / 1e3
}
