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

	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/tail"
	"github.com/simrank/simrank/solver/internal/topk"
	"github.com/simrank/simrank/solver/internal/walk"
)

const (
	// OneStepWalkers is the most walkers that are too few for a second step.
	OneStepWalkers = 64
	mostSteps      = 24
	// firstStepEdges, for each walker, are kept as they are. Sampling the first step
	// costs more precision than anything else, so only hubs suffer it.
	firstStepEdges = 8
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

	Outlines sparse.Matrix // of the listable nodes; empty unless Outline has run
	Routes
}

// UsualSteps is the length of the walks that suits most graphs. The later ones get fewer walkers, and one
// with too few would add more noise than the tail's error that it replaces.
func UsualSteps(walkers int, decay float64) int {
	if walkers <= OneStepWalkers {
		return 1
	}
	steps := 2
	for steps < mostSteps && float64(walkers)*math.Pow(decay, float64(steps)) >= OneStepWalkers {
		steps++
	}
	return steps
}

// MostSteps is the longest walks whose positions fit in 32 bits, within reason.
func MostSteps(nodes int) int { return min(mostSteps, max(1, math.MaxInt32/max(nodes, 1)-1)) }

// Length is the most entries that a trail keeps beyond its first step.
func Length(walkers int) int {
	return walkers / 2
}

// Build makes an index that still needs SetTail. rest is the cursor's.
func Build(ctx context.Context, g *walk.Graph, rule *topk.Rule, rest []float32, decay float64, walkers, steps int, seed uint64, workers int) (x Index, err error) {
	x = Index{Decay: decay, Steps: min(steps, MostSteps(g.Nodes())), Walkers: walkers, Seed: seed}
	d := rest
	if x.Steps > 1 {
		if d, err = walk.Diagonal(ctx, g, decay, walk.Evenly(max(8, walkers/16)), seed+1, workers); err != nil {
			return Index{}, err
		}
	}
	if err = x.record(ctx, g, d, rest, workers); err != nil {
		return Index{}, err
	}
	x.Routes, err = newRoutes(ctx, g.Transition, rule.First, x.Steps, workers)
	return x, err
}

// SetTail moves the cursor to the index's depth, and borrows its buffer.
func (x *Index) SetTail(ctx context.Context, cursor *tail.Cursor) (err error) {
	x.Tail, x.Own, err = cursor.AtAndBefore(ctx, x.Steps+1)
	for a, self := range x.Own {
		x.Own[a] = 1 - self
	}
	return err
}
