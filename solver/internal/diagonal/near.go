package diagonal

import (
	"context"
	"slices"

	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// RefineNear estimates d anew at the nodes near some sources, where it is noisier than how allows. Where those nodes
// are many, the tolerances rise in proportion, up to most: walks cost about 1/tolerance for a node.
func (d Diagonal) RefineNear(ctx context.Context, s series.Series, sources []int32, how Walks, most float64) error {
	const usualNodes = 10 // for each source
	var ties, others []int32
	for _, a := range Near(s.W, sources) {
		switch noise, decides := float64(d.Noise[a]), Ties(s.W, a); {
		case decides && noise > how.ForTies:
			ties = append(ties, a)
		case !decides && noise > how.Tolerance:
			others = append(others, a)
		}
	}
	raised := func(tolerance float64, nodes []int32) float64 {
		return min(tolerance*max(1, float64(len(nodes))/float64(usualNodes*len(sources))), most)
	}
	how.Tolerance, how.ForTies = raised(how.Tolerance, others), raised(how.ForTies, ties)
	return d.Refine(ctx, s, append(others, ties...), how)
}

// Near lists the nodes whose d matters most to the scores of some sources: the nodes on which their
// walks concentrate, and the in-neighbours that have several candidates at stake.
func Near(w *sparse.Transition, sources []int32) []int32 {
	// A node with less of a walk than this has, at a d that is 1% off, no visible effect.
	const steps, concentrated = 4, 1.0 / 40
	var near []int32
	var walk []series.Mass
	next := series.Vector{Value: make([]float32, w.Nodes())}
	for _, u := range sources {
		walk = append(walk[:0], series.Mass{Node: u, Value: 1})
		for step := range steps {
			for _, e := range walk {
				if cols, shares := w.In.Row(e.Node); step == 0 || e.Value >= concentrated*float32(len(cols)) {
					next.Add(cols, shares, e.Value)
				}
			}
			walk = next.Drain(walk[:0])
			for _, e := range walk {
				stake := e.Value
				if step == 0 {
					stake *= float32(w.Out.Len(e.Node))
				}
				if w.In.Len(e.Node) > 1 && stake >= concentrated {
					near = append(near, e.Node)
				}
			}
		}
	}
	slices.Sort(near)
	return slices.Compact(near)
}

// Ties reports whether a refers to a node so thinly connected that others are likely
// to share its first step. Their order then hangs on the last digits of d.
func Ties(w *sparse.Transition, a int32) bool {
	const thin = 3 // in-neighbours
	cols, _ := w.Out.Row(a)
	return len(cols) > thin && w.In.Len(cols[0]) <= thin
}
