package solver_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver"
)

// twoSided joins users to items, of which a few are far more popular than the rest.
func twoSided(seed uint64, users, items, edges int) shape {
	random := rand.New(rand.NewPCG(seed, 0))
	s := shapeOf(edges, func(int) (int, int) {
		return random.IntN(users), users + int(float64(items)*math.Pow(random.Float64(), 2))
	})
	s.nodes = users + items
	return s.undirected()
}

func TestBothSidesShareTheRankByMerit(t *testing.T) {
	for _, size := range [][2]int{{150, 150}, {250, 30}, {40, 200}} {
		s, opts := twoSided(1, size[0], size[1], 600).weighted(1), defaultOptions()
		opts.Rank, opts.Iterations, opts.Tolerance = 30, 200, 1e-6
		r := solved(t, s.graph(t), opts)

		s.Src, s.Dst, s.Weight = slices.Concat(s.Src, s.Dst), slices.Concat(s.Dst, s.Src), slices.Concat(s.Weight, s.Weight)
		if want := nextStepValues(t, s, opts, r); !floats.EqualApprox(r.D, want, 1e-3) {
			t.Errorf("%v: D is %.4f, want %.4f", size, r.D, want)
		}
	}
}

func changingShapes() map[string]shape {
	return map[string]shape{
		"directed": popular(1, 3000, 15_000), "undirected": popular(2, 3000, 9000).undirected(), "bipartite": twoSided(3, 1500, 1500, 9000),
	}
}

func (s shape) firstEdges(edges int) shape {
	s.Src, s.Dst = s.Src[:edges], s.Dst[:edges]
	return s
}

func TestSmallChangesTakeOneIterationAndDoNotDrift(t *testing.T) {
	const generations, step = 15, 5
	for name, s := range changingShapes() {
		opts := defaultOptions()
		opts.Rank, opts.SmallChange = 24, true
		r, iterations := solved(t, s.firstEdges(len(s.Src)-generations*step).graph(t), opts), 0
		for left := generations - 1; left >= 0; left-- {
			previous := r
			r = solved(t, s.firstEdges(len(s.Src)-left*step).graph(t), startingFrom(opts, previous, s.nodes))
			iterations += r.Iterations
			for j := range opts.Rank {
				if dot := mat.Dot(basis(previous.Factors).ColView(j), basis(r.Factors).ColView(j)); dot < -1e-5 {
					t.Errorf("%s: column %d has a dot product of %v with its predecessor", name, j, dot)
				}
			}
		}
		cold := solved(t, s.graph(t), opts)
		if iterations > generations*3/2 || !r.Converged || math.Abs(energy(r)/energy(cold)-1) > 0.01 {
			t.Errorf("%s: %d iterations gave a sum of D² of %v, and a cold solve %v", name, iterations, energy(r), energy(cold))
		}
	}
}

// The caller may be wrong to call a change small.
func TestSmallChangeIsChecked(t *testing.T) {
	for name, s := range changingShapes() {
		opts := defaultOptions()
		opts.Rank, opts.SmallChange = 24, true
		previous := solved(t, s.graph(t), opts)
		for change, next := range map[string]shape{"a new star": s.beside(star(40)), "half the edges left": s.firstEdges(len(s.Src) / 2)} {
			g := next.graph(t)
			cold, warm := solved(t, g, opts), solved(t, g, startingFrom(opts, previous, next.nodes))
			if warm.Iterations < 2 || math.Abs(energy(warm)/energy(cold)-1) > 0.01 {
				t.Errorf("%s, %s: %d iterations gave a sum of D² of %v, and a cold solve %v", name, change, warm.Iterations, energy(warm), energy(cold))
			}
		}
	}
}

func TestWarmRowsEqualMovedRows(t *testing.T) {
	for name, s := range changingShapes() {
		for _, small := range []bool{false, true} {
			t.Run(fmt.Sprint(name, " ", small), func(t *testing.T) {
				g, opts := s.graph(t), defaultOptions()
				opts.Rank, opts.SmallChange = 8, small
				previous := solved(t, g, opts)
				moved := startingFrom(opts, previous, s.nodes)
				clear(moved.Warm.U[:opts.Rank])

				opts.Warm, opts.WarmRows = &solver.Factors{D: previous.D}, make([]int32, s.nodes)
				for node := s.nodes - 1; node >= 0; node-- {
					opts.WarmRows[node] = int32(len(opts.Warm.U) / opts.Rank)
					opts.Warm.U = append(opts.Warm.U, previous.U[node*opts.Rank:][:opts.Rank]...)
				}
				opts.WarmRows[0] = -1
				if got, want := solved(t, g, opts), solved(t, g, moved); !slices.Equal(got.U, want.U) || !reflect.DeepEqual(got.D, want.D) {
					t.Error("the factors differ")
				}
				opts.WarmRows[0] = int32(s.nodes)
				if _, err := solver.Solve(t.Context(), g, opts); err == nil {
					t.Error("a row past the end was accepted")
				}
			})
		}
	}
}
