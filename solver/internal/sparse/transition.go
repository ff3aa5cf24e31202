package sparse

import (
	"sync/atomic"
	"unsafe"

	"github.com/simrank/simrank/internal/base/pages"
)

// Transition is W and its transpose. Nodes are renumbered by rising in-degree,
// and then by the caller's number. That packs the hubs' rows together in cache,
// and in an unweighted graph it makes the values fall along each row of Out.
// In a bipartite graph the destinations come after all other nodes.
//
// It must not be changed: in an undirected graph In and Out share Start and Col.
type Transition struct {
	In       Matrix  // Wᵀ: row v holds v's in-neighbours, and sums to 1 unless empty
	Out      Matrix  // W: row a holds the nodes that a refers to
	Outer    []int32 // the caller's number of each node
	Inner    []int32 // the inverse of Outer
	Split    int32   // the first destination of a bipartite graph; otherwise 0
	Weighted bool    // some row of In has unequal values
}

// Nodes is the number of nodes.
func (t *Transition) Nodes() int { return len(t.Outer) }

// NewTransition builds W from valid edges. weight may be nil.
//
// The edges are dealt out to the rows of W as they come. Transposing that sorts
// the rows of Wᵀ, and transposing back those of W, so no result depends on their order.
func NewTransition(n int, src, dst []int32, weight []float64, undirected bool) *Transition {
	e := &edges{src, dst, weight, undirected}
	t := e.sortIn(n)
	if t.In.hasRepeats() {
		e = e.merged()
		t = e.sortIn(n)
	}
	if undirected {
		t.Out.Col = t.In.Col
	}
	if e.weight != nil {
		t.normalize()
		t.In.transposeTo(&t.Out, true)
		return t
	}
	if !undirected {
		t.In.transposeTo(&t.Out, false)
	}
	t.shareEqually()
	return t
}

// sortIn numbers the nodes and makes the rows of In. If there are weights, each row's largest is 1.
func (e *edges) sortIn(n int) *Transition {
	in, out := e.degrees(n)
	t := &Transition{Outer: byDegree(in), Inner: pages.Make[int32](n)}
	t.separateSides(e)
	for i, v := range t.Outer {
		t.Inner[v] = int32(i)
	}
	t.In = t.emptyRows(in)
	if e.undirected {
		t.Out = Matrix{Start: t.In.Start, Val: pages.Make[float32](len(t.In.Val))}
		t.Out.Col = e.passingColumns(t.Out.Val)
	} else {
		t.Out = t.emptyRows(out)
	}
	e.deal(&t.Out, t.Inner)
	t.Out.transposeTo(&t.In, e.weight != nil)
	return t
}

// passingColumns is room for the unsorted rows of an undirected graph. Without weights, the values' own is free until then.
func (e *edges) passingColumns(vals []float32) []int32 {
	if e.weight != nil {
		return pages.Make[int32](len(vals))
	}
	return unsafe.Slice((*int32)(unsafe.Pointer(unsafe.SliceData(vals))), len(vals))
}

// byDegree is a counting sort of the nodes.
func byDegree(degree []int64) []int32 {
	var largest int64
	for _, d := range degree {
		largest = max(largest, d)
	}
	next := make([]int32, largest+2)
	for _, d := range degree {
		next[d+1]++
	}
	for d := range largest {
		next[d+1] += next[d]
	}
	nodes := pages.Make[int32](len(degree))
	for v, d := range degree {
		nodes[next[d]] = int32(v)
		next[d]++
	}
	return nodes
}

// emptyRows takes the lengths of the rows in the caller's numbering.
func (t *Transition) emptyRows(length []int64) Matrix {
	start := pages.Make[int64](len(length) + 1)
	for i, v := range t.Outer {
		start[i+1] = start[i] + length[v]
	}
	size := int(start[len(length)])
	return Matrix{Start: start, Col: pages.Make[int32](size), Val: pages.Make[float32](size)}
}

func (m *Matrix) hasRepeats() bool {
	var found atomic.Bool
	m.eachRow(func(_ int32, cols []int32, _ []float32) {
		for k := 1; k < len(cols); k++ {
			if cols[k] == cols[k-1] {
				found.Store(true)
				return
			}
		}
	})
	return found.Load()
}

// normalize scales each row of In to sum to 1.
func (t *Transition) normalize() {
	var weighted atomic.Bool
	t.In.eachRow(func(_ int32, _ []int32, vals []float32) {
		var total float64
		for _, w := range vals {
			total += float64(w)
		}
		unequal := false
		for k, w := range vals {
			vals[k] = atLeastSmallest(float64(w) / total)
			unequal = unequal || vals[k] != vals[0]
		}
		if unequal && !weighted.Load() {
			weighted.Store(true)
		}
	})
	t.Weighted = t.Weighted || weighted.Load()
}

// shareEqually sets the values of an unweighted graph.
func (t *Transition) shareEqually() {
	share := pages.Make[float32](t.Nodes())
	t.In.eachRow(func(v int32, _ []int32, vals []float32) {
		each := float32(1 / float64(len(vals)))
		share[v] = each
		for k := range vals {
			vals[k] = each
		}
	})
	inHalves(len(t.Out.Col), func(h half) {
		lo, hi := h.of(len(t.Out.Col))
		vals := t.Out.Val[lo:hi]
		for k, v := range t.Out.Col[lo:hi] {
			vals[k] = share[v]
		}
	})
}

func atLeastSmallest(share float64) float32 {
	if share < smallestShare {
		return smallestShare
	}
	return float32(share)
}

// smallestShare keeps every edge in W and out of float32's slow subnormal range.
const smallestShare = 1e-30
