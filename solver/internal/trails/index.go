// Package trails finds neighbours in time that does not grow with the graph.
//
// By the definition, s(u,v) = c Σ W[a,u] W[b,v] s(a,b) over the in-neighbours a
// and b. The pairs with a = b count exactly 1, and decide most of a ranking. For
// the others, s(a,b) = Σₜ cᵗ Σₓ d[x] hₜᵃ(x) hₜᵇ(x) is the inner product of two
// sparse vectors: the nodes' trails, which hold their sampled walks, scaled by
// √(cᵗd). Different nodes' samples are independent, so the product has no bias.
// The low-rank tail supplies what lies beyond the trails' last step.
package trails

import (
	"context"
	"math"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/tail"
	"github.com/simrank/simrank/solver/internal/topk"
	"github.com/simrank/simrank/solver/internal/walk"
)

const (
	fewestWalkers = 16 // a thinner step is left to the tail
	mostSteps     = 24
	buildChunk    = 128
)

// Index holds every node's trail. Step t (from 0) at node x is position t·n + x.
type Index struct {
	Decay   float64
	Steps   int
	Walkers int
	Seed    uint64

	Trails sparse.Matrix
	Self   []float32 // a trail's product with itself, which a query takes out again
	Own    []float32 // what makes a node's similarity to itself 1, beside the tail
	Tail   tail.Tail
	Routes
}

// walkersAt thins the later steps, which weigh less and are more diffuse.
func walkersAt(walkers int, decay float64, step int) float64 {
	return float64(walkers) * math.Pow(decay, float64(step))
}

// Steps is the length of the trails that so many walkers give.
func Steps(nodes, walkers int, decay float64) int {
	steps := 1
	for steps < min(mostSteps, math.MaxInt32/max(nodes, 1)) && walkersAt(walkers, decay, steps) >= fewestWalkers {
		steps++
	}
	return steps
}

// Length bounds the number of entries in one trail.
func Length(nodes, walkers int, decay float64) int {
	length := 0
	for step := range Steps(nodes, walkers, decay) {
		length += int(walkersAt(walkers, decay, step)) + 1
	}
	return length
}

// Build makes the index. It moves the cursor, and keeps its buffer.
func Build(ctx context.Context, g *walk.Graph, rule *topk.Rule, cursor *tail.Cursor, decay float64, walkers int, seed uint64, workers int) (Index, error) {
	n := g.Nodes()
	x := Index{Decay: decay, Steps: Steps(n, walkers, decay), Walkers: walkers, Seed: seed}
	d, err := walk.Diagonal(ctx, g, decay, walk.Evenly(max(8, walkers/8)), seed+1, workers)
	if err != nil {
		return Index{}, err
	}
	if err = x.record(ctx, g, d, cursor.Rest, workers); err != nil {
		return Index{}, err
	}
	if x.Tail, x.Own, err = cursor.AtAndBefore(ctx, x.Steps+1); err != nil {
		return Index{}, err
	}
	for a, self := range x.Own {
		x.Own[a] = 1 - self
	}
	x.Routes, err = newRoutes(ctx, g.Transition, rule.First, x.Steps, workers)
	return x, err
}

// record walks from every node that is somebody's in-neighbour.
func (x *Index) record(ctx context.Context, g *walk.Graph, d, rest []float32, workers int) error {
	n := g.Nodes()
	x.Self = make([]float32, n)
	// Pages that are never written cost nothing, so the bound is safe to allocate.
	bound := (n - int(g.FirstWithDegree(1))) * Length(n, x.Walkers, x.Decay)
	x.Trails = sparse.Matrix{Start: make([]int64, 1, n+1), Col: kernel.AllocIndexes(bound)[:0], Val: kernel.Alloc(bound)[:0]}
	walkers := make([]walk.Walker, parallel.Workers(workers))
	chunks := parallel.Ordered(ctx, workers, (n+buildChunk-1)/buildChunk, func(_ context.Context, worker, chunk int, rows *sparse.Matrix) error {
		w := walkers[worker] // a copy, so that workers share no cache line
		rows.Reset()
		for a := int32(chunk * buildChunk); a < int32(min(n, (chunk+1)*buildChunk)); a++ {
			if g.Out.Len(a) > 0 {
				w.Start(g, a, x.Seed)
				x.Self[a] = x.follow(&w, d, rest, rows)
			}
			rows.EndRow()
		}
		walkers[worker] = w
		return nil
	})
	for rows, err := range chunks {
		if err != nil {
			return err
		}
		x.Trails.AppendRows(rows)
	}
	return nil
}

// follow adds a started walk to the open row, and returns its squared length.
func (x *Index) follow(w *walk.Walker, d, rest []float32, rows *sparse.Matrix) float32 {
	var self float32
	walkers, weight := float64(x.Walkers), x.Decay
	for step := range x.Steps {
		w.Step(walkers)
		if step == x.Steps-1 {
			d = rest
		}
		for i, node := range w.Nodes {
			value := w.Mass[i] * float32(math.Sqrt(weight*float64(d[node])))
			rows.Add(int32(step*len(d))+node, value)
			self += value * value
		}
		walkers, weight = walkers*x.Decay, weight*x.Decay
	}
	return self
}
