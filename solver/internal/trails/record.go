package trails

import (
	"context"
	"math"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/walk"
)

// site is what a trail needs to know of a node that it reaches.
type site struct {
	root, lastRoot float32 // √d, and what takes its place in the last step
	busy           float32 // how much of other nodes' walks is likely to be there
}

// record makes the trail of every node that is somebody's in-neighbour.
func (x *Index) record(ctx context.Context, g *walk.Graph, d, rest []float32, workers int) error {
	n := g.Nodes()
	sites := pages.Make[site](n)
	for v := range int32(n) {
		cols, vals := g.Out.Row(v)
		var busy float32
		for k, a := range cols {
			busy += vals[k] * vals[k] * float32(1+g.Out.Len(a))
		}
		sites[v] = site{sqrt(d[v]), sqrt(rest[v]), sqrt(busy + leastBusy)}
	}
	x.Self = pages.Make[float32](n)
	size := (&recorder{g: g, x: x, sites: sites}).guessEntries(ctx)
	x.Trails = sparse.Matrix{Start: pages.Make[int64](n + 1)[:1], Col: pages.Make[int32](size)[:0], Val: pages.Make[float32](size)[:0]}
	return appendRows(ctx, &x.Trails, n, workers, func() rowMaker {
		r := &recorder{g: g, x: x, sites: sites}
		return func(a int32, rows *sparse.Matrix) { x.Self[a] = r.trail(a, rows) }
	})
}

// leastBusy gives every node a chance to be kept, which the absence of bias needs.
const leastBusy = 0.05

func sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }

// recorder makes one trail at a time.
type recorder struct {
	g      *walk.Graph
	x      *Index
	sites  []site
	walker walk.Walker
	prints []footprint
}

type footprint struct {
	at            int32
	value, weight float32 // weight is in proportion to the error that leaving it out would cause
}

// guessEntries is a little more than all trails are likely to hold, from a sample.
func (r *recorder) guessEntries(ctx context.Context) int {
	n := r.g.Nodes()
	stride, entries := max(32, n/4096), 0
	var rows sparse.Matrix
	for a := n - 1; a >= 0 && ctx.Err() == nil; a -= stride {
		rows.Reset()
		r.trail(int32(a), &rows)
		entries += len(rows.Col)
	}
	return entries * stride / 16 * 17
}

// trail adds a's row, and returns its squared length.
func (r *recorder) trail(a int32, rows *sparse.Matrix) (self float32) {
	if r.g.Out.Len(a) > 0 && r.g.In.Len(a) > 0 {
		self = r.follow(a, rows)
		self += r.thin(rows)
	}
	rows.EndRow()
	return self
}

// follow walks from a. It adds the first step to the open row, returns that
// step's squared length, and keeps the others for thin. The trail of a node with
// many out-edges enters many scores, so it gets more walkers.
func (r *recorder) follow(a int32, rows *sparse.Matrix) (self float32) {
	const mostExtra = 32
	g, w, n := r.g, &r.walker, r.g.Nodes()
	use := float64(g.Out.Len(a)) * float64(n) / float64(len(g.Out.Col))
	walkers, weight := float64(r.x.Walkers)*min((1+use)/2, mostExtra), r.x.Decay
	w.Start(g, a, r.x.Seed)
	r.prints = r.prints[:0]
	for step := range r.x.Steps {
		if step == 0 {
			w.Step(float64(firstStepEdges * r.x.Walkers))
		} else {
			w.Step(walkers)
			walkers *= r.x.Decay
		}
		scale := float32(math.Sqrt(weight))
		for i, node := range w.Nodes {
			if step == 0 && g.Out.Len(node) == 1 {
				continue // no other walk can be there yet
			}
			s := &r.sites[node]
			root := s.root
			if step == r.x.Steps-1 {
				root = s.lastRoot
			}
			value := w.Mass[i] * scale * root
			if step == 0 {
				rows.Add(node, value)
				self += value * value
				continue
			}
			r.prints = append(r.prints, footprint{int32(step*n) + node, value, value * scale * s.busy})
		}
		weight *= r.x.Decay
	}
	return self
}

// thin adds a sample of the walk's footprints to the open row, and returns its
// squared length. The heavy ones stay as they are. Each other one stays with a
// chance in proportion to its weight, and is scaled up by the same.
func (r *recorder) thin(rows *sparse.Matrix) (self float32) {
	certain := r.certainWeight(Length(r.x.Walkers))
	owed := float32(r.walker.Uniform()) * certain
	for _, m := range r.prints {
		if m.weight < certain {
			if owed += m.weight; owed < certain {
				continue
			}
			owed -= certain
			m.value *= certain / m.weight
		}
		rows.Add(m.at, m.value)
		self += m.value * m.value
	}
	return self
}

// certainWeight is a weight τ for which Σ min(1, weight/τ) is length, or a little less.
func (r *recorder) certainWeight(length int) float32 {
	if len(r.prints) <= length {
		return 0
	}
	certain := float32(math.Inf(1))
	for range 3 {
		var light float32
		places := length
		for _, m := range r.prints {
			if m.weight < certain {
				light += m.weight
			} else {
				places--
			}
		}
		if places <= 0 || light == 0 {
			break
		}
		certain = light / float32(places)
	}
	return certain
}
