package solver

import (
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/topk"
)

// living is a graph that changes. Its nodes are those that have an edge, numbered in the order of their ids.
type living struct {
	*rand.Rand
	weights    map[int]float64 // by src·idRange + dst
	undirected bool
	weighted   bool
	damping    float64
	items      int // in a bipartite graph, the ids below this are the destinations
	removed    []int
}

const idRange, kindsOfChange = 1 << 16, 7

// newLiving doubles the nodes' numbers, to leave ids between them for those that come.
func newLiving(edges Edges, items int) *living {
	l := &living{
		Rand: rand.New(rand.NewPCG(1, 2)), weights: map[int]float64{},
		undirected: edges.Undirected, weighted: edges.Weight != nil, damping: edges.Damping, items: 2 * items,
	}
	for i, a := range edges.Src {
		l.link(2*int(a), 2*int(edges.Dst[i]))
	}
	return l
}

func (l *living) link(a, v int) {
	if l.undirected && a < v {
		a, v = v, a
	}
	l.weights[a*idRange+v] = 1
	if l.weighted {
		l.weights[a*idRange+v] = 1 + 4*l.Float64()
	}
}

// change makes one change, of a kind that follows from turn.
func (l *living) change(turn int) {
	all := slices.Sorted(maps.Keys(l.weights))
	one, other := all[l.IntN(len(all))], all[l.IntN(len(all))]
	a, v := one/idRange, one%idRange
	switch turn % kindsOfChange {
	case 0: // a new edge
		l.link(a, other%idRange)
	case 1:
		delete(l.weights, one)
		l.removed = append(l.removed, one)
	case 2: // a new source
		l.link(other/idRange|1, v)
	case 3: // a new weight
		l.link(a, v)
		l.link(other/idRange, other%idRange)
	case 4: // a node goes, and not a hub, which would call for a full rebuild
		ids := l.ids()
		for leaving := ids[l.IntN(len(ids))]; ; leaving = ids[l.IntN(len(ids))] {
			its := slices.DeleteFunc(slices.Clone(all), func(e int) bool { return e/idRange != leaving && e%idRange != leaving })
			if len(its) <= 6 {
				maps.DeleteFunc(l.weights, func(e int, _ float64) bool { return slices.Contains(its, e) })
				l.removed = append(l.removed, its[0])
				return
			}
		}
	case 5: // a new destination
		l.link(a, other%idRange|1)
	case 6: // an edge comes back, perhaps with its node
		back := l.removed[l.IntN(len(l.removed))]
		l.link(back/idRange, back%idRange)
	}
}

func (l *living) ids() (ids []int) {
	for e := range l.weights {
		ids = append(ids, e/idRange, e%idRange)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

// version is the graph as it stands.
type version struct {
	specimen
	ids  []int
	opts NeighborOptions
}

func (l *living) version(t *testing.T, generation int, set func(*NeighborOptions)) version {
	v, edges := version{ids: l.ids()}, Edges{Undirected: l.undirected, Damping: l.damping}
	for _, e := range slices.Sorted(maps.Keys(l.weights)) {
		edges.link(v.number(e/idRange), v.number(e%idRange))
		if l.weighted {
			edges.Weight = append(edges.Weight, l.weights[e])
		}
	}
	v.specimen = newSpecimen(t, len(v.ids), edges, 0.6)
	v.opts = v.options()
	v.opts.AuditSeed = uint64(generation)
	for _, id := range v.ids {
		v.opts.Keys = append(v.opts.Keys, uint64(id))
		if l.items > 0 {
			v.opts.Group = append(v.opts.Group, uint8(min(id/l.items, 1)))
		}
	}
	set(&v.opts)
	return v
}

func (v version) number(id int) int32 {
	if at, found := slices.BinarySearch(v.ids, id); found {
		return int32(at)
	}
	return gone
}

func (v version) after(t *testing.T, before version, earlier *Plan) *Plan {
	t.Helper()
	var now []int32
	for _, id := range before.ids {
		now = append(now, v.number(id))
	}
	return v.updated(t, before.specimen, earlier, now, v.opts)
}

func plainOptions(*NeighborOptions) {}

func keeping(o *NeighborOptions) { o.Keep = true }

func TestUpdatedListsStayRightOverManyGenerations(t *testing.T) {
	const n, items, gradedEvery = 330, 150, 2
	damped := func(e Edges) Edges {
		e.Damping = 0.5
		return e
	}
	for name, c := range map[string]struct {
		edges  Edges
		items  int
		rounds int // of every kind of change
		tuning Tuning
		set    func(*NeighborOptions)
	}{
		"directed":                      {clusteredEdges(1, n, 6*n, false, false), 0, 4, usualLocal, plainOptions},
		"undirected, weighted":          {clusteredEdges(2, n, 5*n, true, true), 0, 1, usualSweep, plainOptions},
		"evidence and min score":        {clusteredEdges(3, n, 5*n, true, false), 0, 1, usualLocal, func(o *NeighborOptions) { o.Evidence, o.MinScore = true, 0.015 }},
		"kept, undirected":              {clusteredEdges(8, n, 6*n, true, false), 0, 4, keptLocal, keeping},
		"kept, both sides, weighted":    {basketEdges(9, n-items, items, 8*n, true), items, 2, keptLocal, keeping},
		"kept, popularity, hubs":        {basketEdges(10, n-items, items, 14*n, false), items, 2, keptLocal, func(o *NeighborOptions) { o.Keep, o.Popularity = true, 0.8 }},
		"both sides, min degree":        {basketEdges(4, n-items, items, 6*n, false), items, 1, usualSweep, func(o *NeighborOptions) { o.MinDegree = 9 }},
		"directed, popularity, damping": {damped(clusteredEdges(5, n, 6*n, false, true)), 0, 1, usualSweep, func(o *NeighborOptions) { o.Popularity = 0.5 }},
		"items, popularity, damping": {damped(basketEdges(6, n-items, items, 6*n, true)), items, 1, bothMethods[1], func(o *NeighborOptions) {
			o.Popularity = 0.8
			for _, side := range o.Group {
				o.Skip = append(o.Skip, side == 1)
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			generations := c.rounds * kindsOfChange
			if testing.Short() {
				generations = kindsOfChange
			}
			l := newLiving(c.edges, c.items)
			v := l.version(t, 0, c.set)
			p := v.forced(t, v.opts, c.tuning)
			var total Mending
			for generation := 1; generation <= generations; generation++ {
				l.change(generation - 1)
				before := v
				v = l.version(t, generation, c.set)
				earlier := p.Kept()
				if (earlier != nil) != v.opts.Keep {
					t.Fatalf("generation %d: kept %v", generation, earlier)
				}
				var sketched *sketch.Sketch
				if earlier != nil {
					sketched = earlier.sketch
				}
				p = v.after(t, before, p)
				if earlier != nil && p.mended != nil && p.Kept().sketch != sketched {
					t.Errorf("generation %d made its sketch anew", generation)
				}
				done := p.Mending()
				total.Recomputed, total.Mended, total.Carried = total.Recomputed+done.Recomputed, total.Mended+done.Mended, total.Carried+done.Carried
				if sources := v.countSources(); done.Recomputed+done.Mended+done.Carried != sources {
					t.Fatalf("generation %d: %+v, for %d lists", generation, done, sources)
				}
				if (generations-generation)%gradedEvery == 0 {
					v.checkTable(t, generation, p)
				}
			}
			if total.Carried+total.Mended < 2*total.Recomputed || total.Mended == 0 {
				t.Errorf("too few lists were kept to show anything: %+v", total)
			}
		})
	}
}

var (
	usualSweep = Tuning{Method: methodSweep, Depth: 5, Width: 64}
	keptLocal  = Tuning{Method: methodLocal, Depth: 2, Walkers: 256, Budget: 512, Width: 4096}
	usualLocal = Tuning{Method: methodLocal, Depth: 12, Walkers: 256, Budget: 512, Width: 512}
)

func (v version) countSources() (count int) {
	for u, ins := range v.inNeighbors() {
		if len(ins) > 0 && (v.opts.Skip == nil || !v.opts.Skip[u]) {
			count++
		}
	}
	return count
}

// checkTable holds a plan's lists, and its audit, to exact SimRank.
func (v version) checkTable(t *testing.T, generation int, p *Plan) {
	t.Helper()
	lists, wanted := collect(t, p, 2), v.wanted(v.opts)
	precision, scoreError := grade(lists, wanted, v.opts.TopK)
	q, err := p.Audit(t.Context())
	if err != nil || len(lists) != len(v.ids) || !(precision >= 0.985 && scoreError <= 0.02 && math.Abs(q.Precision-precision) <= 0.01) {
		t.Errorf("generation %d: precision %.4f, score error %.4f; audit %+v, %v", generation, precision, scoreError, q, err)
	}
	// A score may have drifted just below MinScore. Nothing else that bars an entry is a matter of degree.
	barring := v.opts
	barring.MinScore = 0
	allowed := v.wanted(barring)
	for u, list := range lists {
		barred := func(e topk.Entry) bool { return allowed.At(u, int(e.Node)) == 0 || float64(e.Score) < v.opts.MinScore }
		if len(list) > v.opts.TopK || slices.ContainsFunc(list, barred) {
			t.Fatalf("generation %d: node %d must not have the list %v", generation, u, list)
		}
	}
}

func TestUpdateWithoutAChangeKeepsTheLists(t *testing.T) {
	v := newLiving(clusteredEdges(7, 200, 1000, true, false), 0).version(t, 0, plainOptions)
	first := v.forced(t, v.opts, usualLocal)
	p := v.after(t, v, first)
	if done := p.Mending(); done.Recomputed > 2 || done.Mended > 0 || done.Turn == 0 || !reflect.DeepEqual(collect(t, p, 1), collect(t, first, 1)) {
		t.Errorf("%+v, or the lists changed", done)
	}
}

func TestCostlyAuditsAreSpreadEvenlyOverGenerations(t *testing.T) {
	const n, generations = 60_000, 100
	g, err := NewGraph(n, clusteredEdges(1, n, 4*n, true, false))
	if err != nil {
		t.Fatal(err)
	}
	p := blankPlan(g, NeighborOptions{Decay: 0.6, TopK: 10, Precision: 0.99})
	for due, want := range map[float64]float64{0: 8, 16: 16, 40: 40} {
		graded, waited := 0, 0
		for p.settings.AuditSeed = range generations {
			sources := p.wholeSweeps(due)
			graded, waited = graded+sources, waited+1
			if sources > 0 {
				waited = 0
			} else if waited > 4 {
				t.Fatalf("%v due: five generations in a row have no audit", due)
			}
		}
		if mean := float64(graded) / generations; math.Abs(mean-want) > 1 {
			t.Errorf("%v due: %v graded on average, want %v", due, mean, want)
		}
	}
}

func TestUpdateRebuildsInFullWhenItMust(t *testing.T) {
	l := newLiving(clusteredEdges(7, 200, 1000, true, false), 0)
	before := l.version(t, 0, plainOptions)
	right := before.forced(t, before.opts, usualSweep)
	for turn := range 60 {
		l.change(turn)
	}
	after := l.version(t, 1, plainOptions)

	// These lists are for another ranking, and come with the audit of the right ones.
	other := before.opts
	other.Popularity = 1
	wrong := &Plan{settings: right.settings, mended: &mended{lists: Lists{Start: []int32{0}}, quality: Quality{SampledNodes: 200, Precision: 1, Low: 0.998}}}
	for _, list := range collect(t, before.forced(t, other, usualSweep), 1) {
		wrong.mended.lists.add(list)
	}
	wrong.settings.Popularity = other.Popularity

	for why, c := range map[string]struct {
		now     version
		earlier *Plan
	}{"a large change": {after, right}, "a poor audit": {before, wrong}} {
		p := c.now.after(t, before, c.earlier)
		if done := p.Mending(); done.Carried+done.Mended > 0 || !reflect.DeepEqual(collect(t, p, 1), collect(t, c.now.plan(t, c.now.opts), 1)) {
			t.Errorf("%s: %+v, or the lists are not NewPlan's", why, done)
		}
	}
}

func TestUpdateRefusesListsThatDoNotFit(t *testing.T) {
	s := newSpecimen(t, 3, Edges{Src: []int32{0, 0}, Dst: []int32{1, 2}}, 0.6)
	for _, now := range [][]int32{{0, 1}, {0, 1, 3}, {0, 1, -2}} {
		if _, err := Compare(s.g, s.g, now); err == nil {
			t.Errorf("Compare took the numbers %v", now)
		}
	}
	change, err := Compare(s.g, s.g, []int32{0, 1, 2})
	if err != nil {
		t.Fatal(err)
	}
	for name, spoil := range map[string]func(*Earlier){
		"":                func(*Earlier) {},
		"no change":       func(e *Earlier) { e.Change = nil },
		"a shard":         func(e *Earlier) { e.Lists.First = 1 },
		"too few lists":   func(e *Earlier) { e.Lists.Start = e.Lists.Start[1:] },
		"falling starts":  func(e *Earlier) { e.Lists.Start[1] = 2 },
		"too few scores":  func(e *Earlier) { e.Lists.Scores = nil },
		"an unknown node": func(e *Earlier) { e.Lists.Neighbors[0] = 3 },
	} {
		earlier := Earlier{Change: change, Lists: Lists{Start: []int32{0, 0, 1, 2}, Neighbors: []int32{2, 1}, Scores: []float32{0.6, 0.6}}}
		spoil(&earlier)
		if _, err := Update(t.Context(), s.g, Factors{}, earlier, s.options()); (err == nil) != (name == "") {
			t.Errorf("%q: %v", name, err)
		}
	}
}

// In each case, a node's scores change though its own in-edges keep their shares, or nearly.
func TestUpdateFollowsIndirectChanges(t *testing.T) {
	const n, motif = 600, 10
	type arc struct {
		src, dst int32
		weight   float64
	}
	graph := func(arcs ...arc) specimen {
		for v := int32(motif); v < n; v++ { // families that nothing happens to
			arcs = append(arcs, arc{v / motif * motif, v, 1}, arc{v/motif*motif + 1, v, 1})
		}
		var edges Edges
		for _, a := range arcs {
			edges.link(a.src, a.dst)
			edges.Weight = append(edges.Weight, a.weight)
		}
		return newSpecimen(t, n, edges, 0.6)
	}
	now := make([]int32, n)
	for v := range now {
		now[v] = int32(v)
	}
	chains := []arc{{0, 1, 1}, {1, 2, 1}, {2, 3, 1}, {4, 5, 1}, {5, 6, 1}}
	siblings := []arc{{0, 2, 1}, {1, 2, 1}, {0, 3, 1}, {1, 3, 2}, {0, 4, 1}}
	for name, c := range map[string]struct {
		rest, one, other []arc
		popularity       float64
		minDegree        int
	}{
		"walks meet three steps back": {rest: chains, other: []arc{{0, 4, 1}}},
		"a node's strength alone":     {rest: siblings, one: []arc{{1, 5, 1}}, other: []arc{{1, 5, 2}}, popularity: 1},
		"a light edge decides degree": {rest: siblings, other: []arc{{1, 4, 1e-4}}, minDegree: 2},
	} {
		one, other := graph(slices.Concat(c.rest, c.one)...), graph(slices.Concat(c.rest, c.other)...)
		opts := one.options()
		opts.Popularity, opts.MinDegree = c.popularity, c.minDegree
		for _, tuning := range bothMethods {
			for way, pair := range map[string][2]specimen{"there": {one, other}, "back": {other, one}} {
				p := pair[1].updated(t, pair[0], pair[0].forced(t, opts, tuning), now, opts)
				lists, wanted := collect(t, p, 1)[:motif], pair[1].wanted(opts)
				precision, scoreError := grade(lists, wanted, opts.TopK)
				if p.Mending().Carried == 0 || !(precision == 1 && scoreError < 0.005) {
					t.Errorf("%s, %s, %s: %+v gives %v", name, way, tuning.Method, p.Mending(), lists)
				}
				checkLists(t, lists, wanted, opts)
			}
		}
	}
}

// A pair that refers to itself, and by one edge to the rest, has scores far below the noise of a moved node's search.
func TestUpdateWritesFaintScoresRight(t *testing.T) {
	const core, pairs = 400, 60
	edges := clusteredEdges(11, core, 8*core, false, false)
	for a := int32(core); a < core+2*pairs; a += 2 {
		edges.link(a, a+1)
		edges.link(a+1, a)
		edges.link(a, a-core)
	}
	l := newLiving(edges, 0)
	before := l.version(t, 0, plainOptions)
	first := before.forced(t, before.opts, Tuning{Method: methodLocal, Depth: 2, Walkers: 256, Budget: 1024, Width: 1024})
	for _, v := range []int{0, 2, 4} { // a pair refers to each
		l.link(2*(core-1-v), 2*v)
	}
	after := l.version(t, 1, plainOptions)
	p := after.after(t, before, first)
	lists, wanted := collect(t, p, 1), after.wanted(after.opts)
	if p.Mending().Carried == 0 {
		t.Fatalf("want a mended table, got %+v", p.Mending())
	}
	earlier, rewritten := collect(t, first, 1), 0
	for u := core; u < core+2*pairs; u++ {
		for _, e := range lists[u] {
			if slices.Contains(earlier[u], e) {
				continue
			}
			rewritten++
			if want := wanted.At(u, int(e.Node)); math.Abs(float64(e.Score)/want-1) > 0.02 {
				t.Errorf("nodes %d and %d score %v, want %v", u, e.Node, e.Score, want)
			}
		}
	}
	if rewritten == 0 {
		t.Error("the change reached no pair's list")
	}
}

// If each audit lowered the floor for the next, a table could sink without end.
func TestOnlyAFullRebuildLowersTheFloor(t *testing.T) {
	v := newLiving(clusteredEdges(7, 200, 1000, true, false), 0).version(t, 0, plainOptions)
	coarse := v.forced(t, v.opts, Tuning{Method: methodLocal, Depth: 2, Walkers: 16, Budget: 32, Width: 64})
	missed, err := coarse.Audit(t.Context())
	if err != nil || missed.High >= v.opts.Precision {
		t.Fatalf("want a clear miss, got %+v, %v", missed, err)
	}
	first := v.after(t, v, coarse)
	second := v.after(t, v, first)
	if first.Mending().Floor != missed.Low || second.Mending().Floor != missed.Low {
		t.Fatalf("after a full rebuild with %+v come %+v and %+v", missed, first.Mending(), second.Mending())
	}
	second.mended.report.Floor = v.opts.Precision // as if the table had sunk from the target
	if done := v.after(t, v, second).Mending(); done.Carried > 0 || done.Floor != 0 {
		t.Errorf("want a full rebuild, got %+v", done)
	}
}
