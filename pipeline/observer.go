package pipeline

import (
	"log/slog"
	"sync"

	"github.com/simrank/simrank/schema"
)

// The phases of a rebuild, as Observer.Progress and the manifest name them.
const (
	PhaseIngest    = "ingest"
	PhaseGraph     = "graph"
	PhaseSolve     = "solve"
	PhasePilot     = "pilot"
	PhaseAudit     = "audit"
	PhaseNeighbors = "neighbors"
	PhaseWrite     = "write"
)

// Observer follows the stage. Any field may be nil. Calls never overlap, and
// the stage waits for each, so they must be quick.
type Observer struct {
	// Started reports that the state is loaded and the source is open. latest
	// is nil when there is no generation yet.
	Started func(latest *schema.Manifest)
	// Ingested reports the live graph, at the start and whenever it or its
	// pending events change.
	Ingested func(Status)
	// Progress reports a step of a rebuild: iterations in PhaseSolve, nodes in
	// PhaseNeighbors. total is 0 when it is not known.
	Progress func(phase string, done, total int64)
	// Published reports a committed generation.
	Published func(*schema.Manifest)
	// Failed reports a rebuild, or an AfterCommit, that failed.
	Failed func(error)
}

// Status describes the live graph.
type Status struct {
	Events       schema.EventCounts // over all generations
	Pending      int64              // events that no generation holds yet
	Lag          int64              // records in the log that are not read yet
	Nodes, Edges int64              // may still count some that were removed or have expired
}

// reporter passes news to the log and the observers, one call at a time.
type reporter struct {
	*slog.Logger
	mu        sync.Mutex
	observers []Observer
}

func newReporter(rt Runtime) *reporter {
	log := rt.Logger
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	return &reporter{Logger: log, observers: rt.Observers}
}

// notify passes news to the callback that pick chooses from each observer.
func notify[T any](r *reporter, news T, pick func(Observer) func(T)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, o := range r.observers {
		if callback := pick(o); callback != nil {
			callback(news)
		}
	}
}

func (r *reporter) started(latest *schema.Manifest) {
	notify(r, latest, func(o Observer) func(*schema.Manifest) { return o.Started })
}

func (r *reporter) ingested(s Status) {
	notify(r, s, func(o Observer) func(Status) { return o.Ingested })
}

func (r *reporter) published(m *schema.Manifest) {
	notify(r, m, func(o Observer) func(*schema.Manifest) { return o.Published })
}

func (r *reporter) failed(err error) {
	notify(r, err, func(o Observer) func(error) { return o.Failed })
}

func (r *reporter) progress(phase string, done, total int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, o := range r.observers {
		if o.Progress != nil {
			o.Progress(phase, done, total)
		}
	}
}
