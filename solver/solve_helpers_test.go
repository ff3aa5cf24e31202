package solver_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver"
)

func defaultOptions() solver.Options {
	return solver.Options{Decay: 0.6, Rank: 64, Oversample: 10, Iterations: 30, Tolerance: 1e-3, Seed: 1}
}

// shape is a graph under construction.
type shape struct {
	nodes int
	solver.Edges
}

func (s *shape) link(src, dst int) {
	s.Src, s.Dst = append(s.Src, int32(src)), append(s.Dst, int32(dst))
	s.nodes = max(s.nodes, src+1, dst+1)
}

// shapeOf has the edge that edge returns for each i below count.
func shapeOf(count int, edge func(i int) (src, dst int)) shape {
	var s shape
	for i := range count {
		s.link(edge(i))
	}
	return s
}

func (s shape) undirected() shape {
	s.Undirected = true
	return s
}

// beside adds other as a new component.
func (s shape) beside(other shape) shape {
	s.Src, s.Dst = slices.Clone(s.Src), slices.Clone(s.Dst)
	offset := s.nodes
	for i, src := range other.Src {
		s.link(offset+int(src), offset+int(other.Dst[i]))
	}
	return s
}

func (s shape) graph(t testing.TB) *solver.Graph {
	t.Helper()
	g, err := solver.NewGraph(s.nodes, s.Edges)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

// popular is a random graph in which a few nodes are the source of most edges.
func popular(seed uint64, nodes, edges int) shape {
	random := rand.New(rand.NewPCG(seed, 0))
	s := shapeOf(edges, func(int) (int, int) {
		return int(float64(nodes) * math.Pow(random.Float64(), 3)), random.IntN(nodes)
	})
	s.nodes = nodes
	return s
}

// weighted gives the edges weights spread over so many powers of ten.
func (s shape) weighted(decades float64) shape {
	random := rand.New(rand.NewPCG(7, 7))
	for range s.Src {
		s.Weight = append(s.Weight, math.Pow(10, decades*(random.Float64()-0.5)))
	}
	return s
}

// solved runs Solve and checks what it promises about every result.
func solved(t testing.TB, g *solver.Graph, opts solver.Options) *solver.Result {
	t.Helper()
	r, err := solver.Solve(t.Context(), g, opts)
	if err != nil {
		t.Fatal(err)
	}
	rank := min(opts.Rank, g.Nodes())
	if len(r.D) != rank || len(r.U) != rank*g.Nodes() || len(r.Energy) != r.Iterations {
		t.Fatalf("got %d values of D, %d of U and %d energies in %d iterations, for rank %d",
			len(r.D), len(r.U), len(r.Energy), r.Iterations, rank)
	}
	if floats.HasNaN(r.D) || !slices.IsSortedFunc(r.D, func(a, b float64) int { return cmp.Compare(b, a) }) {
		t.Fatalf("D does not fall: %v", r.D)
	}
	if rank > 0 {
		var gram mat.Dense
		u := basis(r.Factors)
		gram.Mul(u.T(), u)
		if !mat.EqualApprox(&gram, mat.NewDiagDense(rank, slices.Repeat([]float64{1}, rank)), 1e-3) {
			t.Fatalf("U is not orthonormal:\n%.4f", mat.Formatted(&gram, mat.Excerpt(4)))
		}
	}
	return r
}

func basis(f solver.Factors) *mat.Dense {
	u := make([]float64, len(f.U))
	for i, v := range f.U {
		u[i] = float64(v)
	}
	return mat.NewDense(len(u)/len(f.D), len(f.D), u)
}

func energy(r *solver.Result) float64 { return floats.Dot(r.D, r.D) }

// startingFrom makes opts start from r, on a graph that has nodes added at the end or removed from it.
func startingFrom(opts solver.Options, r *solver.Result, nodes int) solver.Options {
	opts.Warm = &solver.Factors{U: make([]float32, nodes*len(r.D)), D: r.D}
	copy(opts.Warm.U, r.U)
	return opts
}

func exactScores(t testing.TB, g *solver.Graph, decay float64) [][]float64 {
	t.Helper()
	s, err := solver.Exact(t.Context(), g, decay, 1e-7)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// worstError is the largest difference between a score and the exact one. It is NaN if any is.
func worstError(exact [][]float64, score func(a, b int32) float64) (worst float64) {
	for a, row := range exact {
		for b, want := range row {
			worst = max(worst, math.Abs(score(int32(a), int32(b))-want))
		}
	}
	return worst
}
