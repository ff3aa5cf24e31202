// Package recommend ranks, for each user of a bipartite graph, the items that the
// user has no edge to.
//
// With R the users × items matrix and Du, Di its row and column sums, one step from
// item to item is P = Di^-½ RᵀDu⁻¹R Di^-½. A user with the row r gets
//
//	score = r Di^-¼ (K + V (smoothing − sharpening·Λ) Vᵀ) Di^(popularity−½) / Σr.
//
// K, the near term, is P with its own damping of active users, cut to each item's
// strongest entries, which are raised to the power 1½ and scaled back to their sum.
// V and Λ, the factors, are P's leading eigenvectors and values.
// Their term flattens the top of the spectrum, as the ideal low-pass filter of
// GF-CF (Shen et al., 2021) does. It is computed only for the candidates that the
// near term finds, so no work grows with users × items.
//
// The exponents ¼ and 1½ each beat the plain ½ and 1 by one to three percent of recall,
// on edges held out from each of four unlike graphs. So they are not settings.
//
// A user is known by its node. An item is known by its place in the order of
// falling degree, which keeps the items that are read most together in cache.
package recommend

import (
	"cmp"
	"math"
	"slices"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// Edges lists a graph's edges, each from a user's node to an item's.
type Edges struct {
	Nodes    int
	Src, Dst []int32
	Weight   []float64 // nil when every edge counts 1
}

func (e *Edges) weight(i int) float64 {
	if e.Weight == nil {
		return 1
	}
	return e.Weight[i]
}

// absent stands for a node that is no item, or that has left the graph.
const absent = -1

// Graph is R and its transpose, with weights scaled to a mean of 1.
type Graph struct {
	edges                  Edges
	has                    sparse.Matrix // for each node, its items in rising order
	heldBy                 sparse.Matrix // for each item, its users
	node                   []int32       // of each item
	item                   []int32       // of each node, or absent
	userDegree, itemDegree []float64     // sums of weights
	users                  int
}

// NewGraph indexes valid edges, and keeps them.
func NewGraph(e Edges) *Graph {
	g := &Graph{edges: e, item: slices.Repeat([]int32{absent}, e.Nodes), userDegree: make([]float64, e.Nodes)}
	weights, degree := scaledWeights(e), make([]float64, e.Nodes)
	for i, dst := range e.Dst {
		g.userDegree[e.Src[i]] += float64(weights[i])
		degree[dst] += float64(weights[i])
		if g.item[dst] == absent {
			g.item[dst], g.node = 0, append(g.node, dst)
		}
	}
	slices.SortFunc(g.node, func(a, b int32) int { return cmp.Or(cmp.Compare(degree[b], degree[a]), cmp.Compare(a, b)) })
	for item, node := range g.node {
		g.item[node], g.itemDegree = int32(item), append(g.itemDegree, degree[node])
	}
	items := make([]int32, len(e.Dst))
	for i, dst := range e.Dst {
		items[i] = g.item[dst]
	}
	g.heldBy = byRow(g.items(), items, e.Src, weights)
	for item := range int32(g.items()) {
		for k := g.heldBy.Start[item]; k < g.heldBy.Start[item+1]; k++ {
			items[k] = item
		}
	}
	g.has = byRow(e.Nodes, g.heldBy.Col, items, g.heldBy.Val)
	for node := range int32(e.Nodes) {
		if g.isUser(node) {
			g.users++
		}
	}
	return g
}

func (g *Graph) items() int             { return len(g.node) }
func (g *Graph) isUser(node int32) bool { return g.has.Len(node) > 0 }

// lightest keeps the products of weights within the range of float32.
const lightest = 1e-6

func scaledWeights(e Edges) []float32 {
	if len(e.Weight) == 0 {
		return slices.Repeat([]float32{1}, len(e.Src))
	}
	scaled, largest, mean := make([]float32, len(e.Src)), slices.Max(e.Weight), 0.0
	for _, w := range e.Weight {
		mean += w / largest / float64(len(scaled))
	}
	for i, w := range e.Weight {
		if w > 0 {
			scaled[i] = float32(max(w/largest/mean, lightest))
		}
	}
	return scaled
}

// byRow gathers entries into rows, and keeps their order within each.
func byRow(rows int, row, col []int32, val []float32) sparse.Matrix {
	m := sparse.Matrix{Start: pages.Make[int64](rows + 1), Col: pages.Make[int32](len(col)), Val: pages.Make[float32](len(col))}
	for _, i := range row {
		m.Start[i+1]++
	}
	for i := range rows {
		m.Start[i+1] += m.Start[i]
	}
	next := slices.Clone(m.Start)
	for k, i := range row {
		m.Col[next[i]], m.Val[next[i]] = col[k], val[k]
		next[i]++
	}
	return m
}

// powers raises each degree to an exponent. A degree of 0 gives 0.
func powers(degrees []float64, exponent float64) []float32 {
	result := make([]float32, len(degrees))
	known := map[float64]float32{0: 0} // there are few distinct degrees, unless edges have weights
	for i, degree := range degrees {
		power, found := known[degree]
		if !found {
			power = float32(math.Pow(degree, exponent))
			known[degree] = power
		}
		result[i] = power
	}
	return result
}
