package solver

import (
	"bytes"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/simrank/simrank/solver/internal/local"
	"github.com/simrank/simrank/solver/internal/topk"
)

func TestPopularityAndDampingMatchExactSimRank(t *testing.T) {
	const n, items = 240, 90
	variants := map[string]func(*NeighborOptions){
		"damping alone": func(*NeighborOptions) {},
		"popularity":    func(o *NeighborOptions) { o.Popularity = 0.8 },
		"evidence":      func(o *NeighborOptions) { o.Popularity, o.Evidence = 1, true },
		"min degree":    func(o *NeighborOptions) { o.Popularity, o.MinDegree = 0.3, 5 },
		"min score":     func(o *NeighborOptions) { o.Popularity, o.TopK, o.MinScore = 0.5, 20, 0.08 },
	}
	for graph, c := range map[string]struct {
		edges   Edges
		damping float64
		skip    []bool
	}{
		"directed, weighted":   {clusteredEdges(8, n, 900, false, true), 0.5, nil},
		"undirected":           {clusteredEdges(9, n, 900, true, false), 1, nil},
		"items, weighted":      {basketEdges(10, n-items, items, 800, true), 0.5, onlyFirst(items, n)},
		"both sides, undamped": {basketEdges(11, n-items, items, 800, false), 0, nil},
	} {
		c.edges.Damping = c.damping
		s := newSpecimen(t, n, c.edges, 0.6)
		for name, change := range variants {
			opts := s.options()
			opts.Skip = c.skip
			change(&opts)
			wanted := s.wanted(opts)
			for _, tuning := range bothMethods {
				t.Run(fmt.Sprint(graph, " ", name, " ", tuning.Method), func(t *testing.T) {
					checkLists(t, collect(t, s.forced(t, opts, tuning), 1), wanted, opts)
				})
			}
		}
	}
}

func TestStrengthIsTheDampedInWeight(t *testing.T) {
	// Node 0 has four out-edges, one of them listed twice, and node 1 has one.
	g, err := NewGraph(6, Edges{Src: []int32{0, 0, 0, 0, 0, 1}, Dst: []int32{2, 2, 3, 4, 5, 2}, Weight: []float64{1, 2, 4, 1, 1, 5}, Damping: 0.5})
	if err != nil {
		t.Fatal(err)
	}
	for node, want := range []float64{0, 0, 6.5, 2, 0.5, 0.5} {
		if got := g.Strength(int32(node)); !(math.Abs(got-want) < 1e-6) {
			t.Errorf("node %d has strength %v, want %v", node, got, want)
		}
	}
}

// Twins have the same in-edges, but their weights, groups or skips may still set them apart.
func TestTwinsGetTheirOwnLists(t *testing.T) {
	const core, n = 100, 220
	edges := clusteredEdges(12, core, 400, false, false)
	edges.Weight = slices.Repeat([]float64{1}, len(edges.Src))
	for v := int32(core); v < n; v++ {
		first := []int32{0, 0, 0, 0, 10, 10, 20, 30 + v%11}[v%8]
		for _, a := range []int32{first, first + 1} {
			edges.link(a, v)
			edges.Weight = append(edges.Weight, float64(1+v%3/2))
		}
	}
	s := newSpecimen(t, n, edges, 0.6)
	for _, k := range []int{1, 10, 70} {
		for _, popularity := range []float64{0, 0.5} {
			opts := s.options()
			opts.TopK, opts.Popularity, opts.Skip, opts.Group = k, popularity, make([]bool, n), make([]uint8, n)
			opts.Skip[104], opts.Group[105], opts.Group[112] = true, 1, 1 // 104 leads the largest set
			wanted := s.wanted(opts)
			for _, tuning := range bothMethods {
				t.Run(fmt.Sprintf("k=%d popularity=%v %s", k, popularity, tuning.Method), func(t *testing.T) {
					p := s.forced(t, opts, tuning)
					if leads := len(p.leadsOf(p.sources())); leads > core+30 {
						t.Errorf("%d searches, so twins are searched one by one", leads)
					}
					lists := collect(t, p, 3)
					checkLists(t, lists, wanted, opts)
					if precision, _ := grade(lists[:core+1], wanted, k); precision < 0.97 {
						t.Errorf("the nodes that list twins have a precision of %.4f", precision)
					}
				})
			}
		}
	}
}

// The tunings are so coarse that the lists show their random numbers. A sweep is left out:
// its sketch is deflated by directions of the whole graph, in which every node has a part.
func TestKeysKeepListsWhenUnrelatedNodesCome(t *testing.T) {
	const n, added = 300, 3
	edges := clusteredEdges(13, n, 1500, true, false)
	shifted := Edges{Src: []int32{0, 0}, Dst: []int32{1, 2}, Undirected: true}
	for i, a := range edges.Src {
		shifted.link(a+added, edges.Dst[i]+added)
	}
	keys := make([]uint64, n+added)
	for v := range keys {
		keys[v] = uint64(v) * 7919
	}
	before, after := newSpecimen(t, n, edges, 0.6), newSpecimen(t, n+added, shifted, 0.6)
	for _, tuning := range []Tuning{
		{Method: methodLocal, Depth: 2, Walkers: 8, Budget: 32, Width: 64},
		{Method: methodLocal, Depth: 5, Walkers: 16, Budget: 32, Width: 64},
	} {
		changed := func(keysBefore, keysAfter []uint64) (count int) {
			opts := before.options()
			opts.Keys = keysBefore
			old := collect(t, before.forced(t, opts, tuning), 1)
			opts.Keys = keysAfter
			for u, list := range collect(t, after.forced(t, opts, tuning), 1)[added:] {
				if !slices.EqualFunc(old[u], list, func(a, b topk.Entry) bool {
					return a.Node+added == b.Node && math.Abs(float64(a.Score/b.Score)-1) < 1e-3
				}) {
					count++
				}
			}
			return count
		}
		if with, without := changed(keys[added:], keys), changed(nil, nil); with > 0 || without < n/2 {
			t.Errorf("%+v: %d lists changed with keys, and %d without", tuning, with, without)
		}
	}
}

func TestTightMemoryGivesALeanerPlanThatIsStillRight(t *testing.T) {
	const n = 900
	s := newSpecimen(t, n, clusteredEdges(2, n, 2700, true, false), 0.6)
	opts := s.options()
	opts.Workers = 4
	wanted := s.wanted(opts)
	for _, perNode := range []int64{leanestPlan, 3 * leanestPlan} {
		opts.Memory = perNode * n
		p := s.piloted(t, opts)
		checkLists(t, collect(t, p, 1), wanted, opts)
		searchers := p.newSearchers()
		each := local.QueryBytes(n)
		if p.index == nil {
			each = p.sweeperBytes(p.method.Depth, searchers.room.Steps, p.rounds())
		}
		if taken := int64(len(searchers.made)) * each; taken > p.searchRoom() {
			t.Errorf("%d bytes a node: %+v searches in %d bytes, and has %d left", perNode, p.Tuning(), taken, p.searchRoom())
		}
	}
}

func TestSweepsScoreTheHubsOfALocalSearchUnderPopularity(t *testing.T) {
	const users, items = 500, 300
	s := newSpecimen(t, users+items, basketEdges(3, users, items, 6000, false), 0.6)
	opts := s.options()
	opts.Popularity, opts.Skip = 0.8, onlyFirst(items, users+items)
	// So small a sample could not score the hubs.
	tuning := Tuning{Method: methodLocal, Depth: local.ExactSteps, Walkers: 32, Budget: 128, Width: 2048}
	p := s.forced(t, opts, tuning)
	if hubs := len(p.index.Hubs.Nodes()); hubs == 0 || hubs > items/2 {
		t.Fatalf("%d hubs show nothing", hubs)
	}
	lists := collect(t, p, 1)
	checkLists(t, lists, s.wanted(opts), opts)
	read, err := ReadPlan(bytes.NewReader(planFile(t, p)), 1)
	if err != nil || !reflect.DeepEqual(collect(t, read, 3), lists) {
		t.Errorf("shards give other lists, or %v", err)
	}
}
