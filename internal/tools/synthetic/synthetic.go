// Package synthetic generates graphs for benchmarks and tests. The same arguments
// give the same edges, each once and in random order, so a suffix is a fair sample.
package synthetic

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
)

// Edge joins two nodes, which are numbered from 0.
type Edge struct{ Src, Dst int32 }

// Community is a graph with power-law degrees, in which half of the edges stay
// within a group of nodes. It has no loops, and no edge in both directions, so it
// serves as a directed graph and as an undirected one.
type Community struct{ Nodes, Edges int }

// WikiSize is as large as the Wikipedia graph of Oseledets and Ovchinnikov.
var WikiSize = Community{Nodes: 150_495, Edges: 2_227_012}

// Times scales the graph, keeping its mean degree.
func (c Community) Times(f float64) Community {
	return Community{scaled(c.Nodes, f), scaled(c.Edges, f)}
}

// Generate draws the edges.
func (c Community) Generate(seed uint64) ([]Edge, error) {
	const withinGroup = 0.5
	if c.Nodes < 2 {
		return nil, fmt.Errorf("a graph of %d nodes has no edges", c.Nodes)
	}
	random := rand.New(rand.NewPCG(seed, 0))
	nodes := newUrn(c.Nodes, random)
	return distinct(c.Edges, func() (edge, key Edge, ok bool) {
		a, b := nodes.draw(), nodes.draw()
		if random.Float64() < withinGroup {
			b = nodes.drawFrom(nodes.groupOf[a])
		}
		return Edge{a, b}, Edge{min(a, b), max(a, b)}, a != b
	})
}

// Shop is a bipartite graph from users to the items that they bought. Items fall
// into groups, and each user has a taste for up to three of those. The users'
// activity and the items' popularity follow a power law.
type Shop struct{ Users, Items, Edges int }

// MediumShop is about as large as the usual split of Gowalla.
var MediumShop = Shop{Users: 30_000, Items: 40_000, Edges: 800_000}

// Times scales the shop, keeping its mean degrees and the size of its groups.
func (s Shop) Times(f float64) Shop {
	return Shop{scaled(s.Users, f), scaled(s.Items, f), scaled(s.Edges, f)}
}

// Generate draws the edges.
func (s Shop) Generate(seed uint64) ([]Edge, error) {
	const byTaste = 0.8 // other purchases follow popularity alone, so both signals matter
	if s.Users < 1 || s.Items < 1 {
		return nil, fmt.Errorf("a shop of %d users and %d items has no edges", s.Users, s.Items)
	}
	random := rand.New(rand.NewPCG(seed, 0))
	users, items := newUrn(s.Users, random), newUrn(s.Items, random)
	tastes := make([][]int32, s.Users)
	for user := range tastes {
		for range 1 + random.IntN(3) {
			tastes[user] = append(tastes[user], items.groupOf[items.draw()])
		}
	}
	return distinct(s.Edges, func() (edge, key Edge, ok bool) {
		edge = Edge{users.draw(), items.draw()}
		if random.Float64() < byTaste {
			liked := tastes[edge.Src]
			edge.Dst = items.drawFrom(liked[random.IntN(len(liked))])
		}
		return edge, edge, true
	})
}

// WriteCSV writes the edges under the header src,dst.
func WriteCSV(w io.Writer, edges []Edge) error {
	out := bufio.NewWriter(w)
	fmt.Fprintln(out, "src,dst")
	for _, e := range edges {
		fmt.Fprintf(out, "%d,%d\n", e.Src, e.Dst)
	}
	return out.Flush()
}

func scaled(n int, factor float64) int { return int(math.Round(float64(n) * factor)) }

// distinct draws until it has count edges with different keys.
func distinct(count int, draw func() (edge, key Edge, ok bool)) ([]Edge, error) {
	const patience = 20 // draws for each edge; a sparse graph needs fewer than two
	var edges []Edge
	seen := make(map[Edge]struct{}, max(count, 0))
	for tries := 0; len(edges) < count; tries++ {
		if tries > patience*count {
			return nil, fmt.Errorf("%d edges are too many for so few nodes", count)
		}
		edge, key, ok := draw()
		if _, repeated := seen[key]; ok && !repeated {
			seen[key] = struct{}{}
			edges = append(edges, edge)
		}
	}
	return edges, nil
}
