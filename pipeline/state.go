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
	lean     bool // the solve is likely to be the process's peak

	next    *warmStart // for the next rebuild, if there is one
	report  schema.SolverReport
	draft   *schema.Draft
	writing time.Duration
}

// newStateJob takes the snapshot, and carries the latest factors over to its nodes.
func (b *builder) newStateJob(snapshot *schema.Snapshot, graph *solver.Graph, j *job, room room) *stateJob {
	c, began := snapshot.Manifest.Config, time.Now()
	s := &stateJob{snapshot: snapshot, rejected: j.rejected, graph: graph, lean: !room.overlaps, next: newWarmStart(snapshot)}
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
	if edges := &s.snapshot.Edges; s.lean {
		runs := runsOf(edges.Src)
		edges.Src = nil
		defer func() {
			debug.FreeOSMemory()
			edges.Src = runs.expand()
		}()
	}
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

// runs holds the edges' sources, which are sorted, in a small part of their memory.
type runs []struct{ value, length int32 }

func runsOf(values []int32) (r runs) {
	for i, v := range values {
		if i == 0 || v != values[i-1] {
			r = append(r, runs{{value: v}}...)
		}
		r[len(r)-1].length++
	}
	return r
}

func (r runs) expand() []int32 {
	total := 0
	for _, run := range r {
		total += int(run.length)
	}
	values := make([]int32, 0, total)
	for _, run := range r {
		for range run.length {
			values = append(values, run.value)
		}
	}
	return values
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
