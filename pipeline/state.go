package pipeline

import (
	"context"
	"runtime/debug"
	"time"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// stateJob is the part of a rebuild that makes the factors, and stores them with the graph.
// It shares nothing that changes with the work on the lists, so the two can run side by side.
type stateJob struct {
	snapshot *schema.Snapshot // nil once it is written
	rejected []schema.Rejected
	graph    *solver.Graph
	options  solver.Options

	next    *warmStart // for the next rebuild, if there is one
	report  schema.SolverReport
	draft   *schema.Draft
	writing time.Duration
}

// newStateJob takes the snapshot, and carries the latest factors over to its nodes.
func (b *builder) newStateJob(snapshot *schema.Snapshot, graph *solver.Graph, j *job) *stateJob {
	c, began := snapshot.Manifest.Config, time.Now()
	s := &stateJob{snapshot: snapshot, rejected: j.rejected, graph: graph, next: newWarmStart(snapshot)}
	s.options = solver.Options{
		Decay: c.Decay, Rank: c.Rank, Oversample: c.Oversample, Iterations: c.Iterations, Tolerance: c.Tolerance,
		Seed: c.Seed, Workers: b.opts.Workers,
		Progress: func(iteration int, _ float64) { b.report.progress(PhaseSolve, int64(iteration), int64(c.Iterations)) },
	}
	if c.Sketch == setting.SketchFresh {
		s.options.Sketch = solver.SketchFresh
	}
	b.warm.carryOver(&s.options, s.next, c)
	s.options.SmallChange = s.options.SmallChange && b.latest.Generation%thoroughEvery != 0
	if j.last {
		b.warm, s.next = nil, nil
	}
	snapshot.Manifest.Phases[PhaseGraph] += time.Since(began).Seconds()
	snapshot.Manifest.Phases = nil
	return s
}

// solve gives the snapshot its factors.
func (b *builder) solve(ctx context.Context, s *stateJob) error {
	opts, began := s.options, time.Now()
	s.options.Warm = nil // so that it does not outlive the solve
	warm := opts.Warm != nil
	if warm {
		collect(&s.snapshot.Manifest)
	} else {
		debug.FreeOSMemory() // what building W has freed is in pieces too small for the solver's matrices
	}
	b.report.progress(PhaseSolve, 0, int64(opts.Iterations))
	result, err := solver.Solve(ctx, s.graph, opts)
	if err != nil {
		return err
	}
	s.report = schema.SolverReport{
		WarmStart: warm, Iterations: result.Iterations, Converged: result.Converged, Seconds: time.Since(began).Seconds(),
		Kernel: result.Kernel, Rank: len(result.D), Energy: append([]float64{}, result.Energy...),
	}
	if !result.Converged {
		c := s.snapshot.Manifest.Config
		b.report.Warn("the solve did not converge: raise --iterations or --tolerance", "iterations", result.Iterations, "tolerance", c.Tolerance)
	}
	s.snapshot.Factors, s.snapshot.Manifest.Solver = schema.Factors(result.Factors), s.report
	if s.next != nil {
		s.next.factors = s.snapshot.Factors
	}
	return nil
}

// writeState begins the draft, and lets go of the snapshot.
func (b *builder) writeState(ctx context.Context, s *stateJob) error {
	began := time.Now()
	draft, err := b.sink.Begin(ctx, s.snapshot, s.rejected)
	s.snapshot, s.writing = nil, time.Since(began)
	if err == nil {
		s.draft = &draft
	}
	return err
}
