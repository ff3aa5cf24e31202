package solver

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/audit"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Earlier is the lists of an earlier version of the graph, made with the same options.
type Earlier struct {
	Change      *Change
	Lists       Lists // of all its nodes, in its own numbering
	Quality     Quality
	Turn, Floor float64 // from its Mending
	Kept        *Kept   // from its plan, or nil
}

// Mending counts what Update did with the lists of the nodes that may have one.
type Mending struct {
	Recomputed int // searched anew
	Mended     int // changed only in the entries of nodes that moved
	Carried    int // as they were
	// Turn, from 0 to 1, is how far the refresh has come. It visits every list in the order of the nodes' keys.
	Turn float64
	// Floor is the precision below which Update rebuilds in full: the target, or what the last full
	// rebuild could be sure of if it missed that. It is 0 after a full rebuild.
	Floor float64
}

const (
	// Changes too small to move a node add up. So every list is refreshed once while the mean node moves by this many times the allowed misses.
	refreshedAfter = 8
	// A search that also mends others' lists costs about two. Beyond this share of
	// the lists, a full rebuild costs little more, and checks the tuning too.
	mostMoved = 0.25
	// The pooled samples of the audit have this many places for each miss that is allowed.
	pooledPlacesPerMiss = 32
)

// Update is NewPlan after a small change. It searches for the lists of the nodes that moved,
// mends their entries in other lists, refreshes the stalest, and carries the rest over. The
// plan holds those lists, and their audit. If the change is large, or the audit finds the
// lists too poor, Update returns what NewPlan does.
func Update(ctx context.Context, g *Graph, f Factors, earlier Earlier, opts NeighborOptions) (*Plan, error) {
	if opts.Scoring != ScoringRefined { // every factor moves with every change
		return NewPlan(ctx, g, f, opts)
	}
	if err := earlier.check(g); err != nil {
		return nil, err
	}
	if err := opts.check(g.Nodes(), f); err != nil {
		return nil, err
	}
	p := blankPlan(g, opts)
	m, err := p.mend(ctx, earlier, opts.Hint)
	switch {
	case err != nil:
		return nil, err
	case m != nil:
		return &Plan{settings: p.settings, mended: m}, nil
	case earlier.Kept != nil:
		*earlier.Kept = Kept{} // the new plan needs the room
	}
	return NewPlan(ctx, g, f, opts)
}

func (e *Earlier) check(g *Graph) error {
	l := &e.Lists
	if e.Change == nil || len(e.Change.moved) != g.Nodes() || l.First != 0 || len(l.Start) != len(e.Change.now)+1 {
		return fmt.Errorf("solver: want the Change that leads to this graph, and a list for each node before it")
	}
	if l.Start[0] != 0 || !slices.IsSorted(l.Start) || int(l.Start[len(l.Start)-1]) != len(l.Neighbors) || len(l.Scores) != len(l.Neighbors) ||
		slices.ContainsFunc(l.Neighbors, func(v int32) bool { return v < 0 || int(v) >= len(e.Change.now) }) {
		return fmt.Errorf("solver: the earlier lists do not fit together")
	}
	return nil
}

// Mending reports what Update did. Without that, every list is recomputed.
func (p *Plan) Mending() Mending {
	if p.mended != nil {
		return p.mended.report
	}
	return Mending{Recomputed: len(p.sources())}
}

// mended is a whole table, and what is known of it.
type mended struct {
	lists   Lists
	quality Quality
	report  Mending
	kept    *Kept
}

// shard cuts the table into runs of equally many nodes.
func (m *mended) shard(shard, shards int) Lists {
	nodes := len(m.lists.Start) - 1
	lo, hi := nodes*shard/shards, nodes*(shard+1)/shards
	from, to := m.lists.Start[lo], m.lists.Start[hi]
	l := Lists{First: int32(lo), Start: slices.Clone(m.lists.Start[lo : hi+1]), Neighbors: m.lists.Neighbors[from:to:to], Scores: m.lists.Scores[from:to:to]}
	for i := range l.Start {
		l.Start[i] -= from
	}
	return l
}

// mend returns nil if the lists should be rebuilt in full.
func (p *Plan) mend(ctx context.Context, earlier Earlier, hint Tuning) (*mended, error) {
	moved, sources := p.movementOf(earlier.Change), p.sources()
	refresh := moved.share(refreshedAfter * p.allowedMisses())
	if len(sources) == 0 || float64(len(moved.nodes))/float64(len(sources))+refresh/2 > mostMoved {
		return nil, nil
	}
	turn, err := p.takeOver(ctx, earlier.Kept, hint, moved)
	if err == nil {
		err = p.resume(ctx, hint)
	}
	if err != nil {
		return nil, err
	}
	t := p.carryOver(earlier)
	for _, u := range sources {
		if _, since := math.Modf(series.Uniform(p.series.Keys[u]) + 1 - earlier.Turn); since < refresh {
			t.state[u] = stale
		}
	}
	s := p.newSearchers()
	if err := t.searchMoved(ctx, s, moved.nodes); err != nil {
		return nil, err
	}
	if err := t.searchStale(ctx, s); err != nil {
		return nil, err
	}
	m := t.finish(sources)
	_, m.report.Turn = math.Modf(earlier.Turn + refresh)
	m.report.Floor = p.floorAfter(&earlier)
	tally, err := p.auditMended(ctx, t, earlier.Quality, float64(len(moved.nodes))/float64(len(sources))+refresh)
	if err != nil || tooPoor(tally, m.report.Floor) {
		return nil, err
	}
	m.quality, m.kept = qualityOf(tally), p.keptAt(turn)
	return m, nil
}

// resume takes up the earlier tuning without a pilot, since the audit will show whether it still serves.
func (p *Plan) resume(ctx context.Context, hint Tuning) error {
	pi := &pilot{Plan: p}
	if hint.Method != methodLocal || !pi.canUse(hint) { // for the audit's few sweeps alone, a fold would not pay
		if err := p.makeFold(ctx); err != nil {
			return err
		}
	}
	if pi.canUse(hint) {
		return p.use(ctx, hint)
	}
	return p.tune(ctx, Tuning{})
}

// auditMended grades a fresh sample of the table as it stands, carried lists included, and
// pools that with the earlier samples. Those count for less the larger the share of the table that changed.
func (p *Plan) auditMended(ctx context.Context, t *table, earlier Quality, changed float64) (audit.Tally, error) {
	size := min(p.sampleFor(pooledPlacesPerMiss), max(len(p.sources()), sweep.Lanes))
	fresh := max(p.wholeSweeps(changed*float64(size)), size/2-earlier.SampledNodes)
	sample := p.auditSample(fresh)
	lists := make([][]topk.Entry, len(sample))
	for i, u := range sample {
		lists[i] = t.lists[u]
	}
	tally, err := p.grade(ctx, p.finer, sample, lists)
	if err != nil || earlier.SampledNodes == 0 || len(sample) < fresh { // which has then seen every list
		return tally, err
	}
	places, clustered := earlier.Places, earlier.Clustered
	if places == 0 { // not recorded, so taken as full lists whose misses come in threes
		places = float64(earlier.SampledNodes * p.rule.K)
		clustered = 3 * (1 - earlier.Precision) * places
	}
	before := audit.Tally{
		Sources: float64(earlier.SampledNodes), Places: places, Misses: (1 - earlier.Precision) * places,
		Clustered: clustered, Error: earlier.ScoreError * earlier.Precision * places,
	}
	return tally.Plus(before.Times(min(float64(size-fresh)/before.Sources, 1-float64(fresh)/float64(size)))), nil
}

// wholeSweeps rounds the sources that the audit is due to grade. Where a sweep
// costs much, only some generations take one, spread evenly by their seeds.
func (p *Plan) wholeSweeps(due float64) int {
	const cheapSweep, leastChance = trivialWork / 20, 0.25
	sweeps := max(due/sweep.Lanes, leastChance)
	if p.referenceWork()*sweep.Lanes <= cheapSweep {
		sweeps = max(sweeps, 1)
	}
	return sweep.Lanes * int(sweeps+series.Uniform(p.settings.AuditSeed*series.Golden))
}

func (p *Plan) floorAfter(earlier *Earlier) float64 {
	switch q := earlier.Quality; {
	case earlier.Floor > 0:
		return earlier.Floor
	case q.SampledNodes > 0 && q.Precision < p.settings.Precision:
		return q.Low
	}
	return p.settings.Precision
}

// tooPoor reports whether the lists are a standard error below the floor.
func tooPoor(t audit.Tally, floor float64) bool {
	if t.Places == 0 {
		return false
	}
	_, high := t.Interval(1)
	return high < floor
}
