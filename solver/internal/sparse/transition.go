package sparse

import (
	"cmp"
	"slices"
	"sort"

	"github.com/simrank/simrank/internal/base/pages"
)

// Transition is W and its transpose. Nodes are renumbered by rising in-degree,
// and then by the caller's number. That packs the hubs' rows together in cache,
// and in an unweighted graph it makes the values fall along each row of Out.
type Transition struct {
	In       Matrix  // Wᵀ: row v holds v's in-neighbours, and sums to 1 unless empty
	Out      Matrix  // W: row a holds the nodes that a refers to
	Outer    []int32 // the caller's number of each node
	Inner    []int32 // the inverse of Outer
	Weighted bool    // some row of In has unequal values
}

// Nodes is the number of nodes.
func (t *Transition) Nodes() int { return len(t.Outer) }

// NewTransition builds W from valid edges. weight may be nil.
func NewTransition(n int, src, dst []int32, weight []float64, undirected bool) *Transition {
	in := groupByDestination(n, src, dst, weight, undirected)
	t := &Transition{Outer: pages.Make[int32](n), Inner: pages.Make[int32](n)}
	degree := make([]int32, n)
	for v := range int32(n) {
		var unequal bool
		degree[v], unequal = in.normalize(v)
		t.Weighted = t.Weighted || unequal
		t.Outer[v] = v
	}
	slices.SortFunc(t.Outer, func(a, b int32) int { return cmp.Or(cmp.Compare(degree[a], degree[b]), cmp.Compare(a, b)) })
	for i, v := range t.Outer {
		t.Inner[v] = int32(i)
	}

	t.In.Start = pages.Make[int64](n + 1)
	for i, v := range t.Outer {
		t.In.Start[i+1] = t.In.Start[i] + int64(degree[v])
	}
	t.In.Col, t.In.Val = pages.Make[int32](int(t.In.Start[n])), pages.Make[float32](int(t.In.Start[n]))
	for i, v := range t.Outer {
		cols, vals := t.In.Row(int32(i))
		from, to := in.Start[v], in.Start[v]+int64(degree[v])
		copy(vals, in.Val[from:to])
		for k, a := range in.Col[from:to] {
			cols[k] = t.Inner[a]
		}
	}
	// Transposing twice sorts the rows; the second pass reuses the memory of In.
	t.Out = t.In.Transpose()
	next := slices.Clone(t.In.Start)
	for a := range int32(n) {
		cols, vals := t.Out.Row(a)
		for k, v := range cols {
			t.In.Col[next[v]], t.In.Val[next[v]] = a, vals[k]
			next[v]++
		}
	}
	return t
}

// inEdges is each node's incoming edges as they were given, repeats included.
type inEdges struct {
	Matrix
	weight  []float64 // nil when every edge counts 1
	scratch []weightedEdge
}

type weightedEdge struct {
	src    int32
	weight float64
}

func groupByDestination(n int, src, dst []int32, weight []float64, undirected bool) *inEdges {
	var reversed []int32
	if undirected {
		reversed = src
	}
	start, size := starts(n, dst, reversed)
	in := &inEdges{Matrix: Matrix{Start: start, Col: pages.Make[int32](int(size)), Val: pages.Make[float32](int(size))}}
	if weight != nil {
		in.weight = make([]float64, size)
	}
	next := slices.Clone(start)
	add := func(a, v int32, edge int) {
		in.Col[next[v]] = a
		if weight != nil {
			in.weight[next[v]] = weight[edge]
		}
		next[v]++
	}
	for i, a := range src {
		add(a, dst[i], i)
		if undirected && a != dst[i] {
			add(dst[i], a, i)
		} else if undirected {
			add(absent, a, i) // a loop counts once, but has a second slot
		}
	}
	return in
}

const absent = -1

// normalize merges the repeats in row v and scales it to sum to 1. The result
// takes the first degree entries of the row.
func (in *inEdges) normalize(v int32) (degree int32, unequal bool) {
	cols, vals := in.Row(v)
	edges, largest := in.scratch[:0], 0.0
	if in.weight == nil {
		slices.Sort(cols)
	}
	for k, a := range cols {
		w := 1.0
		if in.weight != nil {
			w = in.weight[in.Start[v]+int64(k)]
		}
		if a != absent && w > 0 {
			edges, largest = append(edges, weightedEdge{a, w}), max(largest, w)
		}
	}
	in.scratch = edges
	if in.weight != nil {
		// A fixed order makes the sums independent of the order of arrival.
		slices.SortFunc(edges, func(a, b weightedEdge) int {
			return cmp.Or(cmp.Compare(a.src, b.src), cmp.Compare(a.weight, b.weight))
		})
	}
	merged, total := edges[:0], 0.0
	for _, e := range edges {
		e.weight /= largest // so that the total cannot overflow
		total += e.weight
		if last := len(merged) - 1; last >= 0 && merged[last].src == e.src {
			merged[last].weight += e.weight
		} else {
			merged = append(merged, e)
		}
	}
	for k, e := range merged {
		cols[k], vals[k] = e.src, float32(max(e.weight/total, smallestShare))
		unequal = unequal || vals[k] != vals[0]
	}
	return int32(len(merged)), unequal
}

// smallestShare keeps every edge in W and out of float32's slow subnormal range.
const smallestShare = 1e-30

// FirstWithDegree is the first node that has at least so many in-neighbours. All later ones do too.
func (t *Transition) FirstWithDegree(degree int) int32 {
	return int32(sort.Search(t.Nodes(), func(v int) bool { return t.In.Len(int32(v)) >= degree }))
}
