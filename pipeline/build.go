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
	room := b.divide(j, snapshot)
	in, err := b.graph(ctx, snapshot, &m, room.mends)
	if err != nil {
		return err
	}
	in.room, in.keeps = room.forPlan(in.graph), !j.last && room.mends && hasLists(&m)
	var next *earlierLists
	if in.keeps {
		next = &earlierLists{nodes: nodes, graph: in.graph, table: &schema.Lists{Start: []int32{0}}}
		b.table = next.table
		defer func() { b.table = nil }()
	}

	state := b.newStateJob(snapshot, in.graph, j, room)
	m.Solver.WarmStart = state.options.Warm != nil
	plan, err := b.solveAndPlan(ctx, state, in, room, &m)
	draft := state.draft
	if err == nil {
		err = b.recommend(ctx, *draft, toRecommend, &m, j.last)
	}
	if err == nil {
		err = b.complete(ctx, *draft, plan, nodes, &m)
	}
	if err != nil {
		b.discard(ctx, draft)
		return err
	}
	if next != nil {
		next.kept = plan.Kept()
	}
	b.warm, b.earlier, j.published = state.next, next, b.outcome == Published
	return nil
}

// solveAndPlan solves, writes the state, and makes and audits the plan, as many of them at once as there is room for.
func (b *builder) solveAndPlan(ctx context.Context, state *stateJob, in planInput, room room, m *schema.Manifest) (plan *solver.Plan, err error) {
	if !room.solvesBeside {
		if err := b.solve(ctx, state); err != nil {
			return nil, err
		}
		collect(m)
		if m.Config.Scoring != setting.ScoringRefined {
			in.factors = state.snapshot.Factors
		}
	}
	both, ctx := errgroup.WithContext(ctx)
	if !room.overlaps {
		both.SetLimit(1)
	}
	both.Go(func() error {
		if room.solvesBeside {
			if err := b.solve(ctx, state); err != nil {
				return err
			}
		}
		return b.writeState(ctx, state)
	})
	both.Go(func() (err error) {
		if !room.overlaps {
			debug.FreeOSMemory() // the search's arrays would not fit in the gaps that the state leaves
		}
		plan, err = b.plan(ctx, in, m)
		if err == nil && b.opts.Shards == 0 {
			err = b.audit(ctx, plan, m)
		}
		return err
	})
	err = both.Wait()
	m.Solver, m.Phases[PhaseSolve], m.Phases[PhaseWrite] = state.report, state.report.Seconds, state.writing.Seconds()
	return plan, err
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
	if err := b.thin.sample(ctx, plan); err != nil {
		return err
	}
	b.report.progress(PhaseWrite, 0, 0)
	if err := b.sink.(StagingSink).Stage(ctx, schema.Staged{Draft: draft, Manifest: *m, Shards: b.opts.Shards}, content); err != nil {
		return err
	}
	b.report.Info("staged", "generation", m.Generation, "shards", b.opts.Shards)
	b.thin.hint(b.report)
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
