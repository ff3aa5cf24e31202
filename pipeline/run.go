package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/simrank/simrank/pipeline/internal/edgeset"
	"github.com/simrank/simrank/pipeline/internal/machine"
	"github.com/simrank/simrank/schema"
)

// Run resumes from the sink's latest generation, opens the source, and publishes
// what is new. The caller closes both.
//
// Cancelling ctx stops it within seconds and discards the unfinished generation,
// whose events the next run reads again. That is no error in ModeFollow. A
// failure that the stop did not cause is still returned.
func Run(ctx context.Context, source Source, sink Sink, opts Options) (Result, error) {
	if err := opts.Validate(); err != nil {
		return Result{}, err
	}
	if _, ok := sink.(StagingSink); opts.Shards > 0 && !ok {
		return Result{}, schema.UsageErrorf("--shards needs an output that can stage a generation")
	}
	if _, err := recommendingSink(sink); opts.Config.Recommend > 0 && err != nil {
		return Result{}, err
	}
	opts.Config = withRecommendDefaults(opts.Config)
	report := newReporter(opts.Runtime)
	s := &stage{
		opts: &opts, source: source, report: report,
		builder: &builder{opts: &opts, publisher: publisher{sink: sink, report: report}},
		limit:   opts.memoryLimit(),
	}
	err := s.resume(ctx)
	if err == nil {
		err = s.consume(ctx)
	}
	if cancelled(ctx, err) && opts.Mode == ModeFollow {
		s.tryBookmark(context.WithoutCancel(ctx), stopGrace)
		report.Info("stopped", "unpublished_events", s.status().Pending)
		err = nil
	}
	return s.builder.result(), interrupted(ctx, err)
}

// cancelled reports that err comes from the end of ctx, and is no failure of its own.
func cancelled(ctx context.Context, err error) bool {
	return ctx.Err() != nil && (errors.Is(err, ctx.Err()) || errors.Is(err, context.Cause(ctx)))
}

// interrupted replaces whatever error a cancellation caused with one that says so.
func interrupted(ctx context.Context, err error) error {
	if !cancelled(ctx, err) {
		return err
	}
	return fmt.Errorf("interrupted before the work was done; nothing is lost, so run it again: %w", ctx.Err())
}

// stage owns the live graph. One goroutine uses it, and starts at most one task
// at a time beside itself; while that runs, the task alone uses the builder.
type stage struct {
	opts    *Options
	source  Source
	report  *reporter
	builder *builder
	limit   machine.Limit

	set      *edgeset.Set
	backlog  backlog
	offsets  []schema.Offset
	bookmark bookmark // changes only while there is no task
	lag      int64
	ingest   time.Duration    // since the last snapshot
	outdated bool             // the settings alone call for a new generation
	replaced *schema.Snapshot // in ModeReplace, the stored graph

	task       *task
	overdue    bool // the interval has passed
	timer      *time.Timer
	bookmarks  <-chan time.Time
	retryAfter <-chan time.Time // fires when AfterCommit is to be tried again
}

// consume applies batches and starts rebuilds until the source or ctx ends.
func (s *stage) consume(ctx context.Context) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	deliveries := readAhead(ctx, s.source)
	s.timer, s.bookmarks = time.NewTimer(0), s.bookmarkTicks()
	s.restartInterval()
	defer func() {
		stopped := cancelled(ctx, err)
		cancel()
		s.timer.Stop()
		switch failure := s.abandonTask(ctx); {
		case failure == nil:
		case stopped:
			err = failure
		default:
			err = errors.Join(err, failure)
		}
		awaitEnd(deliveries)
	}()
	if latest := s.builder.latest; latest != nil && !s.opts.Recover {
		s.start(nil, func() error { return s.announce(ctx, latest) })
	}
	for {
		err := s.step(ctx, deliveries)
		if errors.Is(err, errEndOfInput) {
			return s.finish(ctx)
		}
		if err == nil && s.task == nil {
			err = s.startIfDue(ctx)
		}
		if err != nil {
			return err
		}
	}
}

var errEndOfInput = errors.New("end of input")

// step waits for one thing to happen, and deals with it.
func (s *stage) step(ctx context.Context, deliveries <-chan delivery) error {
	var taskEnded <-chan error
	retryAfter := s.retryAfter
	if s.task != nil {
		taskEnded, retryAfter = s.task.ended, nil
		if s.backlog.overfull() {
			deliveries = nil
		}
	}
	began := time.Now()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case d, ok := <-deliveries:
		if s.opts.Mode == ModeFollow {
			began = time.Now() // waiting for events is not work
		}
		defer func() { s.ingest += time.Since(began) }()
		switch {
		case !ok:
			return ctx.Err()
		case d.err == io.EOF: //nolint:errorlint // a wrapped EOF is a broken connection or file
			return errEndOfInput
		case d.err != nil:
			return d.err
		}
		return s.apply(d.batch)
	case <-s.timer.C:
		s.overdue = true
	case <-s.bookmarks:
		s.tryBookmark(ctx, committedTimeout)
	case <-retryAfter:
		s.start(nil, func() error { return s.announce(ctx, s.builder.latest) })
	case err := <-taskEnded:
		return s.settle(ctx, err)
	}
	return nil
}

func (s *stage) apply(batch schema.Batch) error {
	if err := s.set.Apply(batch); err != nil {
		return err
	}
	batch, err := s.judgeRows(batch)
	if err != nil {
		return err
	}
	if first := s.backlog.add(batch); first != nil {
		s.report.Warn("skipping bad events; the next generation's rejected table will hold them all", "first", describe(first))
	}
	if batch.Offsets != nil {
		s.offsets = batch.Offsets
	}
	s.lag = batch.Lag
	s.report.ingested(s.status())
	return s.checkLiveMemory()
}

func (s *stage) status() Status {
	status := Status{Events: s.backlog.total, Pending: count(s.backlog.pending()), Lag: s.lag}
	status.Nodes, status.Edges = s.set.Size()
	return status
}

// finish publishes what is left at the end of the input.
func (s *stage) finish(ctx context.Context) error {
	if s.task != nil {
		if err := s.settle(ctx, <-s.task.ended); err != nil {
			return err
		}
	}
	if err := s.backlog.checkMostlyGood(s.opts.Mode); err != nil {
		return err
	}
	if count(s.backlog.pending()) == 0 && !s.outdated && s.opts.Mode != ModeReplace {
		s.report.Info("nothing new to publish")
		return s.moveBookmark(ctx)
	}
	j, err := s.snapshot(ctx, true)
	if err != nil || j == nil {
		return err
	}
	err = s.rebuild(ctx, j)
	if err != nil && !cancelled(ctx, err) {
		s.report.failed(err)
	}
	return err
}
