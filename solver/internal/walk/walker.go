// Package walk follows a node's in-edges backwards with bounded work.
//
// The distribution of such a walk after t steps is hₜ = Wᵗe. A Walker keeps an
// unbiased estimate of it: mass that is large for its node's degree is spread
// exactly, and the rest moves in equal parcels along sampled edges.
package walk

import (
	"math/bits"
	"slices"

	"github.com/simrank/simrank/solver/internal/sparse"
)

// Graph is W, prepared for sampling edges.
type Graph struct {
	*sparse.Transition
	Cumulative []float32 // running sums along each row of In; nil when unweighted
}

// NewGraph prepares w.
func NewGraph(w *sparse.Transition) *Graph {
	g := &Graph{Transition: w}
	if !w.Weighted {
		return g
	}
	g.Cumulative = make([]float32, len(w.In.Val))
	for v := range w.Nodes() {
		sum := 0.0
		for k := w.In.Start[v]; k < w.In.Start[v+1]; k++ {
			sum += float64(w.In.Val[k])
			g.Cumulative[k] = float32(sum)
		}
	}
	return g
}

// Walker is one walk's current distribution. The zero value is ready for Start.
type Walker struct {
	Nodes []int32
	Mass  []float32

	g      *Graph
	random uint64
	edges  []int64   // the positions in In that this step crosses
	moved  []float32 // and the mass on each
	slots  []int32   // hash table: 1 + the position in Nodes
	shift  int
}

// Start puts all mass on node. The same node and seed give the same walk.
func (w *Walker) Start(g *Graph, node int32, seed uint64) {
	w.g, w.random = g, seed
	w.random = w.next() + uint64(g.Outer[node])
	w.random = w.next()
	w.Nodes, w.Mass = append(w.Nodes[:0], node), append(w.Mass[:0], 1)
}

// next is SplitMix64, which unlike math/rand's generators is good at once after seeding and inlines.
func (w *Walker) next() uint64 {
	w.random += 0x9e3779b97f4a7c15
	z := (w.random ^ w.random>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// Uniform is the next of the walk's random numbers, in [0, 1).
func (w *Walker) Uniform() float64 { return float64(int64(w.next()>>11)) / (1 << 53) }

// Step moves on, crossing about as many edges as there are walkers. With fewer
// than one walker the walk may end, and weighs more if it does not.
func (w *Walker) Step(walkers float64) {
	in := &w.g.In
	w.edges, w.moved = w.edges[:0], w.moved[:0]
	parcel := float32(1 / walkers)
	owed := w.Uniform() // carried between nodes, so that the total mass hardly varies
	for i, node := range w.Nodes {
		lo, hi := in.Start[node], in.Start[node+1]
		share := float64(w.Mass[i]) * walkers
		if share >= float64(hi-lo) {
			w.spread(lo, hi, w.Mass[i])
			continue
		}
		owed += share
		if parcels := int(owed); parcels > 0 {
			owed -= float64(parcels)
			w.sample(lo, hi, parcels, parcel)
		}
	}
	w.merge()
}

func (w *Walker) spread(lo, hi int64, mass float32) {
	each := mass / float32(hi-lo)
	for k := lo; k < hi; k++ {
		if w.g.Weighted {
			each = mass * w.g.In.Val[k]
		}
		w.edges, w.moved = append(w.edges, k), append(w.moved, each)
	}
}

// sample picks evenly spaced edges from a random start.
func (w *Walker) sample(lo, hi int64, parcels int, parcel float32) {
	spacing := 1 / float64(parcels)
	at := w.Uniform() * spacing
	for range parcels {
		k := int64(at * float64(hi-lo))
		if w.g.Weighted {
			found, _ := slices.BinarySearch(w.g.Cumulative[lo:hi], float32(at))
			k = int64(found)
		}
		w.edges, w.moved = append(w.edges, min(lo+k, hi-1)), append(w.moved, parcel)
		at += spacing
	}
}

// merge adds up the mass that arrives at each node.
func (w *Walker) merge() {
	count := len(w.edges)
	nodes := slices.Grow(w.Nodes[:0], count)[:count]
	for i, k := range w.edges { // a loop of its own lets the cache misses overlap
		nodes[i] = w.g.In.Col[k]
	}
	width := bits.Len(uint(count)) + 2
	w.shift = 32 - width
	w.slots = slices.Grow(w.slots[:0], 1<<width)[:1<<width]
	clear(w.slots)
	w.Nodes, w.Mass = nodes[:0], w.Mass[:0]
	for i, node := range nodes {
		if slot := w.slot(node); *slot > 0 {
			w.Mass[*slot-1] += w.moved[i]
		} else {
			w.Nodes, w.Mass = append(w.Nodes, node), append(w.Mass, w.moved[i])
			*slot = int32(len(w.Nodes))
		}
	}
}

func (w *Walker) slot(node int32) *int32 {
	for at := int(uint32(node) * 0x9e3779b1 >> (w.shift & 31)); ; at = (at + 1) & (len(w.slots) - 1) {
		if slot := &w.slots[at]; *slot == 0 || w.Nodes[*slot-1] == node {
			return slot
		}
	}
}

// at is the mass on node after a Step.
func (w *Walker) at(node int32) float32 {
	if slot := *w.slot(node); slot > 0 {
		return w.Mass[slot-1]
	}
	return 0
}
