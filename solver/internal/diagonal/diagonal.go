// Package diagonal finds the d that makes each node's similarity to itself 1.
//
// By the definition, d[a] = 1 − c Σ W[i,a] W[j,a] s(i,j) over a's in-neighbours i
// and j. The pairs with i = j count exactly. The others make up a's cross term,
// which is small, so a rough estimate of it gives a fine d. A sketch estimates it for
// all nodes at once, and walks take over where the sketch's noise is too great.
package diagonal

import (
	"context"
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sketch"
	"github.com/simrank/simrank/solver/internal/sparse"
)

const (
	block = series.Block
	// remainder is the weight of the last step that the sketch sums. Later ones matter
	// only where walks mix slowly, and there the cross term is large enough to be walked.
	remainder = 0.08
	// The sketch is this wide at a tolerance of 0.004, and wider for a lower one.
	usualWidth, usualTolerance, mostWidth = 64, 4e-3, 512
	// At that tolerance, walks may take so many walkers for each arc, and on any graph so many in all.
	walkersPerArc, leastWalkers = 0.5, 4e6
	// Nodes whose d decides ties get this part of the tolerance, as far as so many walkers reach.
	tiesFiner, tieWalkers = 0.2, 2e6
	// Rough rounds go on until d moves by less than this on average. The fine round then
	// inherits an error of that times the cross term, which is usually below a tenth.
	roughChange, mostRounds = 0.01, 40
)

// Diagonal is an estimate of d.
type Diagonal struct {
	D     []float32
	Cross []float32
	Noise []float32 // about the standard error of each value
}

// Clone returns a copy that can be refined by itself.
func (d Diagonal) Clone() Diagonal {
	return Diagonal{slices.Clone(d.D), slices.Clone(d.Cross), slices.Clone(d.Noise)}
}

// Estimate finds d to within about tolerance at each node. It ignores s.D.
func Estimate(ctx context.Context, s series.Series, tolerance float64, workers int) (Diagonal, error) {
	n := s.W.Nodes()
	e := &estimator{Series: s, horner: series.Horner{W: s.W, Workers: workers}, workers: workers}
	e.D, e.cross, e.noise, e.squares = kernel.Alloc(n), make([]float32, n), make([]float32, n), make([]float32, n)
	for a := range int32(n) {
		e.D[a] = withoutCross(&s, a)
	}
	most := slices.Clone(e.D)
	for round, change := 0, math.Inf(1); round < mostRounds && change > roughChange; round++ {
		if err := e.sketchCross(ctx, block); err != nil {
			return Diagonal{}, err
		}
		change = e.update(most)
	}
	width := widthFor(usualWidth * usualTolerance / tolerance)
	if err := e.sketchCross(ctx, width); err != nil {
		return Diagonal{}, err
	}
	e.update(most)
	budget := max(walkersPerArc*float64(len(e.W.In.Col)), leastWalkers) * usualTolerance / tolerance
	noisy, affordable := e.noisy(tolerance, budget, anyNode)
	if affordable > 2*tolerance && width < mostWidth { // where most nodes are noisy, columns are cheaper than walks
		if err := e.sketchCross(ctx, widthFor(float64(width)*affordable/tolerance)); err != nil {
			return Diagonal{}, err
		}
		e.update(most)
		noisy, affordable = e.noisy(tolerance, budget, anyNode)
	}
	d := Diagonal{e.D, e.cross, e.noise}
	ties, finer := e.noisy(tiesFiner*tolerance, tieWalkers, func(a int32) bool { return Ties(s.W, a) })
	if finer > affordable/2 { // too many to gain much
		ties, finer = nil, 0
	}
	noisy = append(noisy, ties...)
	slices.Sort(noisy)
	return d, d.Refine(ctx, s, slices.Compact(noisy), Walks{Tolerance: affordable, ForTies: finer, Workers: workers})
}

func anyNode(int32) bool { return true }

// widthFor is about so many columns, in whole blocks.
func widthFor(columns float64) int {
	return block * int(min(max(math.Round(columns/block), 1), mostWidth/block))
}

// noisy lists the wanted nodes that need walks. Where they are too many for the budget, it raises the tolerance.
func (e *estimator) noisy(tolerance, budget float64, wanted func(int32) bool) (nodes []int32, affordable float64) {
	for a, noise := range e.noise {
		if float64(noise) > tolerance && wanted(int32(a)) {
			nodes = append(nodes, int32(a))
		}
	}
	for ; ; tolerance *= math.Sqrt2 {
		nodes = slices.DeleteFunc(nodes, func(a int32) bool { return float64(e.noise[a]) <= tolerance })
		if float64(len(nodes))/tolerance <= budget {
			return nodes, tolerance
		}
	}
}

// withoutCross is what d[a] would be if a's in-neighbours were not similar.
func withoutCross(s *series.Series, a int32) float32 {
	_, shares := s.W.In.Row(a)
	return 1 - float32(s.Decay)*kernel.Dot(shares, shares)
}

type estimator struct {
	series.Series
	horner  series.Horner
	workers int

	cross, noise []float32
	squares      []float32 // each node's similarity to itself, less d, as the sketch has it
}

// sketchCross sets cross and its standard error from a sketch. The
// cross term is the square of the in-neighbours' summed sketches, less their own squares.
func (e *estimator) sketchCross(ctx context.Context, width int) error {
	clear(e.cross)
	clear(e.squares)
	depth, roots := series.DepthFor(e.Decay, remainder)+1, sketch.Roots(e.D)
	for column := 0; column < width; column += block {
		for _, side := range e.horner.Sides(e.W.All()) {
			err := e.horner.Run(ctx, side, depth, func(step, lo, hi int, rows []float32) {
				switch step {
				case 0:
					series.AddSquares(e.cross[lo:hi], rows)
				case 1:
					series.AddSquares(e.squares[lo:hi], rows)
				default:
					scale := series.Sqrt(e.ClosedWeight(step, depth) * block / float32(width))
					sketch.AddSigns(rows, e.Keys[lo:hi], roots[lo:hi], (1+column)<<16+step, scale)
				}
			})
			if err != nil {
				return err
			}
		}
	}
	return series.Rows(ctx, e.workers, e.W.All(), func(_, lo, hi int) {
		for a := lo; a < hi; a++ {
			own, fourth := e.ownSquares(&e.W.In, int32(a))
			cross := max(e.cross[a]-own, 0)
			if e.W.In.Len(int32(a)) < 2 {
				cross = 0
			}
			e.cross[a], e.noise[a] = cross, series.Sqrt(2*(max(own*own-fourth, 0)+cross*cross)/float32(width))
		}
	})
}

// ownSquares sums the in-neighbours' own parts of a's square, and the squares of those.
func (e *estimator) ownSquares(in *sparse.Matrix, a int32) (sum, squared float32) {
	cols, shares := in.Row(a)
	for k, i := range cols {
		part := shares[k] * shares[k] * e.squares[i]
		sum, squared = sum+part, squared+part*part
	}
	return sum, squared
}

// update applies the cross terms, and returns d's mean change.
func (e *estimator) update(most []float32) (change float64) {
	for a, before := range e.D {
		e.D[a] = settle(most[a], e.cross[a], before, e.Decay)
		change += math.Abs(float64(e.D[a] - before))
	}
	return change / float64(max(1, len(e.D)))
}

// settle solves d = most − cross as if the cross term, which was measured when d was
// before, moved in step with d. Plain subtraction diverges on slowly mixing graphs.
func settle(most, cross, before float32, decay float64) float32 {
	return max(most/(1+cross/before), float32(1-decay))
}
