package sweep

import "github.com/simrank/simrank/solver/internal/sparse"

// Together is how many of the first sources can share a sweep.
func Together(w *sparse.Transition, sources []int32) int {
	count := 1
	for count < min(Lanes, len(sources)) && w.SideOf(sources[count]) == w.SideOf(sources[0]) {
		count++
	}
	return count
}

// Work is counted as the local search counts it, in single values read from or added to a random place.
const (
	// A pass costs this much for each arc and for each row, for all its lanes together, if it is rounded.
	arcWork, rowWork = 0.65, 5
	// Reading the tail costs this much for each row and column, for all lanes together.
	tailWork = 0.5
	// With more rows than this the lanes outgrow the caches, and an arc costs twice as much.
	cachedRows = 100_000
)

// Work is the work for one source over the fold.
func (f *Fold) Work(depth, tailColumns int) float64 {
	return foldWork(f.back.Start, depth, tailColumns)
}

func foldWork(start []int64, depth, tailColumns int) float64 {
	rows := float64(len(start) - 1)
	passes := max(2*(depth/2)-1+(depth-1)/2, 0)
	return (float64(passes)*(arcWork*float64(start[len(start)-1])+rowWork*rows) + (rowWork+tailWork*float64(tailColumns))*rows) / Lanes
}

// PassWork is the work of one pass that ends on the nodes in span.
func PassWork(w *sparse.Transition, span sparse.Span) float64 {
	return arcWork*Distance(w.After(span, 1).Len())*float64(w.In.Arcs(span)) + rowWork*float64(span.Len())
}

// Distance is the factor on the work of reading at random among so many rows.
func Distance(rows int) float64 {
	if rows > cachedRows {
		return 2
	}
	return 1
}

// Work is the work for one source on a side.
func Work(w *sparse.Transition, side sparse.Span, depth, tailColumns int) float64 {
	work := (rowWork + tailWork*float64(tailColumns)) * float64(side.Len())
	for step := range depth {
		work += PassWork(w, w.After(side, step))
		if step >= 2 {
			work += PassWork(w, w.After(side, step+1))
		}
	}
	return work / Lanes
}

// columnBytes is what a column holds for a node.
const columnBytes = 12

// LeastBytes is what the leanest Sweeper of any depth holds for a node.
func LeastBytes() int64 { return int64(3*rowBytes(true) + columnBytes) }

// Bytes is the size of a Sweeper.
func (m *Method) Bytes(steps int) int64 {
	buffers := min(max(m.Depth-1, 2), steps)
	if m.W.Split > 0 {
		buffers = (buffers + 1) / 2
	}
	if m.Depth-1 > steps {
		buffers++
	}
	return int64(m.W.Nodes()) * int64(buffers*rowBytes(m.Rounded)+columnBytes)
}
