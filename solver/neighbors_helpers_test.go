package solver

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/exact"
	"github.com/simrank/simrank/solver/internal/tail"
	"github.com/simrank/simrank/solver/internal/topk"
)

// specimen is a graph with its factors.
type specimen struct {
	g       *Graph
	edges   Edges
	factors Factors
	decay   float64
}

func newSpecimen(t testing.TB, nodes int, edges Edges, decay float64) specimen {
	t.Helper()
	g, err := NewGraph(nodes, edges)
	if err != nil {
		t.Fatal(err)
	}
	solved, err := Solve(t.Context(), g, Options{Decay: decay, Rank: 12, Oversample: 4, Iterations: 12, Tolerance: 1e-3, Seed: 1})
	if err != nil {
		t.Fatal(err)
	}
	return specimen{g, edges, solved.Factors, decay}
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

func (s specimen) builder(t testing.TB, opts NeighborOptions) *builder {
	t.Helper()
	p, err := newUntunedPlan(s.g, s.factors, opts)
	if err != nil {
		t.Fatal(err)
	}
	return &builder{plan: p, cursor: tail.NewCursor(s.g.w, s.factors.U, s.factors.D, s.decay, opts.Workers)}
}

// piloted is the pilot's choice, even on a graph so small that NewPlan would run none.
func (s specimen) piloted(t testing.TB, opts NeighborOptions) Tuning {
	t.Helper()
	b := s.builder(t, opts)
	tuning, err := runPilot(t.Context(), b, b.plan.shuffledSources(), opts.Hint)
	if err != nil {
		t.Fatal(err)
	}
	return tuning
}

// forced is a plan with a tuning that the pilot might not have chosen.
func (s specimen) forced(t testing.TB, opts NeighborOptions, tuning Tuning) *Plan {
	t.Helper()
	b := s.builder(t, opts)
	if err := b.use(t.Context(), tuning, b.plan.shuffledSources()); err != nil {
		t.Fatal(err)
	}
	return b.plan
}

var bothMethods = []Tuning{{Method: methodSweep, Depth: 8}, {Method: methodTrails, Depth: 7, Walkers: 1024, Budget: 1024}}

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
					if int(e.Node) == len(all) || !(e.Score > 0 && e.Score < 2) || len(list) > 0 && byRank(list[len(list)-1], e) >= 0 {
						t.Fatalf("node %d lists %v after %v", len(all), e, list)
					}
					list = append(list, e)
				}
				if len(list) > p.rule.K {
					t.Fatalf("node %d has %d neighbours", len(all), len(list))
				}
				all = append(all, list)
			}
		}
	}
	if len(all) != p.g.Nodes() {
		t.Fatalf("lists for %d of %d nodes", len(all), p.g.Nodes())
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
	scores, ins := exact.SimRank(s.g.w, s.decay, 1e-8), s.inNeighbors()
	scores.Apply(func(u, v int, score float64) float64 {
		if opts.Evidence {
			missing := 1.0
			for a := range ins[u] {
				if ins[v][a] {
					missing /= 2
				}
			}
			score *= 1 - missing
		}
		if u == v || len(ins[v]) < opts.MinDegree || score < opts.MinScore || opts.Skip != nil && opts.Skip[u] {
			return 0
		}
		return score
	}, scores)
	return scores
}

// grade returns the precision and the score error of lists, over all nodes.
func grade(lists [][]topk.Entry, wanted *mat.Dense, k int) (precision, scoreError float64) {
	var hits, slots float64
	for u, list := range lists {
		right := slices.DeleteFunc(slices.Sorted(slices.Values(wanted.RawRowView(u))), func(s float64) bool { return s <= 1e-6 })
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
