package lowrank

import (
	"context"
	"math"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// state is a solve in progress. Its rows are in the numbering of w, which puts
// the nodes without in-edges first. Their rows of M, U, Z and Y are zero.
type state struct {
	Config
	*passes
	w *sparse.Transition

	rank, columns    int // of U, and of Z and Y
	rankWidth, width int // the same, padded for the kernels

	z      tall      // Z, which apply turns into Y; U leads it until a sketch is drawn
	t      tall      // R·W·Z before apply, W·Y after project
	wu     tall      // WᵀU, in the same panels as Z's leading ones
	result []float32 // the memory of wu, which export fills with U

	d        []float64
	weights  []float32 // d, padded
	hasTail  bool      // UDUᵀ is not zero
	rest     []float32 // R
	diagonal []float32 // Δ
	shift    float32   // σ

	random streams
	// Sums over the rows, named for their factors.
	uwz, uwy, yy, yDy, yWRWy *sum
}

func newState(ctx context.Context, w *sparse.Transition, cfg Config) *state {
	n, first := w.Nodes(), 0
	for first < n && w.In.Len(int32(first)) == 0 {
		first++
	}
	s := &state{Config: cfg, w: w, rank: min(cfg.Rank, n-first)}
	s.columns = s.rank + min(cfg.Oversample, n-first-s.rank)
	s.width = kernel.Width(s.columns)
	s.rankWidth = min(s.width, (s.rank+panelWidth-1)/panelWidth*panelWidth)
	s.passes = newPasses(ctx, w, first, s.width, cfg.Workers)

	s.result = kernel.Alloc(n * max(s.rankWidth, min(cfg.Rank, n)))
	s.wu = newTall(s.result, n, s.rankWidth)
	s.z, s.t = newTall(kernel.Alloc(n*s.width), n, s.width), newTall(kernel.Alloc(n*s.width), n, s.width)
	s.weights = make([]float32, s.width)
	s.rest, s.diagonal = kernel.Alloc(n), kernel.Alloc(n)
	for i := range s.rest {
		s.rest[i] = 1
	}

	s.uwz = s.newSum(s.rankWidth, s.width)
	s.uwy = s.uwz // never needed at the same time
	s.yy, s.yDy = s.newSum(s.width, s.width), s.newSum(s.width, s.width)
	s.yWRWy = s.newSum(s.width, s.width)

	// Each generation of a series draws other columns, although all have one seed.
	s.random.seed = cfg.Seed
	for _, d := range cfg.Warm.D {
		s.random.seed = mix(s.random.seed ^ math.Float64bits(d))
	}
	return s
}

func (s *state) setSpectrum(d []float64) {
	s.d, s.hasTail = d, false
	for i, v := range d {
		s.weights[i] = float32(v)
		s.hasTail = s.hasTail || v != 0
	}
}
