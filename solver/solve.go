package solver

import (
	"context"
	"fmt"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/lowrank"
)

// Sketch is how each iteration picks the subspace that it projects on.
type Sketch int

// The sketches.
const (
	// SketchSubspace starts from the warm U and Gaussian columns, and from then on
	// refines the subspace of the previous iteration.
	SketchSubspace Sketch = iota
	// SketchFresh draws a new Gaussian matrix each time, as the paper does. It is
	// less accurate, and its noise seldom falls below a tolerance.
	SketchFresh
)

// Options configures Solve. Decay, Rank and Iterations must be set.
type Options struct {
	Decay      float64 // c, between 0 and 1
	Rank       int     // capped at the node count
	Oversample int     // columns of the sketch beyond the rank
	Iterations int     // the most to run
	// Tolerance stops the solve when an iteration changes the squares of D, in all,
	// by no more than this share of their sum, or when the changes fall so fast that
	// the remaining ones will not. 0 never stops early.
	Tolerance float64
	Sketch    Sketch
	Seed      uint64
	Workers   int // 0 uses every core
	// Warm is an earlier result, of any rank, with its rows moved to this graph's
	// node numbers and zero rows for new nodes. Nil starts cold. Solve does not change it.
	Warm *Factors
	// WarmRows, if not nil, saves moving the rows: it gives each node its row of Warm, or -1 for none.
	WarmRows []int32
	// SmallChange says that Warm is from nearly the same graph. The solve then stops after
	// one cheap iteration, if that changes little. Such an iteration can miss a new eigenvector
	// that is unrelated to the old ones, so leave this unset now and then in a long series.
	SmallChange bool
	// Progress, if set, is called after each iteration with the sum of D².
	// Iterations count from 1.
	Progress func(iteration int, energy float64)
}

// Result is the outcome of Solve.
type Result struct {
	Factors
	Iterations int
	Converged  bool      // the last iteration met the tolerance
	Energy     []float64 // the sum of D² after each iteration
	Kernel     string    // "avx512", "avx2" or "portable"
}

// Solve runs the randomized low-rank SimRank iteration. An iteration takes
// O(mr + nr²) time and O(nr) memory for n nodes, m edges and rank r.
//
// The columns of U are orthonormal, and each has a dot product of at least zero
// with the same column of the warm start. Running out of iterations is not an
// error: see Result.Converged. Cancelling ctx returns its error.
func Solve(ctx context.Context, g *Graph, opts Options) (*Result, error) {
	if err := opts.check(g.Nodes()); err != nil {
		return nil, err
	}
	cfg := lowrank.Config{
		Decay: opts.Decay, Tolerance: opts.Tolerance,
		Rank: opts.Rank, Oversample: opts.Oversample, Iterations: opts.Iterations,
		Fresh: opts.Sketch == SketchFresh, Seed: opts.Seed, Workers: opts.Workers, Progress: opts.Progress,
	}
	if opts.Warm != nil {
		cfg.Warm, cfg.WarmRows, cfg.SmallChange = lowrank.Factors(*opts.Warm), opts.WarmRows, opts.SmallChange
	}
	r, err := lowrank.Solve(ctx, g.w, cfg)
	if err != nil {
		return nil, err
	}
	return &Result{
		Factors:    Factors(r.Factors),
		Iterations: len(r.Energy),
		Converged:  r.Converged,
		Energy:     r.Energy,
		Kernel:     kernel.Name(),
	}, nil
}

func (o *Options) check(nodes int) error {
	switch {
	case o.Rank < 1:
		return fmt.Errorf("solver: rank %d, want at least 1", o.Rank)
	case o.Oversample < 0:
		return fmt.Errorf("solver: oversample %d, want at least 0", o.Oversample)
	case o.Iterations < 1:
		return fmt.Errorf("solver: %d iterations, want at least 1", o.Iterations)
	case !(o.Tolerance >= 0):
		return fmt.Errorf("solver: tolerance %v, want at least 0", o.Tolerance)
	case o.Sketch != SketchSubspace && o.Sketch != SketchFresh:
		return fmt.Errorf("solver: unknown sketch %d", o.Sketch)
	case o.Workers < 0:
		return fmt.Errorf("solver: %d workers, want at least 0", o.Workers)
	}
	if o.Warm != nil {
		if err := o.checkWarm(nodes); err != nil {
			return err
		}
	}
	return validateDecay(o.Decay)
}

func (o *Options) checkWarm(nodes int) error {
	if o.WarmRows == nil {
		return o.Warm.validate(nodes)
	}
	if len(o.WarmRows) != nodes {
		return fmt.Errorf("solver: %d warm rows, want one for each of %d nodes", len(o.WarmRows), nodes)
	}
	rows := len(o.Warm.U) / max(1, len(o.Warm.D))
	for node, row := range o.WarmRows {
		if row < -1 || int(row) >= rows && len(o.Warm.D) > 0 {
			return fmt.Errorf("solver: node %d has the warm row %d, want -1 to %d", node, row, rows-1)
		}
	}
	return o.Warm.validate(rows)
}

func validateDecay(c float64) error {
	if !(c > 0 && c < 1) {
		return fmt.Errorf("solver: decay %v, want more than 0 and less than 1", c)
	}
	return nil
}
