package seriestest

import (
	"math"
	"math/rand/v2"

	"github.com/simrank/simrank/solver/internal/sparse"
)

// Graph is a seeded graph of one kind.
type Graph struct {
	Name string
	W    *sparse.Transition
}

// Graphs has one graph of each kind, of n nodes.
func Graphs(n int) []Graph {
	return []Graph{
		{"sparse directed", SparseDirected(1, n)},
		{"weighted directed", Skewed(2, n, false, true)},
		{"undirected", Skewed(3, n, true, false)},
		{"bipartite", Baskets(4, n)},
		{"hubs with leaves", HubsWithLeaves(5, n)},
	}
}

type builder struct {
	*rand.Rand
	src, dst []int32
	seen     map[[2]int]bool
}

func newBuilder(seed uint64) *builder {
	return &builder{Rand: rand.New(rand.NewPCG(seed, 0)), seen: map[[2]int]bool{}}
}

func (b *builder) link(src, dst int) {
	if pair := [2]int{min(src, dst), max(src, dst)}; !b.seen[pair] {
		b.seen[pair] = true
		b.src, b.dst = append(b.src, int32(src)), append(b.dst, int32(dst))
	}
}

// popular is a number below n, and mostly a low one.
func (b *builder) popular(n int) int { return int(float64(n) * math.Pow(b.Float64(), 3)) }

// Skewed has four edges for each node, and a few hubs.
func Skewed(seed uint64, n int, undirected, weighted bool) *sparse.Transition {
	b := newBuilder(seed)
	var weights []float64
	for len(b.src) < 4*n {
		b.link(b.popular(n), b.IntN(n))
		b.link(b.IntN(n), b.popular(n))
	}
	for weighted && len(weights) < len(b.src) {
		weights = append(weights, math.Exp(b.NormFloat64()))
	}
	return sparse.NewTransition(n, b.src, b.dst, weights, undirected)
}

// SparseDirected gives most nodes one in-edge. Walks stay concentrated, and most meet only after many steps.
func SparseDirected(seed uint64, n int) *sparse.Transition {
	b := newBuilder(seed)
	for v := range n {
		b.link(b.IntN(n), v)
		if b.IntN(4) == 0 {
			b.link(b.IntN(n), v)
		}
	}
	return sparse.NewTransition(n, b.src, b.dst, nil, false)
}

// Baskets is bipartite, with a third of the nodes as items.
func Baskets(seed uint64, n int) *sparse.Transition {
	b, items := newBuilder(seed), n/3
	for len(b.src) < 2*n {
		b.link(items+b.IntN(n-items), b.popular(items))
	}
	return sparse.NewTransition(n, b.src, b.dst, nil, true)
}

// HubsWithLeaves is undirected. Most nodes hang on one of a few hubs, and some have a second edge, which makes near-ties.
func HubsWithLeaves(seed uint64, n int) *sparse.Transition {
	b, hubs := newBuilder(seed), 2+n/40
	for hub := 1; hub < hubs; hub++ {
		b.link(hub, b.IntN(hub))
	}
	for v := hubs; v < n; v++ {
		b.link(b.popular(hubs), v)
		if b.IntN(3) == 0 {
			b.link(b.IntN(v), v)
		}
	}
	return sparse.NewTransition(n, b.src, b.dst, nil, true)
}
