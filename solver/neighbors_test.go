package solver

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/simrank/simrank/solver/internal/diagonal"
	"github.com/simrank/simrank/solver/internal/seriestest"
	"github.com/simrank/simrank/solver/internal/topk"
)

func TestListsMatchExactSimRankUnderEveryOption(t *testing.T) {
	variants := map[string]func(*NeighborOptions){
		"plain":      func(*NeighborOptions) {},
		"evidence":   func(o *NeighborOptions) { o.Evidence = true },
		"min degree": func(o *NeighborOptions) { o.MinDegree = 5 },
		"min score":  func(o *NeighborOptions) { o.TopK, o.MinScore = 1000, 0.02 },
	}
	for _, undirected := range []bool{false, true} {
		for _, weighted := range []bool{false, true} {
			s := newSpecimen(t, 240, clusteredEdges(1, 240, 900, undirected, weighted), 0.6)
			for name, change := range variants {
				opts := s.options()
				change(&opts)
				wanted := s.wanted(opts)
				for _, tuning := range bothMethods {
					t.Run(fmt.Sprintf("undirected=%v weighted=%v %s %s", undirected, weighted, name, tuning.Method), func(t *testing.T) {
						checkLists(t, collect(t, s.forced(t, opts, tuning), 1), wanted, opts)
					})
				}
			}
		}
	}
}

func TestPilotReachesTheTargetAndTheAuditIsTrue(t *testing.T) {
	s := newSpecimen(t, 900, clusteredEdges(2, 900, 2700, true, false), 0.6).solved(t)
	wanted := s.wanted(s.options())
	var chosen []Tuning
	for _, target := range []float64{0.8, 0.99} {
		opts := s.options()
		opts.Precision = target
		p := s.piloted(t, opts)
		tuning := p.Tuning()
		if precision, _ := grade(collect(t, p, 1), wanted, opts.TopK); precision < target {
			t.Errorf("target %v: %+v gives %.4f", target, tuning, precision)
		}
		opts.Hint, chosen = tuning, append(chosen, tuning)
		if again := s.piloted(t, opts).Tuning(); again != tuning {
			t.Errorf("hint %+v became %+v on the same graph", tuning, again)
		}
	}
	if chosen[0] == chosen[1] {
		t.Errorf("both targets got %+v", chosen[0])
	}

	plain := s.options()
	plain.Scoring = ScoringFactors
	for _, p := range []*Plan{s.plan(t, plain), s.forced(t, s.options(), Tuning{Method: methodLocal, Depth: 2, Walkers: 1, Budget: 32, Width: 64})} {
		precision, scoreError := grade(collect(t, p, 1), wanted, 10)
		q, err := p.Audit(t.Context())
		if err != nil || precision > 0.99 || precision < q.Low || precision > q.High || q.High-q.Low > 0.1 || math.Abs(q.ScoreError/scoreError-1) > 0.2 {
			t.Errorf("%s: audit %+v, %v; the truth is %.4f with error %.4f", p.Tuning().Method, q, err, precision, scoreError)
		}
	}
}

// A road map needs long walks, which a sweep would give at a quadratic cost.
func TestSlowlyMixingGraphGetsDeepTrails(t *testing.T) {
	if testing.Short() {
		t.Skip("only a large graph makes a sweep dear")
	}
	const side = 130
	edges, r := Edges{Undirected: true}, rand.New(rand.NewPCG(1, 1))
	for v := range int32(side*side - side) {
		for _, next := range []int32{v + 1, v + side} {
			if r.IntN(4) > 0 {
				edges.Src, edges.Dst = append(edges.Src, v), append(edges.Dst, next)
			}
		}
	}
	s := newSpecimen(t, side*side, edges, 0.6)
	p := s.plan(t, s.options())
	q, err := p.Audit(t.Context())
	if err != nil || p.Tuning().Method != methodLocal || p.Tuning().Depth <= 2 || q.Precision < 0.985 || q.ScoreError > 0.02 {
		t.Errorf("%+v gives %+v, %v", p.Tuning(), q, err)
	}
}

// Popular items are similar mostly through different buyers, which rough scores leave out.
func TestThePilotRaisesTheBudgetForPopularItems(t *testing.T) {
	const users, items = 1000, 300
	s := newSpecimen(t, users+items, basketEdges(1, users, items, 7*users, false), 0.6)
	opts := s.options()
	opts.MinDegree, opts.Skip = 12, onlyFirst(items, users+items)
	// On so small a graph the pilot would sweep, so this climbs the local method's ladder alone.
	const budget = 64
	for _, opts.Evidence = range []bool{false, true} {
		p := s.untuned(t, opts).newPilot()
		if err := p.firstLook(t.Context()); err != nil {
			t.Fatal(err)
		}
		next := Tuning{Method: methodLocal, Depth: 2, Walkers: 256, Budget: budget, Width: 512}
		for range 4 {
			tried, err := p.try(t.Context(), next)
			if err != nil {
				t.Fatal(err)
			}
			if tried.passed() {
				break
			}
			next = p.stepUp(tried).Tuning
		}
		precision, _ := grade(collect(t, p.Plan, 1), s.wanted(opts), opts.TopK)
		if precision < 0.985 || !opts.Evidence && p.Tuning().Budget == budget {
			t.Errorf("evidence=%v: %+v gives %.4f", opts.Evidence, p.Tuning(), precision)
		}
	}
}

func TestLeavesOfAHubDoNotCrowdOutOtherCandidates(t *testing.T) {
	// Node 1 is in a clique with 2 to 6, and shares the hub 0 with 200 leaves.
	edges := Edges{Undirected: true}
	for a := range int32(7) {
		for b := a + 1; b < 207 && (a == 0 || b < 7); b++ {
			edges.Src, edges.Dst = append(edges.Src, a), append(edges.Dst, b)
		}
	}
	s := newSpecimen(t, 207, edges, 0.6)
	lists := collect(t, s.forced(t, s.options(), Tuning{Method: methodLocal, Depth: 8, Walkers: 512, Budget: 64, Width: 512}), 1)
	if precision, _ := grade(lists, s.wanted(s.options()), 10); precision < 1 {
		t.Errorf("precision %v; node 1 lists %v", precision, lists[1])
	}
}

func TestAwkwardGraphsGetExactLists(t *testing.T) {
	const n = 40
	shape := func(count int, edge func(i int32) (int32, int32)) (edges Edges) {
		for i := range int32(count) {
			a, b := edge(i)
			edges.Src, edges.Dst = append(edges.Src, a), append(edges.Dst, b)
		}
		return edges
	}
	shapes := map[string]Edges{
		"no edges": {},
		"one edge": shape(1, func(int32) (int32, int32) { return 0, 1 }),
		"star":     shape(n-1, func(i int32) (int32, int32) { return 0, i + 1 }),
		"cycle":    shape(n, func(i int32) (int32, int32) { return i, (i + 1) % n }),
		"tree":     shape(n-1, func(i int32) (int32, int32) { return i / 2, i + 1 }),
		"fork":     shape(n-1, func(i int32) (int32, int32) { return max(i-1, 0), i + 1 }),
		"loops":    shape(n, func(i int32) (int32, int32) { return i / 4 * 4, i }),
		"complete": shape(20*20, func(i int32) (int32, int32) { return i / 20, 20 + i%20 }),
	}
	for name, edges := range shapes {
		for _, edges.Undirected = range []bool{false, true} {
			for _, decay := range []float64{0.05, 0.6, 0.95} {
				s := newSpecimen(t, n, edges, decay)
				lists, wanted := collect(t, s.plan(t, s.options()), 1), s.wanted(s.options())
				if precision, scoreError := grade(lists, wanted, 10); precision < 1 || scoreError > 2e-3 {
					t.Errorf("%s, undirected=%v, c=%v: precision %.4f, score error %.5f", name, edges.Undirected, decay, precision, scoreError)
				}
			}
		}
	}
	s := newSpecimen(t, 0, Edges{}, 0.6)
	p := s.plan(t, s.options())
	if q, err := p.Audit(t.Context()); len(collect(t, p, 3)) > 0 || err != nil || q.SampledNodes != 0 {
		t.Errorf("no nodes: audit %+v, %v", q, err)
	}
}

func TestBipartiteListsStayOnTheirSide(t *testing.T) {
	const users, items = 150, 100
	edges := clusteredEdges(3, items, 700, true, false)
	group, skip := make([]uint8, users+items), make([]bool, users+items)
	for i := range edges.Src {
		edges.Src[i] += items + int32(i%2)*50
	}
	for u := items; u < len(group); u++ {
		group[u], skip[u] = 1, true
	}
	s := newSpecimen(t, users+items, edges, 0.6).solved(t)
	opts := s.options()
	opts.TopK, opts.Group, opts.Skip = 200, group, skip
	plans := []*Plan{s.forced(t, opts, bothMethods[0]), s.forced(t, opts, bothMethods[1])}
	for _, opts.Scoring = range []Scoring{ScoringOneStep, ScoringFactors} {
		plans = append(plans, s.plan(t, opts))
	}
	for _, p := range plans {
		rows := 0
		for u, list := range collect(t, p, 1) {
			for _, e := range list {
				rows++
				if u >= items || e.Node >= items {
					t.Fatalf("%s: %d lists %d", p.Tuning().Method, u, e.Node)
				}
			}
		}
		if rows < 10*items {
			t.Errorf("%s: only %d rows", p.Tuning().Method, rows)
		}
	}
}

func TestPlainScoringsAreThePapersForms(t *testing.T) {
	const n = 60
	s := newSpecimen(t, n, clusteredEdges(4, n, 300, false, false), 0.6).solved(t)
	rank, ins := len(s.factors.D), s.inNeighbors()
	factor := func(a, b int32) (score float64) {
		for i, d := range s.factors.D {
			score += float64(s.factors.U[int(a)*rank+i]) * d * float64(s.factors.U[int(b)*rank+i])
		}
		return score
	}
	oneStep := func(u, v int32) (score float64) {
		for a := range ins[u] {
			for b := range ins[v] {
				score += factor(a, b)
				if a == b {
					score++
				}
			}
		}
		return s.decay * score / float64(len(ins[u])*len(ins[v]))
	}
	for scoring, want := range map[Scoring]func(a, b int32) float64{ScoringFactors: factor, ScoringOneStep: oneStep} {
		opts := s.options()
		opts.Scoring = scoring
		for u, list := range collect(t, s.plan(t, opts), 1) {
			if len(ins[u]) > 0 && len(list) == 0 {
				t.Errorf("scoring %d: node %d has no list", scoring, u)
			}
			for _, e := range list {
				if score := want(int32(u), e.Node); math.Abs(score-float64(e.Score)) > 1e-5 {
					t.Fatalf("scoring %d: s(%d,%d) = %v, want %v", scoring, u, e.Node, e.Score, score)
				}
			}
		}
	}
}

func TestHubsAndTiesCostNoMoreInALargerGraph(t *testing.T) {
	graphs := map[string]func(leaves int32) Edges{
		"star": func(leaves int32) (e Edges) {
			for i := range leaves {
				e.Src, e.Dst = append(e.Src, 0), append(e.Dst, i+1)
			}
			return e
		},
		"everyone's only neighbour is the hub": func(leaves int32) (e Edges) {
			for i := int32(1); i < leaves; i += 2 {
				e.Src, e.Dst = append(e.Src, i, i), append(e.Dst, i+1, 0)
			}
			return e
		},
	}
	for name, edges := range graphs {
		var works []float64
		for _, leaves := range []int32{2000, 20000} {
			s := newSpecimen(t, int(leaves)+1, edges(leaves), 0.6)
			p := s.forced(t, s.options(), Tuning{Method: methodLocal, Depth: 2, Walkers: 32, Budget: 256, Width: 64})
			lists, work, err := p.listSample(t.Context(), []int32{s.g.w.Inner[1000]})
			want := topk.Entry{Node: 0, Score: 0.6 / float32(leaves/2)}
			if name == "star" {
				want = topk.Entry{Node: 1, Score: 0.6}
			}
			if err != nil || len(lists[0]) == 0 || lists[0][0].Node != want.Node || math.Abs(float64(lists[0][0].Score/want.Score)-1) > 0.01 {
				t.Fatalf("%s: list %v, %v; want %v first", name, lists[0], err, want)
			}
			works = append(works, work)
		}
		if works[1] > 1.1*works[0] {
			t.Errorf("%s: work for one node grew from %v to %v", name, works[0], works[1])
		}
	}
}

func TestNeighborWorkStopsWhenCancelled(t *testing.T) {
	s := newSpecimen(t, 4000, clusteredEdges(6, 4000, 8000, true, false), 0.6)
	opts := s.options()
	opts.Workers = 2
	p := s.forced(t, opts, Tuning{Method: methodLocal, Depth: 2, Walkers: 16, Budget: 128, Width: 64})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var last error
	for _, last = range p.Lists(ctx, 0, 1) {
		cancel()
	}
	_, auditErr := p.Audit(ctx)
	_, planErr := NewPlan(ctx, s.g, s.factors, opts)
	for _, err := range []error{last, auditErr, planErr} {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want cancellation", err)
		}
	}
}

func TestExplainAddsUpToTheExactScore(t *testing.T) {
	s := newSpecimen(t, 80, clusteredEdges(7, 80, 400, false, true), 0.7)
	wanted, ins := s.wanted(s.options()), s.inNeighbors()
	for a := range int32(12) {
		b := 19 - a/2 + 20*(a%2)
		e, err := Explain(t.Context(), s.g, s.decay, a, b, 10000)
		sum, common := 0.0, 0
		for _, pair := range e.Pairs {
			sum += pair.Share
			if pair.A == pair.B {
				common++
			}
			if !ins[a][pair.A] || !ins[b][pair.B] || pair.Share > e.Pairs[0].Share {
				t.Fatalf("%d and %d: pair %+v", a, b, pair)
			}
		}
		want := wanted.At(int(a), int(b))
		if err != nil || math.Abs(e.Score-want) > 1e-4 || math.Abs(sum-want) > 1e-4 || common != e.Common || e.InDegreeA != len(ins[a]) {
			t.Errorf("%d and %d: score %v, shares %v, want %v; %d common of %d; %v", a, b, e.Score, sum, want, e.Common, common, err)
		}
	}
}

// Late steps decide the lists of a sparse directed graph, and errors in d those around hubs.
func TestTheAuditFindsNoFaultInExactLists(t *testing.T) {
	for _, g := range []seriestest.Graph{
		{Name: "sparse directed", W: seriestest.SparseDirected(8, 500)},
		{Name: "hubs with leaves", W: seriestest.HubsWithLeaves(9, 500)},
	} {
		d, s := seriestest.New(g.W, 0.6), specimen{g: &Graph{w: g.W, strength: new(make([]float64, g.W.Nodes()))}, decay: 0.6}
		p := s.untuned(t, s.options())
		// So small a graph gets a finer d than a large one does.
		coarse, err := diagonal.Estimate(t.Context(), p.series, diagonalPerMiss*p.allowedMisses(), 1)
		if err != nil {
			t.Fatal(err)
		}
		p.series.D, p.finer = coarse.D, coarse
		var lists [][]topk.Entry
		for _, u := range p.sources() {
			lists = append(lists, d.Ranking(u, 0))
		}
		if tally, err := p.grade(t.Context(), p.finer.Clone(), p.sources(), lists); err != nil || !(tally.Precision() >= 0.998 && tally.ScoreError() <= 0.005) {
			t.Errorf("%s: precision %.4f, score error %.4f, %v", g.Name, tally.Precision(), tally.ScoreError(), err)
		}
	}
}
