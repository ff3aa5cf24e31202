package pipeline

import (
	"context"
	"io"
	"runtime"
	"runtime/debug"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// job is one rebuild's input.
type job struct {
	graph     *schema.Snapshot // without factors; build takes it
	events    schema.EventCounts
	rejected  []schema.Rejected
	last      bool // no rebuild follows
	published bool
	spare     int64 // the bytes that the limit leaves to the solver
}

// builder turns snapshots into generations, each warm-started from the one before.
type builder struct {
	publisher
	opts    *Options
	latest  *schema.Manifest
	staged  *schema.Manifest
	outcome Outcome
	warm    *warmStart    // nil starts cold
	earlier *earlierLists // nil recomputes every list

	recommended keptRecommendations
}

func (b *builder) resume(stored *schema.Snapshot) {
	m, now := stored.Manifest, b.opts.Config
	b.latest = &m
	if !b.opts.Cold && m.Config.Graph == now.Graph && m.Config.IDType == now.IDType {
		b.warm = newWarmStart(stored)
	}
	b.earlier = b.storedLists(stored)
}

func (b *builder) result() Result {
	if b.outcome == Staged {
		return Result{Staged, b.staged}
	}
	return Result{b.outcome, b.latest}
}

// build publishes or stages j. If it fails, the latest generation stands.
func (b *builder) build(ctx context.Context, j *job) error {
	snapshot := j.graph
	j.graph = nil
	m, nodes := snapshot.Manifest, snapshot.Nodes
	toRecommend := recommendInput(snapshot)
	b.thin = b.newThinWatch(snapshot)
	b.report.Info("rebuilding", "nodes", m.Nodes, "edges", m.Edges, "events", m.Events.Applied)
	next := newWarmStart(snapshot)
	room := b.divide(j, snapshot)
	in, err := b.graph(ctx, snapshot, &m, room.mends)
	if err != nil {
		return err
	}
	factors, err := b.solve(ctx, in.graph, next, &m, j.last)
	if err != nil {
		return err
	}
	next.factors, in.room = factors, room.forPlan(in.graph)
	if m.Config.Scoring != setting.ScoringRefined {
		in.factors = factors
	}
	var kept *earlierLists
	if j.last {
		next = nil
	} else if room.mends && hasLists(&m) {
		kept = &earlierLists{nodes: nodes, graph: in.graph, table: &schema.Lists{Start: []int32{0}}}
		b.table = kept.table
		defer func() { b.table = nil }()
	}

	// Where there is room, the state is written while the pilot and the audit run.
	snapshot.Factors, snapshot.Manifest = factors, m
	snapshot.Manifest.Phases = nil
	var (
		draft   *schema.Draft
		writing time.Duration
		plan    *solver.Plan
	)
	both, bothCtx := errgroup.WithContext(ctx)
	if !room.overlaps {
		both.SetLimit(1)
	}
	both.Go(func() error {
		began := time.Now()
		d, err := b.sink.Begin(bothCtx, snapshot, j.rejected)
		snapshot, writing = nil, time.Since(began)
		if err == nil {
			draft = &d
		}
		return err
	})
	both.Go(func() (err error) {
		if !room.overlaps {
			collect(&m)
		}
		plan, err = b.plan(bothCtx, in, &m)
		if err == nil && b.opts.Shards == 0 {
			err = b.audit(bothCtx, plan, &m)
		}
		return err
	})
	err = both.Wait()
	if err == nil {
		m.Phases[PhaseWrite] = writing.Seconds()
		err = b.recommend(ctx, *draft, toRecommend, &m, j.last)
	}
	if err == nil {
		err = b.complete(ctx, *draft, plan, nodes, &m)
	}
	if err != nil {
		b.discard(ctx, draft)
		return err
	}
	b.warm, b.earlier, j.published = next, kept, b.outcome == Published
	return nil
}

// graph builds W, and compares it with the latest generation's if its lists are to be mended.
func (b *builder) graph(ctx context.Context, s *schema.Snapshot, m *schema.Manifest, mends bool) (planInput, error) {
	began, earlier := time.Now(), b.earlier
	if !mends {
		earlier = nil
	}
	// If this rebuild fails, the next one recomputes every list. That spares the memory of a second graph.
	b.earlier = nil
	nodes, edges, c := s.Nodes, s.Edges, m.Config
	in, err := unlessCancelled(ctx, func() (in planInput, err error) {
		in.nodes = nodes
		var both errgroup.Group
		if b.opts.Workers == 1 {
			both.SetLimit(1)
		}
		both.Go(func() error { return earlier.buildGraph(c) })
		both.Go(func() (err error) {
			in.graph, err = newGraph(nodes, edges, c)
			return err
		})
		err = both.Wait()
		if err == nil {
			in.earlier, err = earlier.compare(in.graph, nodes, c)
		}
		return in, err
	})
	m.Phases[PhaseGraph] += time.Since(began).Seconds()
	return in, err
}

func newGraph(nodes schema.Nodes, e schema.Edges, c schema.Config) (*solver.Graph, error) {
	return solver.NewGraph(len(nodes.Names), solver.Edges{Src: e.Src, Dst: e.Dst, Weight: e.Weight, Undirected: bothWays(c), Damping: c.Damping})
}

// solve factors the graph, and reports on that in m.
func (b *builder) solve(ctx context.Context, graph *solver.Graph, next *warmStart, m *schema.Manifest, last bool) (schema.Factors, error) {
	c, began := m.Config, time.Now()
	opts := solver.Options{
		Decay: c.Decay, Rank: c.Rank, Oversample: c.Oversample, Iterations: c.Iterations, Tolerance: c.Tolerance,
		Seed: c.Seed, Workers: b.opts.Workers,
		Progress: func(iteration int, _ float64) { b.report.progress(PhaseSolve, int64(iteration), int64(c.Iterations)) },
	}
	if c.Sketch == setting.SketchFresh {
		opts.Sketch = solver.SketchFresh
	}
	b.warm.carryOver(&opts, next, c)
	opts.SmallChange = opts.SmallChange && b.latest.Generation%thoroughEvery != 0
	if last {
		b.warm = nil
	}
	warm := opts.Warm != nil
	if warm {
		collect(m)
	} else {
		debug.FreeOSMemory() // what building W has freed is in pieces too small for the solver's matrices
	}
	m.Phases[PhaseGraph] += time.Since(began).Seconds()

	began = time.Now()
	b.report.progress(PhaseSolve, 0, int64(c.Iterations))
	result, err := solver.Solve(ctx, graph, opts)
	if err != nil {
		return schema.Factors{}, err
	}
	collect(m)
	m.Phases[PhaseSolve] = time.Since(began).Seconds()
	m.Solver = schema.SolverReport{
		WarmStart: warm, Iterations: result.Iterations, Converged: result.Converged, Seconds: m.Phases[PhaseSolve],
		Kernel: result.Kernel, Rank: len(result.D), Energy: append([]float64{}, result.Energy...),
	}
	if !result.Converged {
		b.report.Warn("the solve did not converge: raise --iterations or --tolerance", "iterations", result.Iterations, "tolerance", c.Tolerance)
	}
	return schema.Factors(result.Factors), nil
}

// bothWays reports whether the solver follows edges in both directions. In a
// bipartite graph it must, since each side is similar through the other.
func bothWays(c schema.Config) bool { return c.Graph != setting.Directed }

// collect lets the next phase of a large graph reuse the last one's memory. Left
// to itself, the collector would wait until the heap had doubled.
func collect(m *schema.Manifest) {
	if m.Edges+16*m.Nodes > 1<<19 {
		runtime.GC()
	}
}

// complete writes the neighbours and commits, or leaves both to other processes.
func (b *builder) complete(ctx context.Context, draft schema.Draft, plan *solver.Plan, nodes schema.Nodes, m *schema.Manifest) error {
	if b.opts.Shards > 0 {
		return b.stage(ctx, draft, plan, m)
	}
	cost, err := b.writeNeighbors(ctx, draft, plan, nodes, 0, 1)
	if err != nil {
		return err
	}
	m.Phases[PhaseNeighbors], m.Neighbors.CPUSeconds = cost.wall.Seconds(), cost.cpu.Seconds()
	if err := b.commit(ctx, draft, 1, m); err != nil {
		return err
	}
	b.thin.hint(b.report)
	b.latest, b.outcome = m, Published
	return nil
}

func (b *builder) stage(ctx context.Context, draft schema.Draft, plan *solver.Plan, m *schema.Manifest) error {
	m.Generation, m.Neighbors.Shards, m.CreatedAt = draft.Generation, b.opts.Shards, time.Now().UTC()
	var content io.WriterTo = strings.NewReader("")
	if plan != nil {
		content = plan
	}
	b.report.progress(PhaseWrite, 0, 0)
	if err := b.sink.(StagingSink).Stage(ctx, schema.Staged{Draft: draft, Manifest: *m, Shards: b.opts.Shards}, content); err != nil {
		return err
	}
	b.report.Info("staged", "generation", m.Generation, "shards", b.opts.Shards)
	b.staged, b.outcome = m, Staged
	return nil
}

func (b *builder) discard(ctx context.Context, draft *schema.Draft) {
	if draft == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopGrace)
	defer cancel()
	if err := b.sink.Discard(ctx, *draft); err != nil {
		b.report.Warn("could not delete the unfinished generation; no reader sees it", "generation", draft.Generation, "error", err)
	}
}
