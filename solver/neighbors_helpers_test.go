package solver

import (
	"bytes"
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/exact"
	"github.com/simrank/simrank/solver/internal/local"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// specimen is a graph, and what the tests work out from its edges.
type specimen struct {
	g       *Graph
	edges   Edges
	factors Factors // only after solved
	decay   float64
	exact   func() *mat.Dense
	// earlier has, for a precision, a plan whose d serves all later ones. Estimating d is most of a small plan's cost.
	earlier map[float64]*Plan
}

func newSpecimen(t testing.TB, nodes int, edges Edges, decay float64) specimen {
	t.Helper()
	g, err := NewGraph(nodes, edges)
	if err != nil {
		t.Fatal(err)
	}
	s := specimen{g: g, edges: edges, decay: decay, earlier: map[float64]*Plan{}}
	s.exact = sync.OnceValue(func() *mat.Dense {
		arcs := s.arcs()
		return exact.SimRank(sparse.NewTransition(nodes, arcs.Src, arcs.Dst, arcs.Weight, false), decay, 1e-8)
	})
	return s
}

// solved adds the factors, which the plain scorings need.
func (s specimen) solved(t testing.TB) specimen {
	t.Helper()
	solved, err := Solve(t.Context(), s.g, Options{Decay: s.decay, Rank: 12, Oversample: 4, Iterations: 12, Tolerance: 1e-3, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	s.factors = solved.Factors
	return s
}

// arcs spells out both directions and the damping, so that the right answers owe nothing to NewGraph's. No edge may occur twice.
func (s specimen) arcs() (arcs Edges) {
	outDegree := make([]float64, s.g.Nodes())
	for i, a := range s.edges.Src {
		weight, v := 1.0, s.edges.Dst[i]
		if s.edges.Weight != nil {
			weight = s.edges.Weight[i]
		}
		arcs.link(a, v)
		arcs.Weight = append(arcs.Weight, weight)
		if s.edges.Undirected && a != v {
			arcs.link(v, a)
			arcs.Weight = append(arcs.Weight, weight)
		}
	}
	for _, a := range arcs.Src {
		outDegree[a]++
	}
	for i, a := range arcs.Src {
		arcs.Weight[i] *= math.Pow(outDegree[a], -s.edges.Damping)
	}
	return arcs
}

func (e *Edges) link(a, v int32) { e.Src, e.Dst = append(e.Src, a), append(e.Dst, v) }

// basketEdges joins users, who are numbered after the items, mostly to the popular items of their own category.
func basketEdges(seed uint64, users, items, count int, weighted bool) Edges {
	const category = 30
	edges, r, seen := Edges{Undirected: true}, rand.New(rand.NewPCG(seed, 1)), map[[2]int]bool{}
	for len(edges.Src) < count {
		user, item := r.IntN(users), int(math.Pow(r.Float64(), 3)*category)
		item += category * (user % (items / category))
		if r.IntN(3) == 0 {
			item = r.IntN(items)
		}
		if !seen[[2]int{user, item}] {
			seen[[2]int{user, item}] = true
			edges.link(int32(items+user), int32(item))
			if weighted {
				edges.Weight = append(edges.Weight, float64(1+r.IntN(5)))
			}
		}
	}
	return edges
}

// onlyFirst is a Skip that leaves lists to the first nodes.
func onlyFirst(listed, nodes int) []bool {
	return append(make([]bool, listed), slices.Repeat([]bool{true}, nodes-listed)...)
}

// clusteredEdges has hubs and communities, and no edge twice.
func clusteredEdges(seed uint64, nodes, count int, undirected, weighted bool) Edges {
	r := rand.New(rand.NewPCG(seed, 0))
	edges, seen := Edges{Undirected: undirected}, map[[2]int]bool{}
	for len(edges.Src) < count {
		a, b := int(math.Pow(r.Float64(), 2)*float64(nodes)), r.IntN(nodes)
		if r.IntN(2) == 0 {
			a = min(b/20*20+r.IntN(20), nodes-1)
		}
		if pair := [2]int{min(a, b), max(a, b)}; !seen[pair] {
			seen[pair] = true
			edges.Src, edges.Dst = append(edges.Src, int32(a)), append(edges.Dst, int32(b))
			if weighted {
				edges.Weight = append(edges.Weight, math.Exp(2*r.NormFloat64()))
			}
		}
	}
	return edges
}

func (s specimen) options() NeighborOptions {
	return NeighborOptions{Decay: s.decay, TopK: 10, Precision: 0.99, Seed: 1}
}

func (s specimen) plan(t testing.TB, opts NeighborOptions) *Plan {
	t.Helper()
	p, err := NewPlan(t.Context(), s.g, s.factors, opts)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func (s specimen) untuned(t testing.TB, opts NeighborOptions) *Plan {
	t.Helper()
	shares := opts.Keys == nil && opts.Workers == 0 && s.earlier != nil
	if first := s.earlier[opts.Precision]; shares && first != nil {
		p := blankPlan(s.g, opts)
		p.series.D, p.finer = first.series.D, first.finer.Clone()
		if err := p.makeFold(t.Context()); err != nil {
			t.Fatal(err)
		}
		return p
	}
	p, err := newUntunedPlan(t.Context(), s.g, s.factors, opts)
	if err != nil {
		t.Fatal(err)
	}
	if shares {
		s.earlier[opts.Precision] = p
	}
	return p
}

// piloted follows the pilot's choice, even on a graph so small that NewPlan would run none.
func (s specimen) piloted(t testing.TB, opts NeighborOptions) *Plan {
	t.Helper()
	p := s.untuned(t, opts)
	if err := p.newPilot().run(t.Context(), opts.Hint); err != nil {
		t.Fatal(err)
	}
	return p
}

// forced is a plan with a tuning that the pilot might not have chosen.
func (s specimen) forced(t testing.TB, opts NeighborOptions, tuning Tuning) *Plan {
	t.Helper()
	p := s.untuned(t, opts)
	if err := p.use(t.Context(), tuning); err != nil {
		t.Fatal(err)
	}
	return p
}

var bothMethods = []Tuning{
	{Method: methodSweep, Depth: 8, Width: 256},
	{Method: methodLocal, Depth: local.TrailDepth(0.6, 2048), Walkers: 2048, Budget: 1024, Width: 2048},
}

// updated is Update's plan for s, given that of an earlier graph and its nodes' numbers now.
func (s specimen) updated(t testing.TB, before specimen, earlier *Plan, now []int32, opts NeighborOptions) *Plan {
	t.Helper()
	change, err := Compare(before.g, s.g, now)
	if err != nil {
		t.Fatal(err)
	}
	from := Earlier{Change: change, Lists: Lists{Start: []int32{0}}, Turn: earlier.Mending().Turn, Floor: earlier.Mending().Floor}
	for _, list := range collect(t, earlier, 1) {
		from.Lists.add(list)
	}
	from.Quality, err = earlier.Audit(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	opts.Hint, from.Kept = earlier.Tuning(), earlier.Kept()
	p, err := Update(t.Context(), s.g, s.factors, from, opts)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func planFile(t testing.TB, p *Plan) []byte {
	t.Helper()
	var file bytes.Buffer
	if size, err := p.WriteTo(&file); err != nil || size != int64(file.Len()) {
		t.Fatalf("wrote %d of %d bytes: %v", size, file.Len(), err)
	}
	return file.Bytes()
}

// collect gathers every node's list, and checks what holds for all lists.
func collect(t testing.TB, p *Plan, shards int) [][]topk.Entry {
	t.Helper()
	var all [][]topk.Entry
	for shard := range shards {
		for lists, err := range p.Lists(t.Context(), shard, shards) {
			if err != nil || int(lists.First) != len(all) {
				t.Fatalf("lists from node %d after %d nodes: %v", lists.First, len(all), err)
			}
			for i := range len(lists.Start) - 1 {
				var list []topk.Entry
				for k := lists.Start[i]; k < lists.Start[i+1]; k++ {
					e := topk.Entry{Node: lists.Neighbors[k], Score: lists.Scores[k]}
					if int(e.Node) == len(all) || !(e.Score > 0 && (e.Score < 2 || p.settings.Popularity > 0)) || len(list) > 0 && byRank(list[len(list)-1], e) >= 0 {
						t.Fatalf("node %d lists %v after %v", len(all), e, list)
					}
					list = append(list, e)
				}
				if p.mended == nil && len(list) > p.rule.K {
					t.Fatalf("node %d has %d neighbours", len(all), len(list))
				}
				all = append(all, list)
			}
		}
	}
	if p.mended == nil && len(all) != p.series.W.Nodes() {
		t.Fatalf("lists for %d of %d nodes", len(all), p.series.W.Nodes())
	}
	return all
}

func byRank(a, b topk.Entry) int {
	return cmp.Or(cmp.Compare(b.Score, a.Score), cmp.Compare(a.Node, b.Node))
}

func (s specimen) inNeighbors() []map[int32]bool {
	ins := make([]map[int32]bool, s.g.Nodes())
	for v := range ins {
		ins[v] = map[int32]bool{}
	}
	for i, a := range s.edges.Src {
		ins[s.edges.Dst[i]][a] = true
		if s.edges.Undirected {
			ins[a][s.edges.Dst[i]] = true
		}
	}
	return ins
}

// wanted is exact SimRank under opts, with zero for the pairs that may not be listed.
func (s specimen) wanted(opts NeighborOptions) *mat.Dense {
	ins, arcs, boost := s.inNeighbors(), s.arcs(), make([]float64, s.g.Nodes())
	for i, v := range arcs.Dst {
		boost[v] += arcs.Weight[i]
	}
	for v, strength := range boost {
		boost[v] = math.Pow(strength, opts.Popularity)
	}
	scores := &mat.Dense{}
	scores.Apply(func(u, v int, score float64) float64 {
		if score == 0 || opts.Skip != nil && opts.Skip[u] || opts.Group != nil && opts.Group[u] != opts.Group[v] {
			return 0
		}
		score *= boost[v]
		if opts.Evidence {
			missing := 1.0
			for a := range ins[u] {
				if ins[v][a] {
					missing /= 2
				}
			}
			score *= 1 - missing
		}
		if u == v || len(ins[v]) < opts.MinDegree || score < opts.MinScore {
			return 0
		}
		return score
	}, s.exact())
	return scores
}

// grade returns the precision and the score error of lists, over all nodes.
func grade(lists [][]topk.Entry, wanted *mat.Dense, k int) (precision, scoreError float64) {
	var hits, slots float64
	for u, list := range lists {
		right := slices.DeleteFunc(slices.Clone(wanted.RawRowView(u)), func(s float64) bool { return s <= 1e-6 })
		slices.Sort(right)
		right = right[max(0, len(right)-k):]
		slots += float64(len(right))
		for _, e := range list[:min(len(list), len(right))] {
			if score := wanted.At(u, int(e.Node)); score >= 0.999*right[0] {
				hits++
				scoreError += math.Abs(float64(e.Score)/score - 1)
			}
		}
	}
	if slots == 0 {
		return 1, 0
	}
	return hits / slots, scoreError / hits
}

// checkLists holds lists to exact SimRank under opts.
func checkLists(t testing.TB, lists [][]topk.Entry, wanted *mat.Dense, opts NeighborOptions) {
	t.Helper()
	if precision, scoreError := grade(lists, wanted, opts.TopK); !(precision >= 0.985 && scoreError <= 0.01) {
		t.Errorf("precision %.4f, score error %.4f", precision, scoreError)
	}
	for u, list := range lists {
		for _, e := range list {
			if float64(e.Score) < opts.MinScore || opts.MinScore == 0 && wanted.At(u, int(e.Node)) == 0 {
				t.Fatalf("node %d must not list %v", u, e)
			}
		}
	}
}
