package pipeline

import (
	"context"
	"errors"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/simrank/simrank/schema"
)

const (
	afterCommitRetry = 15 * time.Second
	committedTimeout = 15 * time.Second
)

// task is a rebuild, or an announcement alone, that runs beside the ingest.
type task struct {
	job   *job // nil for an announcement
	ended chan error
}

func (s *stage) start(j *job, work func() error) {
	t := &task{j, make(chan error, 1)}
	s.task = t
	go func() { t.ended <- work() }()
}

// abandonTask waits for a cancelled task, and returns a failure of its own.
func (s *stage) abandonTask(ctx context.Context) error {
	if s.task == nil {
		return nil
	}
	if err := s.settle(ctx, <-s.task.ended); !cancelled(ctx, err) {
		return err
	}
	return nil
}

// acknowledge takes what the ended task has published off the backlog.
func (s *stage) acknowledge() {
	if j := s.task.job; j != nil && j.published {
		s.backlog.publish(j.events)
	}
	s.task = nil
}

// settle deals with the end of a task. A continuous run outlives an imprecise
// generation and a failed AfterCommit. After any other failure the stored state
// is not certain, so it stops, and a restart reads the truth from the sink.
func (s *stage) settle(ctx context.Context, err error) error {
	s.acknowledge()
	s.report.ingested(s.status())
	if err == nil {
		s.retryAfter = nil
	}
	if err == nil || cancelled(ctx, err) {
		return err
	}
	s.report.failed(err)
	var hook afterCommitError
	switch {
	case s.opts.Mode != ModeFollow:
		return err
	case errors.As(err, &hook) && !errors.Is(err, schema.ErrUsage) && !errors.Is(err, schema.ErrData):
		s.report.Error("the work that follows a commit failed, and will be tried again", "error", err)
		s.retryAfter = time.After(afterCommitRetry)
	case errors.Is(err, errImprecise) && !s.backlog.full():
		s.report.Error("rebuild refused; the next one follows new events", "error", err)
	default:
		return err
	}
	return nil
}

func (s *stage) restartInterval() {
	s.overdue = false
	s.timer.Stop()
	if s.opts.Mode == ModeFollow && s.opts.Every > 0 {
		s.timer.Reset(s.opts.Every)
	}
}

// startIfDue starts a rebuild before the end of the input, if it is time for one.
func (s *stage) startIfDue(ctx context.Context) error {
	if s.overdue && s.backlog.fresh() == 0 && !s.outdated {
		s.restartInterval()
	}
	if due, err := s.due(); !due || err != nil {
		return err
	}
	s.restartInterval()
	j, err := s.snapshot(ctx, false)
	if err == nil {
		s.start(j, func() error { return s.rebuild(ctx, j) })
	}
	return err
}

func (s *stage) due() (bool, error) {
	b, o := &s.backlog, s.opts
	switch {
	case o.Mode == ModeReplace, o.Mode == ModeAppend, o.Shards > 0:
		return false, b.checkRoom(o.Mode) // a part of this input must not be published
	case b.full():
		return true, b.checkTotal()
	case o.Mode == ModeOnce:
		return false, nil
	}
	byCount := o.EveryEvents > 0 && b.fresh() >= o.EveryEvents
	bySettings := s.outdated && o.Every == 0 // no interval will bring them in
	if !s.overdue && !byCount && !bySettings {
		return false, nil
	}
	err := b.checkMostlyGood(o.Mode)
	if err != nil && (s.lag > 0 || b.total.Rejected < fewBadEvents) {
		return false, nil // good events may yet follow
	}
	return err == nil, err
}

// snapshot makes the job of a rebuild. It is nil when files repeat the stored
// graph. The last one frees the live graph, to make room for the solver.
func (s *stage) snapshot(ctx context.Context, last bool) (*job, error) {
	began := time.Now()
	s.report.progress(PhaseGraph, 0, 0)
	s.logDoubtfulTimes()
	s.logSharedKeys()
	set := s.set
	s.set = newSet(s.opts.Config) // stands in while the real one is lent
	graph, err := unlessCancelled(ctx, func() (*schema.Snapshot, error) {
		graph := set.Snapshot()
		if !last {
			set.Arrange() // here, before the solver takes its room
		}
		return graph, nil
	})
	if err != nil {
		return nil, err
	}
	if s.repeatsStored(graph) {
		s.report.Info("nothing new to publish: the graph and the settings are those of the latest generation")
		return nil, nil
	}
	graph.Manifest = schema.Manifest{
		Version: s.opts.Version, Config: s.opts.Config,
		Nodes: int64(len(graph.Nodes.Names)), Edges: int64(len(graph.Edges.Src)),
		Events: s.backlog.total, Offsets: append([]schema.Offset{}, s.offsets...),
		Phases: map[string]float64{PhaseIngest: s.ingest.Seconds()},
	}
	j := &job{graph: graph, events: s.backlog.total, rejected: slices.Clip(s.backlog.rejected), last: last}
	s.backlog.attempted, s.ingest, s.outdated, s.replaced = count(j.events), 0, false, nil
	if last {
		debug.FreeOSMemory()
	} else {
		s.set = set
	}
	graph.Manifest.Phases[PhaseGraph] = time.Since(began).Seconds()
	return j, s.checkMemory(j)
}

func (s *stage) repeatsStored(graph *schema.Snapshot) bool {
	old := s.replaced
	return old != nil && !s.outdated && old.Manifest.Events == s.backlog.total && len(s.backlog.rejected) == 0 &&
		slices.Equal(old.Nodes.Names, graph.Nodes.Names) && slices.Equal(old.Nodes.Sides, graph.Nodes.Sides) &&
		slices.Equal(old.Edges.Src, graph.Edges.Src) && slices.Equal(old.Edges.Dst, graph.Edges.Dst) &&
		slices.Equal(old.Edges.Weight, graph.Edges.Weight) && slices.Equal(old.History, graph.History)
}

func (s *stage) logDoubtfulTimes() {
	if future := s.set.TakeFuture(); future.Events > 0 {
		s.report.Warn("some events are dated over a day in the future; they count from their arrival, and do not move the window",
			"events", future.Events, "last_time", future.Last.String())
	}
	if lone := s.set.Lone(); len(lone) > 0 {
		s.report.Warn("some events stand alone far in the future of all others, and do not move the window",
			"events", len(lone), "last_time", lone[len(lone)-1].String())
	}
}

func (s *stage) rebuild(ctx context.Context, j *job) error {
	if err := s.builder.build(ctx, j); err != nil || !j.published {
		return err
	}
	return s.announce(ctx, s.builder.latest)
}

// announce tells the source and the hook of a committed generation, at the same
// time so that neither delays the other. Both may hear of one more than once.
func (s *stage) announce(ctx context.Context, m *schema.Manifest) error {
	var telling sync.WaitGroup
	defer telling.Wait()
	telling.Go(func() { s.tellSource(ctx, s.bookmark.after(m)) })
	return s.opts.afterCommit(ctx, m)
}

func (s *stage) tellSource(ctx context.Context, offsets []schema.Offset) {
	if len(offsets) == 0 {
		return
	}
	limited, cancel := context.WithTimeout(ctx, committedTimeout)
	defer cancel()
	if err := s.source.Committed(limited, offsets); err != nil && ctx.Err() == nil {
		s.report.Warn("the source did not take the committed offsets; lag tools will be behind, but nothing is lost", "error", err)
	}
}
