// Package lowrank iterates towards S ≈ I + U·D·Uᵀ. docs/algorithm.md derives
// the formulas, in the same letters.
//
// With R the diagonal matrix that gives R + UDUᵀ a diagonal of ones, an iteration
// replaces U and D by the leading eigenpairs of c·M, where
//
//	M = Wᵀ(R + UDUᵀ)W - Δ,   Δ = diag(Wᵀ(R + UDUᵀ)W).
//
// They are sought in the range of Y = (M + σI)·Z, for a sketch Z.
package lowrank

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/simrank/simrank/solver/internal/sparse"
)

// Factors is U, by rows in the caller's numbering, and the diagonal of D.
type Factors struct {
	U []float32
	D []float64
}

// Config is a valid solver.Options.
type Config struct {
	Decay, Tolerance             float64
	Rank, Oversample, Iterations int
	Fresh                        bool // draw a new Z in each iteration
	Seed                         uint64
	Workers                      int
	Warm                         Factors
	Progress                     func(iteration int, energy float64)
}

// Result is the factors, and the sum of D² after each iteration.
type Result struct {
	Factors
	Energy    []float64
	Converged bool
}

// Solve iterates until the spectrum settles or the iterations run out.
func Solve(ctx context.Context, w *sparse.Transition, cfg Config) (Result, error) {
	s := newState(ctx, w, cfg)
	s.start()
	var result Result
	var changes progress
	for {
		previous := s.d
		rotation, err := s.iterate()
		if err != nil {
			return Result{}, err
		}
		energy := floats.Dot(s.d, s.d)
		result.Energy = append(result.Energy, energy)
		if cfg.Progress != nil {
			cfg.Progress(len(result.Energy), energy)
		}
		result.Converged = s.rank == 0 || changes.settled(previous, s.d, cfg.Tolerance)
		if len(result.Energy) == cfg.Iterations || result.Converged && cfg.Tolerance > 0 {
			result.Factors = s.export(rotation)
			return result, ctx.Err()
		}
		s.advance(rotation)
	}
}

// progress follows how much each iteration changes D.
type progress struct {
	iterations int
	change     float64
}

// settled takes D before and after an iteration, and says whether the solve may stop.
func (p *progress) settled(before, after []float64, tolerance float64) bool {
	// Comparing the squares one by one keeps a rise from hiding a fall.
	var change float64
	for i, d := range after {
		change += math.Abs(d*d - before[i]*before[i])
	}
	// When the change is less than half of the one before, as just after a warm start,
	// those still to come should add up to less than it. The guess is not trusted far.
	remaining := change
	if 2*change < p.change {
		remaining *= max(change/(p.change-change), 0.25)
	}
	p.iterations, p.change = p.iterations+1, change
	// One iteration is too few for the Gaussian columns to show what a warm start lacks.
	return p.iterations > 1 && remaining <= tolerance*floats.Dot(after, after)
}
