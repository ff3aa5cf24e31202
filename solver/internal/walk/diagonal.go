package walk

import (
	"context"
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

const (
	diagonalChunk      = 64
	diagonalTolerance  = 5e-6
	diagonalIterations = 500
)

// Effort is spent on one node: Walkers, and then four times as many, up to
// MostWalkers, until the estimated error is within Tolerance.
type Effort struct {
	Walkers, MostWalkers int
	Tolerance            float64
	GaveUp               *bool // if not nil, learns whether the error stayed above Tolerance
}

// Evenly is the same fixed effort for every node.
func Evenly(walkers int) func(int32) Effort {
	return func(int32) Effort { return Effort{Walkers: walkers} }
}

// Diagonal estimates the d for which S = Σₜ cᵗ (Wᵗ)ᵀ diag(d) Wᵗ.
//
// A node's similarity to itself is 1, so (I + F)d = 1 with F[a,x] = Σₜ cᵗ hₜ(x)²
// over t ≥ 1. The first step is exact. For the others, the product of two
// independent walks estimates the square without bias. Every parcel of one can
// meet every parcel of the other, so k walkers do much of the work of k² single pairs.
func Diagonal(ctx context.Context, g *Graph, decay float64, effort func(node int32) Effort, seed uint64, workers int) ([]float32, error) {
	n := g.Nodes()
	meetings := make([]sparse.Matrix, (n+diagonalChunk-1)/diagonalChunk)
	pairs := make([]*pair, parallel.Workers(workers))
	err := parallel.Chunks(ctx, workers, n, diagonalChunk, func(worker, lo, hi int) {
		if pairs[worker] == nil {
			pairs[worker] = &pair{g: g, decay: decay, seed: seed}
		}
		p := pairs[worker]
		p.rows.Reset()
		for a := int32(lo); a < int32(hi) && ctx.Err() == nil; a++ {
			p.meet(a, effort(a))
		}
		meetings[lo/diagonalChunk] = p.rows.Clone()
	})
	if err != nil {
		return nil, err
	}
	return solveDiagonal(ctx, g, float32(decay), meetings, workers)
}

// pair is two independent walks from one node.
type pair struct {
	g          *Graph
	decay      float64
	seed       uint64
	one, other Walker
	rows       sparse.Matrix
}

// meet appends a's row of F, without the first step.
func (p *pair) meet(a int32, e Effort) {
	defer p.rows.EndRow()
	if p.g.In.Len(a) < 2 {
		return
	}
	// One estimate of the error can be low by luck, so it takes two in a row.
	before := math.Inf(1)
	for walkers := e.Walkers; ; walkers *= 4 {
		deviation := p.walk(a, float64(walkers))
		if met := max(deviation, before/3) <= e.Tolerance; met || 4*walkers > e.MostWalkers {
			if e.GaveUp != nil {
				*e.GaveUp = !met
			}
			return
		}
		before = deviation
		p.rows.ClearRow()
	}
}

// walk fills the open row, and estimates the standard deviation of its sum.
func (p *pair) walk(a int32, walkers float64) float64 {
	seed := p.seed + uint64(walkers)<<32
	p.one.Start(p.g, a, seed)
	p.other.Start(p.g, a, ^seed)
	// This thinning gives the least variance for the work, and ends the walks by itself.
	thinning, weight := math.Pow(p.decay, 2.0/3), p.decay
	p.one.Step(walkers)
	p.other.Step(walkers)
	var variance float32
	for len(p.one.Nodes) > 0 && len(p.other.Nodes) > 0 {
		p.one.Step(walkers)
		p.other.Step(walkers)
		parcel := float32(1 / walkers)
		walkers, weight = walkers*thinning, weight*p.decay
		for i, x := range p.one.Nodes {
			if one, other := p.one.Mass[i], p.other.at(x); other > 0 {
				met := float32(weight) * one * other
				p.rows.Add(x, met)
				variance += float32(weight) * met * ((one-other)*(one-other) + parcel*parcel)
			}
		}
	}
	return math.Sqrt(float64(variance))
}

// solveDiagonal iterates d += (1 - (I+F)d) / rowsum(I+F). Without that damping
// the iteration diverges on slowly mixing graphs once c exceeds 1/2.
func solveDiagonal(ctx context.Context, g *Graph, c float32, meetings []sparse.Matrix, workers int) ([]float32, error) {
	n := g.Nodes()
	d, next, rowSum := slices.Repeat([]float32{1}, n), make([]float32, n), make([]float32, n)
	changes := make([]float32, len(meetings))
	for iteration := range diagonalIterations {
		err := parallel.Chunks(ctx, workers, n, diagonalChunk, func(_, lo, hi int) {
			change := float32(0)
			for a := int32(lo); a < int32(hi); a++ {
				cols, vals := meetings[lo/diagonalChunk].Row(a - int32(lo))
				self := d[a] + c*kernel.Diagonal(g.Transition, a, d) + kernel.GatherDot(cols, vals, d)
				if iteration == 0 {
					rowSum[a] = self
				}
				next[a] = min(max(d[a]+(1-self)/rowSum[a], 1-c), 1)
				if g.In.Len(a) == 1 {
					next[a] = 1 - c // both walks must take the same edge
				}
				change = max(change, next[a]-d[a], d[a]-next[a])
			}
			changes[lo/diagonalChunk] = change
		})
		if err != nil {
			return nil, err
		}
		d, next = next, d
		if n == 0 || slices.Max(changes) < diagonalTolerance {
			break
		}
	}
	return d, nil
}
