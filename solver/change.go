package solver

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/parallel"
)

// Change is how a graph differs from an earlier version of it.
type Change struct {
	now []int32 // each earlier node's number now, or gone
	// The rest is for each node now, in the inner numbering.
	moved    []float32 // the share of its in-weight that went to other in-neighbours
	restated []float32 // the relative change of its Strength
	degree   []int32   // its in-degree before
	edit     []edit
}

// gone is the number now of a node that has left.
const gone = -1

// edit is what happened to a node's own in-edges, as opposed to their damping.
type edit uint8

const (
	unedited edit = iota
	gained        // it only has more
	reshaped      // it lost some, or some now weigh differently against the others
)

// Compare finds what changed. now is each earlier node's number in g, or -1 if it has left.
func Compare(earlier, g *Graph, now []int32) (*Change, error) {
	n := g.Nodes()
	if len(now) != earlier.Nodes() || slices.ContainsFunc(now, func(v int32) bool { return v < gone || int(v) >= n }) {
		return nil, fmt.Errorf("solver: want a number from -1 to %d for each of %d earlier nodes", n-1, earlier.Nodes())
	}
	c := &Change{now: now, moved: make([]float32, n), restated: make([]float32, n), degree: make([]int32, n), edit: make([]edit, n)}
	for v := range c.moved {
		if g.w.In.Len(int32(v)) > 0 {
			c.moved[v], c.edit[v] = 1, reshaped // unless it is found below
		}
	}
	inner := make([]int32, len(now))
	for was, node := range earlier.w.Outer {
		inner[was] = gone
		if now[node] != gone {
			inner[was] = g.w.Inner[now[node]]
		}
	}
	const rowsAtOnce = 4096
	shares := make([][]float32, min(parallel.Workers(0), maxComparers))
	err := parallel.Chunks(context.Background(), len(shares), len(inner), rowsAtOnce, func(worker, lo, hi int) {
		if shares[worker] == nil {
			shares[worker] = make([]float32, n)
		}
		for was := lo; was < hi; was++ {
			if inner[was] != gone {
				c.compareNode(earlier, g, int32(was), inner, shares[worker])
			}
		}
	})
	return c, err
}

// maxComparers is enough to be bound by the memory's speed. Each needs a value for every node.
const maxComparers = 4

// compareNode takes the node's earlier inner number, and each such number's successor.
func (c *Change) compareNode(earlier, g *Graph, was int32, inner []int32, shares []float32) {
	v := inner[was]
	before, after := earlier.Strength(earlier.w.Outer[was]), g.Strength(g.w.Outer[v])
	if before != after {
		c.restated[v] = float32(min(math.Abs(after/before-1), 1))
	}
	oldCols, oldVals := earlier.w.In.Row(was)
	cols, vals := g.w.In.Row(v)
	c.moved[v], c.degree[v], c.edit[v] = 0, int32(len(oldCols)), unedited
	same := len(cols) == len(oldCols)
	for k := 0; same && k < len(cols); k++ {
		same = inner[oldCols[k]] == cols[k] && oldVals[k] == vals[k]
	}
	if !same {
		c.moved[v], c.edit[v] = compareRows(oldCols, oldVals, cols, vals, inner, shares)
	}
}

// compareRows takes shares as zeros, and leaves it so.
func compareRows(oldCols []int32, oldVals []float32, cols []int32, vals []float32, inner []int32, shares []float32) (moved float32, e edit) {
	// One edge more at an in-neighbour damps it by less than this, unless it has very few.
	const reweighed = 1.1
	for k, a := range cols {
		shares[a] = vals[k]
	}
	var lost float64
	kept, least, most := 0, float32(math.Inf(1)), float32(0)
	for k, was := range oldCols {
		var share float32
		if a := inner[was]; a != gone && shares[a] > 0 {
			share, kept = shares[a], kept+1
			least, most = min(least, share/oldVals[k]), max(most, share/oldVals[k])
		}
		lost += float64(max(oldVals[k]-share, 0))
	}
	for _, a := range cols {
		shares[a] = 0
	}
	switch {
	case kept == 0:
		return 1, reshaped
	case kept < len(oldCols) || most > reweighed*least:
		return float32(lost), reshaped
	case kept < len(cols):
		return float32(lost), gained
	}
	return float32(lost), unedited
}
