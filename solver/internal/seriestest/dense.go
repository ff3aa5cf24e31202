// Package seriestest gives tests small graphs, and their series by dense float64 sums.
// Nodes are in the inner numbering.
package seriestest

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver/internal/exact"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// Dense is a series with the exact d, and the SimRank that it sums to.
type Dense struct {
	series.Series
	S *mat.Dense
}

// New solves a graph by the dense iteration, which knows nothing of the series.
func New(w *sparse.Transition, decay float64) *Dense {
	n, outer := w.Nodes(), exact.SimRank(w, decay, 1e-10)
	d := &Dense{series.Series{W: w, Decay: decay, D: make([]float32, n)}, mat.NewDense(n, n, nil)}
	d.S.Apply(func(u, v int, _ float64) float64 { return outer.At(int(w.Outer[u]), int(w.Outer[v])) }, d.S)
	next := d.both(d.S)
	for a := range d.D {
		d.D[a] = float32(1 - decay*next.At(a, a))
	}
	d.Keys = d.Keyed(0).Keys
	return d
}

// Keyed is the series with other random numbers.
func (d *Dense) Keyed(seed int) *series.Series {
	s := d.Series
	s.Keys = make([]uint64, s.W.Nodes())
	for v := range s.Keys {
		s.Keys[v] = series.Mix(uint64(seed)<<32 + uint64(v) + series.Golden)
	}
	return &s
}

// Back is Wᵀm.
func (d *Dense) Back(m *mat.Dense) *mat.Dense {
	rows, columns := m.Dims()
	product := mat.NewDense(rows, columns, nil)
	for v := range rows {
		cols, vals := d.W.In.Row(int32(v))
		for k, a := range cols {
			floats.AddScaled(product.RawRowView(v), float64(vals[k]), m.RawRowView(int(a)))
		}
	}
	return product
}

// Walks has, in each node's row, where its walk is after so many steps.
func (d *Dense) Walks(steps int) *mat.Dense {
	n := d.W.Nodes()
	walks := mat.DenseCopyOf(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
	for range steps {
		walks = d.Back(walks)
	}
	return walks
}

// both is WᵀmW, for a symmetric m.
func (d *Dense) both(m *mat.Dense) *mat.Dense { return d.Back(mat.DenseCopyOf(d.Back(m).T())) }

// Sum is the steps from first to last of every pair's series, with other weights in place of cᵗ.
func (d *Dense) Sum(first, last int, weight func(step int) float32) *mat.Dense {
	sum := mat.NewDense(len(d.D), len(d.D), nil)
	for step := last; step >= 0; step-- {
		sum = d.both(sum)
		for x := 0; x < len(d.D) && step >= first; x++ {
			sum.Set(x, x, sum.At(x, x)+float64(weight(step))*float64(d.D[x]))
		}
	}
	return sum
}

// Spans is every node, and each side of a bipartite graph.
func Spans(w *sparse.Transition) []sparse.Span {
	if w.Split == 0 {
		return []sparse.Span{w.All()}
	}
	return []sparse.Span{w.All(), w.SideOf(0), w.SideOf(w.Split)}
}

// Rule asks for plain lists of k nodes.
func Rule(w *sparse.Transition, k int) *topk.Rule {
	rule := &topk.Rule{W: w, K: k, MinScore: topk.Smallest, Boost: make([]float32, w.Nodes()), Uniform: true}
	for v := range rule.Boost {
		rule.Boost[v] = float32(min(1, w.In.Len(int32(v))))
	}
	rule.FindTwins(w.All())
	return rule
}

// Sources is the nodes that have an in-edge.
func Sources(w *sparse.Transition) (sources []int32) {
	for v := range int32(w.Nodes()) {
		if w.In.Len(v) > 0 {
			sources = append(sources, v)
		}
	}
	return sources
}

// Ranking is every node whose similarity to u is above least, best first, in the caller's numbering.
func (d *Dense) Ranking(u int32, least float64) (list []topk.Entry) {
	for v, score := range d.S.RawRowView(int(u)) {
		if v != int(u) && score > least {
			list = append(list, topk.Entry{Node: d.W.Outer[v], Score: float32(score)})
		}
	}
	slices.SortFunc(list, topk.Compare)
	return list
}

// Misses counts the places in u's right list of k, and those that list does not fill with a right node.
func (d *Dense) Misses(u int32, list []topk.Entry, k int) (misses, places int) {
	const noise, tie = 1e-6, 0.999
	right := d.Ranking(u, noise)
	places = min(k, len(right))
	misses = places
	for _, e := range list[:min(len(list), places)] {
		if v := d.W.Inner[e.Node]; v != u && d.S.At(int(u), int(v)) >= tie*float64(right[places-1].Score) {
			misses--
		}
	}
	return misses, places
}
