// Package lowrank iterates towards S ≈ I + U·D·Uᵀ. docs/algorithm.md derives
// the formulas, in the same letters.
//
// With R the diagonal matrix that gives R + UDUᵀ a diagonal of ones, an iteration
// replaces U and D by the leading eigenpairs of c·M, where
//
//	M = Wᵀ(R + UDUᵀ)W - Δ,   Δ = diag(Wᵀ(R + UDUᵀ)W).
//
// The words:
//
//	sketch  Z, whose first columns are U and whose others are spares
//	step    one product Y = (M + σI)·Z, which gives the next sketch and its values
//	tail    UDUᵀ
//	part    nodes that can be similar to each other: a side of a bipartite graph, or else all
//	share   how many of U's columns belong to a part
//	nudge   a warm solve of one step, without spares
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
	WarmRows                     []int32 // each node's row of Warm.U, or -1; nil if it is the node's number
	SmallChange                  bool    // try a nudge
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
	var result Result
	nudged, err := s.nudge()
	if nudged {
		result.Converged = true
		s.report(&result)
	} else if err == nil {
		err = s.converge(&result)
	}
	if err != nil {
		return Result{}, err
	}
	result.Factors = s.export()
	return result, ctx.Err()
}

func (s *state) converge(result *Result) error {
	if err := s.start(true); err != nil {
		return err
	}
	var changes progress
	for before := s.warmSpectrum(); ; {
		if err := s.iterate(len(result.Energy) == 0); err != nil {
			return err
		}
		after := s.report(result)
		result.Converged = s.rank == 0 || changes.settled(before, after, s.Tolerance)
		if len(result.Energy) == s.Iterations || result.Converged && s.Tolerance > 0 {
			return nil
		}
		if changes.change <= sharesSettle*floats.Dot(after, after) {
			s.dropSpares()
		}
		before = after
	}
}

// sharesSettle is the change, relative to the sum of D², below which columns seldom move between parts.
const sharesSettle = 0.1

// iterate finds the next D. A step judges the sketch that it was given, so the
// first iteration takes one more, to turn the Gaussian columns into something worth judging.
func (s *state) iterate(first bool) error {
	if s.Fresh {
		return s.eachPart((*part).freshStep)
	}
	if first {
		err := s.eachPart(func(p *part) error {
			err := p.step()
			p.values = p.values[:min(len(p.values), len(p.warmColumns))] // the others would make a tail of noise
			return err
		})
		if err != nil {
			return err
		}
	}
	return s.eachPart(func(p *part) error {
		err := p.step()
		if err == nil {
			p.floor = p.values[p.columns-1] / s.Decay
		}
		return err
	})
}

// report records an iteration, and returns its D.
func (s *state) report(result *Result) []float64 {
	d := s.spectrum()
	energy := floats.Dot(d, d)
	result.Energy = append(result.Energy, energy)
	if s.Progress != nil {
		s.Progress(len(result.Energy), energy)
	}
	return d
}

// progress follows how much each iteration changes D.
type progress struct {
	iterations int
	change     float64
}

// leastRemainder is the least that the changes still to come are taken to add up to, relative to the last.
const leastRemainder = 0.25

// settled takes D before and after an iteration, and says whether the solve may stop.
func (p *progress) settled(before, after []float64, tolerance float64) bool {
	change := changeOf(before, after)
	// When the change is less than half of the one before, as just after a warm start,
	// those still to come should add up to less than it. The guess is not trusted far.
	remaining := change
	if 2*change < p.change {
		remaining *= max(change/(p.change-change), leastRemainder)
	}
	p.iterations, p.change = p.iterations+1, change
	// One iteration is too few for the Gaussian columns to show what a warm start lacks.
	return p.iterations > 1 && remaining <= tolerance*floats.Dot(after, after)
}

// changeOf compares the squares one by one, which keeps a rise from hiding a fall.
func changeOf(before, after []float64) (change float64) {
	for i, d := range after {
		change += math.Abs(d*d - before[i]*before[i])
	}
	return change
}
