package sparse

import (
	"cmp"
	"math"
	"slices"
)

// edges is a graph as it was given. An edge of weight 0 counts as absent.
type edges struct {
	src, dst   []int32
	weight     []float64 // nil when every edge counts 1
	undirected bool
}

func (e *edges) absent(i int) bool { return e.weight != nil && e.weight[i] == 0 }

// mirrored reports whether an edge also counts from v to a. A loop counts once.
func (e *edges) mirrored(a, v int32) bool { return e.undirected && a != v }

func (e *edges) degrees(n int) (in, out []int64) {
	in = make([]int64, n)
	out = in
	if !e.undirected {
		out = make([]int64, n)
	}
	for i, a := range e.src {
		if v := e.dst[i]; !e.absent(i) {
			in[v]++
			if !e.undirected || a != v {
				out[a]++
			}
		}
	}
	return in, out
}

// deal fills the rows of W, in no order. Each weight is divided by the largest
// at its destination, which brings any float64 within a float32's reach.
func (e *edges) deal(w *Matrix, inner []int32) {
	largest, cols, vals := e.largestIn(len(inner)), w.Col, w.Val
	inHalves(len(e.src), func(h half) {
		next := make([]int64, len(inner))
		for a, row := range inner {
			next[a] = h.firstPlace(w, row)
		}
		lo, hi := h.of(len(e.src))
		for i := lo; i < hi; i++ {
			if e.absent(i) {
				continue
			}
			a, v := e.src[i], e.dst[i]
			at := next[a]
			next[a], cols[at] = at+h.step(), inner[v]
			if largest != nil {
				vals[at] = atLeastSmallest(e.weight[i] / largest[v])
			}
			if e.mirrored(a, v) {
				at = next[v]
				next[v], cols[at] = at+h.step(), inner[a]
				if largest != nil {
					vals[at] = atLeastSmallest(e.weight[i] / largest[a])
				}
			}
		}
	})
}

func (e *edges) largestIn(n int) []float64 {
	if e.weight == nil {
		return nil
	}
	// Floats that are not negative are ordered as their bits are, and integers compare without a branch.
	bits := make([]uint64, n)
	for i, w := range e.weight {
		a, v, size := e.src[i], e.dst[i], math.Float64bits(math.Abs(w))
		bits[v] = max(bits[v], size)
		if e.undirected {
			bits[a] = max(bits[a], size)
		}
	}
	largest := make([]float64, n)
	for v, size := range bits {
		largest[v] = math.Float64frombits(size)
	}
	return largest
}

// merged adds up the parallel edges, in an order that their own does not affect.
func (e *edges) merged() *edges {
	type edge struct {
		src, dst int32
		weight   float64
	}
	all, scale := make([]edge, 0, len(e.src)), 1.0
	for i, a := range e.src {
		next := edge{a, e.dst[i], 1}
		if e.undirected {
			next.src, next.dst = min(a, next.dst), max(a, next.dst)
		}
		if e.weight != nil {
			next.weight = e.weight[i]
		}
		if next.weight > math.MaxFloat64/float64(len(e.src)) {
			scale = 0.5 / float64(len(e.src)) // so that no sum overflows
		}
		if !e.absent(i) {
			all = append(all, next)
		}
	}
	slices.SortFunc(all, func(a, b edge) int {
		if a.src != b.src {
			return cmp.Compare(a.src, b.src)
		}
		return cmp.Or(cmp.Compare(a.dst, b.dst), cmp.Compare(a.weight, b.weight))
	})
	m := &edges{undirected: e.undirected}
	for i, next := range all {
		if i == 0 || next.src != all[i-1].src || next.dst != all[i-1].dst {
			m.src, m.dst, m.weight = append(m.src, next.src), append(m.dst, next.dst), append(m.weight, 0)
		}
		m.weight[len(m.weight)-1] += max(next.weight*scale, math.SmallestNonzeroFloat64)
	}
	return m
}
