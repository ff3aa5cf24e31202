package solver_test

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/simrank/simrank/internal/testutil/testenv"
	"github.com/simrank/simrank/solver"
)

// without drops the nodes from first on, and their edges.
func (s shape) without(first int) shape {
	kept := shape{nodes: first}
	for i, src := range s.Src {
		if int(max(src, s.Dst[i])) < first {
			kept.link(int(src), int(s.Dst[i]))
		}
	}
	return kept
}

func TestWarmStartsMatchColdOnesAfterLargeChanges(t *testing.T) {
	const nodes = 1500
	base, before := popular(1, nodes, 4*nodes), defaultOptions()
	before.Rank = 32
	previous := solved(t, base.graph(t), before)
	// Forty stars of 30 to 69 leaves: more strong eigenvalues than the rank has room for.
	stars := shape{}
	for i := range 40 {
		stars = stars.beside(star(30 + i))
	}
	for name, c := range map[string]struct {
		shape
		rank  int
		decay float64
	}{
		"a larger component":    {base.beside(popular(2, 2*nodes, 6*nodes)), 32, 0.6},
		"many new components":   {base.beside(stars), 32, 0.6},
		"one small component":   {base.beside(star(25)), 32, 0.6},
		"a third of nodes left": {base.without(nodes * 2 / 3), 32, 0.6},
		"nearly all nodes left": {base.without(20), 32, 0.6},
		"all edges left":        {shape{nodes: nodes}, 32, 0.6},
		"other edges":           {popular(3, nodes, 3*nodes), 32, 0.6},
		"higher rank":           {base, 80, 0.6},
		"lower rank":            {base, 5, 0.6},
		"higher decay":          {base, 32, 0.9},
		"lower decay":           {base, 32, 0.05},
	} {
		t.Run(name, func(t *testing.T) {
			g, opts := c.graph(t), defaultOptions()
			opts.Rank, opts.Decay = c.rank, c.decay
			cold, warm := solved(t, g, opts), solved(t, g, startingFrom(opts, previous, c.nodes))
			if !warm.Converged || math.Abs(energy(warm)-energy(cold)) > 0.01*energy(cold) {
				t.Errorf("sum of D² is %v warm and %v cold; converged is %v", energy(warm), energy(cold), warm.Converged)
			}
		})
	}
}

func TestAWarmStartFromAGraphWithoutScores(t *testing.T) {
	s, opts := popular(1, 300, 1200), defaultOptions()
	opts.Rank = 16
	cold := solved(t, s.graph(t), opts)
	for _, earlier := range []shape{{}, {nodes: 5}, {nodes: 300}, star(1)} {
		warm := solved(t, s.graph(t), startingFrom(opts, solved(t, earlier.graph(t), opts), s.nodes))
		if math.Abs(energy(warm)/energy(cold)-1) > 0.01 {
			t.Errorf("from %d nodes: sum of D² is %v warm and %v cold", earlier.nodes, energy(warm), energy(cold))
		}
	}
}

func TestSignsFollowTheWarmStart(t *testing.T) {
	s, opts := popular(1, 1000, 5000), defaultOptions()
	opts.Rank = 16
	previous := solved(t, s.graph(t), opts)
	for i := 0; i < len(previous.U); i += 2 {
		previous.U[i] = -previous.U[i] // every other column
	}
	s.link(500, 501)
	opts = startingFrom(opts, previous, s.nodes)
	next := solved(t, s.graph(t), opts)
	if !slices.Equal(opts.Warm.U, previous.U) {
		t.Error("Solve changed its warm start")
	}
	for j := range opts.Rank {
		if dot := mat.Dot(basis(previous.Factors).ColView(j), basis(next.Factors).ColView(j)); dot < 0.9 {
			t.Errorf("column %d has a dot product of %v with its predecessor", j, dot)
		}
	}
}

// history is a stream of edges without repeats, whose nodes are numbered as they appear.
type history struct {
	shape
	edgesAfter []int // for each event
}

// after is the graph once a share of the events has happened.
func (h history) after(share float64) shape {
	edges := h.edgesAfter[int(math.Round(share*float64(len(h.edgesAfter))))-1]
	return shapeOf(edges, func(i int) (int, int) { return int(h.Src[i]), int(h.Dst[i]) })
}

func mathOverflow(t *testing.T) history {
	t.Helper()
	packed, err := os.ReadFile(testenv.Shared(t, "graphs/sx-mathoverflow.txt.gz"))
	if err != nil {
		t.Fatal(err)
	}
	text, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		t.Fatal(err)
	}
	var events [][3]int // source, destination, time
	lines := bufio.NewScanner(text)
	for lines.Scan() {
		var event [3]int
		for i, field := range strings.Fields(lines.Text()) {
			event[i], err = strconv.Atoi(field)
			if err != nil {
				t.Fatal(err)
			}
		}
		events = append(events, event)
	}
	if err := lines.Err(); err != nil {
		t.Fatal(err)
	}
	slices.SortFunc(events, func(a, b [3]int) int { return cmp.Or(a[2]-b[2], a[0]-b[0], a[1]-b[1]) })

	var h history
	number, seen := map[int]int{}, map[[2]int]bool{}
	for _, event := range events {
		edge := [2]int(event[:2])
		for _, id := range edge {
			if _, known := number[id]; !known {
				number[id] = len(number)
			}
		}
		if !seen[edge] {
			seen[edge] = true
			h.link(number[edge[0]], number[edge[1]])
		}
		h.edgesAfter = append(h.edgesAfter, len(h.Src))
	}
	return h
}

func TestWarmStartsOnMathOverflow(t *testing.T) {
	if testing.Short() {
		t.Skip("slow on the portable path")
	}
	h, opts := mathOverflow(t), defaultOptions()
	whole := h.graph(t)
	cold := solved(t, whole, opts)

	t.Run("the last 1% of events", func(t *testing.T) {
		warm := solved(t, whole, startingFrom(opts, solved(t, h.after(0.99).graph(t), opts), h.nodes))
		t.Logf("%d iterations warm and %d cold, for %.2f%% of the sum of D²", warm.Iterations, cold.Iterations, 100*energy(warm)/energy(cold))
		if !warm.Converged || !cold.Converged || 4*warm.Iterations > cold.Iterations || energy(warm) < 0.995*energy(cold) {
			t.Error("want convergence in a quarter of the iterations, and 99.5%")
		}
	})

	t.Run("many generations", func(t *testing.T) {
		generations := 10
		if os.Getenv("CI") == "true" {
			generations = 200
		}
		r, iterations := solved(t, h.after(1/float64(generations+1)).graph(t), opts), 0
		for i := range generations {
			s := h.after(float64(i+2) / float64(generations+1))
			var err error
			r, err = solver.Solve(t.Context(), s.graph(t), startingFrom(opts, r, s.nodes))
			if err != nil {
				t.Fatal(err)
			}
			iterations += r.Iterations
		}
		t.Logf("%d warm generations took %d iterations, for %.2f%% of the cold sum of D²", generations, iterations, 100*energy(r)/energy(cold))
		if math.Abs(energy(r)/energy(cold)-1) > 0.01 {
			t.Error("want 99% to 101%")
		}
	})
}
