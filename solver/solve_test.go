package solver_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/solver"
)

func star(leaves int) shape { return shapeOf(leaves, func(i int) (int, int) { return 0, i + 1 }) }

// awkwardShapes have about n nodes each, where their kind allows.
func awkwardShapes(n int) map[string]shape {
	cycle := shapeOf(n, func(i int) (int, int) { return i, (i + 1) % n })
	chain := shapeOf(n-1, func(i int) (int, int) { return i, i + 1 })
	return map[string]shape{
		"no nodes":         {},
		"no edges":         {nodes: n},
		"one edge":         star(1),
		"one loop":         shapeOf(1, func(int) (int, int) { return 0, 0 }),
		"star out":         star(n),
		"star in":          shapeOf(n, func(i int) (int, int) { return i + 1, 0 }),
		"star undirected":  star(n).undirected(),
		"cycle":            cycle,
		"cycle undirected": cycle.undirected(),
		"chain":            chain,
		"chain undirected": chain.undirected(),
		"two long arms":    shapeOf(n, func(i int) (int, int) { return max(i-1, 0), i + 1 }),
		"clique":           shapeOf(n*(n-1), func(i int) (int, int) { return i % n, (i%n + 1 + i/n) % n }),
		"clique and loops": shapeOf(n*n, func(i int) (int, int) { return i % n, i / n }),
		"chain and loops":  shapeOf(2*n, func(i int) (int, int) { return i / 2, (i + 1) / 2 }),
		"mostly sources":   shapeOf(2*n, func(i int) (int, int) { return 5 + i/2, i % 5 }),
		"equal stars":      shapeOf(n, func(i int) (int, int) { return i / 4, n/4 + 1 + i }),
		"wild weights":     popular(1, n, 4*n).weighted(600),
		"spread weights":   popular(2, n, 4*n).weighted(12).undirected(),
	}
}

func TestAtFullRankAwkwardGraphsAreExact(t *testing.T) {
	for name, s := range awkwardShapes(20) {
		for _, decay := range []float64{0.05, 0.6, 0.95} {
			for _, sketch := range []solver.Sketch{solver.SketchSubspace, solver.SketchFresh} {
				t.Run(fmt.Sprint(name, " ", decay, " ", sketch), func(t *testing.T) {
					g, opts := s.graph(t), defaultOptions()
					opts.Decay, opts.Sketch, opts.Iterations, opts.Tolerance = decay, sketch, 300, 1e-6
					if worst := worstError(exactScores(t, g, decay), solved(t, g, opts).Score); !(worst <= 2e-4) {
						t.Errorf("a score is off by %v", worst)
					}
				})
			}
		}
	}
}

// Below full rank there is no exact answer, but the factors must be closer to S
// than none at all, and never exceed its largest eigenvalue by much.
func TestAtLowRankAwkwardGraphsStaySane(t *testing.T) {
	for name, s := range awkwardShapes(120) {
		for _, decay := range []float64{0.05, 0.95} {
			t.Run(fmt.Sprint(name, " ", decay), func(t *testing.T) {
				g, opts := s.graph(t), defaultOptions()
				opts.Decay, opts.Rank = decay, 20
				r := solved(t, g, opts)
				var missed, whole float64
				for a, row := range exactScores(t, g, decay) {
					for b, want := range row {
						if a != b {
							missed += math.Pow(r.Score(int32(a), int32(b))-want, 2)
							whole += want * want
						}
					}
				}
				if !(missed <= whole && energy(r) <= 1.1*whole) {
					t.Errorf("squared error %v and sum of D² %v, where the squared scores add up to %v", missed, energy(r), whole)
				}
			})
		}
	}
}

func TestAHubWithAMillionEdges(t *testing.T) {
	leaves := 1_000_000
	if testing.Short() {
		leaves = 50_000
	}
	// The small star's eigenvalue is lost unless the hub's is kept from swamping it.
	s := star(leaves).beside(star(100)).undirected()
	opts := defaultOptions()
	opts.Rank, opts.Oversample, opts.Iterations, opts.Tolerance = 2, 4, 5, 0
	r := solved(t, s.graph(t), opts)
	if want := 0.6 * float64(leaves-1); math.Abs(r.D[0]/want-1) > 1e-3 || math.Abs(r.D[1]/(0.6*99)-1) > 0.01 {
		t.Errorf("D is %v, want %v and %v", r.D, want, 0.6*99)
	}
	if score := r.Score(1, int32(leaves)); math.Abs(score-0.6) > 1e-3 {
		t.Errorf("two leaves score %v, want 0.6", score)
	}
}

// offDiagonalStep is c·offdiag(WᵀSW), straight from the edges.
func offDiagonalStep(s shape, decay float64, similarity mat.Matrix) *mat.Dense {
	w := mat.NewDense(s.nodes, s.nodes, nil)
	for i, src := range s.Src {
		w.Set(int(src), int(s.Dst[i]), w.At(int(src), int(s.Dst[i]))+s.Weight[i])
	}
	for j := range s.nodes {
		if column := mat.Col(nil, j, w); floats.Sum(column) > 0 {
			w.SetCol(j, floats.ScaleTo(column, 1/floats.Sum(column), column))
		}
	}
	var m mat.Dense
	m.Product(w.T(), similarity, w)
	m.Scale(decay, &m)
	for i := range s.nodes {
		m.Set(i, i, 0)
	}
	return &m
}

// nextStepValues is the leading eigenvalues of one exact step from r.
func nextStepValues(t *testing.T, s shape, opts solver.Options, r *solver.Result) []float64 {
	t.Helper()
	scores := mat.NewDense(s.nodes, s.nodes, nil)
	scores.Apply(func(a, b int, _ float64) float64 { return r.Score(int32(a), int32(b)) }, scores)
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(s.nodes, offDiagonalStep(s, opts.Decay, scores).RawMatrix().Data), false) {
		t.Fatal("no reference")
	}
	values := eigen.Values(nil)
	slices.Reverse(values)
	return values[:opts.Rank]
}

func TestTheResultIsTheBestApproximationOfItsOwnNextStep(t *testing.T) {
	s, opts := popular(3, 200, 700).weighted(1), defaultOptions()
	opts.Rank, opts.Iterations, opts.Tolerance = 12, 100, 1e-6
	r := solved(t, s.graph(t), opts)

	if want := nextStepValues(t, s, opts, r); !floats.EqualApprox(r.D, want, 1e-4) {
		t.Errorf("D is %.4f, want %.4f", r.D, want)
	}
}

func TestOneStepScoreIsThePapersQueryForm(t *testing.T) {
	s, opts := popular(4, 60, 200).weighted(1), defaultOptions()
	opts.Rank = 6
	g := s.graph(t)
	r := solved(t, g, opts)

	var approximation mat.Dense
	approximation.Product(basis(r.Factors), mat.NewDiagDense(opts.Rank, r.D), basis(r.Factors).T())
	approximation.Add(&approximation, mat.NewDiagDense(s.nodes, slices.Repeat([]float64{1}, s.nodes)))
	step, want := offDiagonalStep(s, opts.Decay, &approximation), make([][]float64, s.nodes)
	for a := range want {
		want[a] = step.RawRowView(a)
		want[a][a] = 1
	}
	if worst := worstError(want, func(a, b int32) float64 { return r.OneStepScore(g, opts.Decay, a, b) }); !(worst <= 1e-6) {
		t.Errorf("a score is off by %v", worst)
	}
}

func TestFactorsDependOnTheSeedButNotOnWorkersOrEdgeOrder(t *testing.T) {
	s, opts := popular(5, 3000, 20_000).weighted(3), defaultOptions()
	opts.Rank, opts.Iterations, opts.Workers = 20, 3, 1
	run := func() [2]*solver.Result {
		cold := solved(t, s.graph(t), opts)
		return [2]*solver.Result{cold, solved(t, s.graph(t), startingFrom(opts, cold, s.nodes))}
	}
	want := run()
	for _, opts.Workers = range []int{2, 7} {
		rand.New(rand.NewPCG(1, 1)).Shuffle(len(s.Src), func(i, j int) {
			s.Src[i], s.Dst[i], s.Weight[i], s.Src[j], s.Dst[j], s.Weight[j] = s.Src[j], s.Dst[j], s.Weight[j], s.Src[i], s.Dst[i], s.Weight[i]
		})
		if !reflect.DeepEqual(run(), want) {
			t.Errorf("%d workers on shuffled edges give other factors", opts.Workers)
		}
	}
	opts.Seed++
	if reflect.DeepEqual(run(), want) {
		t.Error("the seed has no effect")
	}
}

func TestConvergenceIsReported(t *testing.T) {
	g := popular(6, 1000, 4000).graph(t)
	for _, c := range []struct {
		iterations       int
		tolerance        float64
		converged, early bool
	}{{30, 1e-3, true, true}, {2, 1e-3, false, false}, {25, 0, false, false}} {
		opts := defaultOptions()
		opts.Rank, opts.Iterations, opts.Tolerance = 16, c.iterations, c.tolerance
		var heard []float64
		opts.Progress = func(iteration int, energy float64) { heard = append(heard[:iteration-1], energy) }
		r := solved(t, g, opts)
		if r.Converged != c.converged || r.Iterations < c.iterations != c.early {
			t.Errorf("%+v: converged is %v after %d iterations", c, r.Converged, r.Iterations)
		}
		if !slices.Equal(heard, r.Energy) || heard[len(heard)-1] != energy(r) {
			t.Errorf("Progress heard %v, the result has %v, and the sum of D² is %v", heard, r.Energy, energy(r))
		}
	}
}

// countdown is a context that is cancelled once it has been asked a number of times.
type countdown struct {
	context.Context
	cancel func()
	left   int
}

func (c *countdown) Err() error {
	c.left--
	if c.left < 0 {
		c.cancel()
	}
	return c.Context.Err()
}

func TestSolveStopsWhereverItIsCancelled(t *testing.T) {
	g, opts := popular(7, 200, 600).graph(t), defaultOptions()
	opts.Rank, opts.Iterations, opts.Workers = 4, 2, 1
	want := solved(t, g, opts)
	for checks := 0; ; checks++ {
		ctx, cancel := context.WithCancel(t.Context())
		r, err := solver.Solve(&countdown{ctx, cancel, checks}, g, opts)
		cancelled := ctx.Err() != nil
		cancel()
		if !cancelled {
			if err != nil || !reflect.DeepEqual(r, want) || checks < 20 {
				t.Fatalf("ended after %d checks with error %v, or with other factors", checks, err)
			}
			return
		}
		if r != nil || !errors.Is(err, context.Canceled) {
			t.Fatalf("cancelled at check %d: got error %v", checks, err)
		}
	}
}

func TestBadOptionsAreNamed(t *testing.T) {
	g, nan := star(1).graph(t), math.NaN()
	for want, spoil := range map[string]func(*solver.Options){
		"decay 0":        func(o *solver.Options) { o.Decay = 0 },
		"decay 1":        func(o *solver.Options) { o.Decay = 1 },
		"decay NaN":      func(o *solver.Options) { o.Decay = nan },
		"rank 0":         func(o *solver.Options) { o.Rank = 0 },
		"oversample -1":  func(o *solver.Options) { o.Oversample = -1 },
		"0 iterations":   func(o *solver.Options) { o.Iterations = 0 },
		"tolerance NaN":  func(o *solver.Options) { o.Tolerance = nan },
		"sketch 2":       func(o *solver.Options) { o.Sketch = 2 },
		"-1 workers":     func(o *solver.Options) { o.Workers = -1 },
		"U has 1 values": func(o *solver.Options) { o.Warm = &solver.Factors{U: []float32{1}, D: []float64{1}} },
		"D[0] is NaN":    func(o *solver.Options) { o.Warm = &solver.Factors{U: []float32{1, 0}, D: []float64{nan}} },
		"node 1 has +Inf": func(o *solver.Options) {
			o.Warm = &solver.Factors{U: []float32{1, float32(math.Inf(1))}, D: []float64{1}}
		},
	} {
		opts := defaultOptions()
		spoil(&opts)
		if _, err := solver.Solve(t.Context(), g, opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got error %v, want one with %q", err, want)
		}
	}
}

func TestHugeRankAndOversampleAreCapped(t *testing.T) {
	opts := defaultOptions()
	opts.Rank, opts.Oversample = math.MaxInt, math.MaxInt
	if r := solved(t, star(3).graph(t), opts); math.Abs(r.Score(1, 2)-0.6) > 1e-5 {
		t.Errorf("two leaves score %v, want 0.6", r.Score(1, 2))
	}
}
