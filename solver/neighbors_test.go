package solver

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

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
						lists := collect(t, s.forced(t, opts, tuning), 1)
						if precision, scoreError := grade(lists, wanted, opts.TopK); precision < 0.985 || scoreError > 0.01 {
							t.Errorf("precision %.4f, score error %.4f", precision, scoreError)
						}
						for u, list := range lists {
							for _, e := range list {
								if float64(e.Score) < opts.MinScore || opts.MinScore == 0 && wanted.At(u, int(e.Node)) == 0 {
									t.Fatalf("node %d must not list %v", u, e)
								}
							}
						}
					})
				}
			}
		}
	}
}

func TestPilotReachesTheTargetAndTheAuditIsTrue(t *testing.T) {
	s := newSpecimen(t, 900, clusteredEdges(2, 900, 2700, true, false), 0.6)
	wanted := s.wanted(s.options())
	var chosen []Tuning
	for _, target := range []float64{0.8, 0.99} {
		opts := s.options()
		opts.Precision = target
		tuning := s.piloted(t, opts)
		if precision, _ := grade(collect(t, s.forced(t, opts, tuning), 1), wanted, opts.TopK); precision < target {
			t.Errorf("target %v: %+v gives %.4f", target, tuning, precision)
		}
		opts.Hint, chosen = tuning, append(chosen, tuning)
		if again := s.piloted(t, opts); again != tuning {
			t.Errorf("hint %+v became %+v on the same graph", tuning, again)
		}
	}
	if chosen[0] == chosen[1] {
		t.Errorf("both targets got %+v", chosen[0])
	}

	plain := s.options()
	plain.Scoring = ScoringFactors
	for _, p := range []*Plan{s.plan(t, plain), s.forced(t, s.options(), Tuning{Method: methodTrails, Depth: 2, Walkers: 1, Budget: 16})} {
		precision, scoreError := grade(collect(t, p, 1), wanted, 10)
		q, err := p.Audit(t.Context())
		if err != nil || precision > 0.99 || precision < q.Low || precision > q.High || q.High-q.Low > 0.1 || math.Abs(q.ScoreError/scoreError-1) > 0.2 {
			t.Errorf("%s: audit %+v, %v; the truth is %.4f with error %.4f", p.Tuning().Method, q, err, precision, scoreError)
		}
	}
}

// A road map needs long walks, which a sweep would give at a quadratic cost.
func TestSlowlyMixingGraphGetsDeepTrails(t *testing.T) {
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
	if err != nil || p.Tuning().Method != methodTrails || p.Tuning().Walkers > 512 || q.Precision < 0.985 || q.ScoreError > 0.02 {
		t.Errorf("%+v gives %+v, %v", p.Tuning(), q, err)
	}
}

// Popular items are similar mostly through different buyers, which rough scores leave out.
func TestScreeningFindsPopularItemsWithinASmallBudget(t *testing.T) {
	const users, items, category = 1000, 300, 30
	edges, r, seen := Edges{Undirected: true}, rand.New(rand.NewPCG(1, 1)), map[[2]int]bool{}
	for len(edges.Src) < 7*users {
		user, item := r.IntN(users), int(math.Pow(r.Float64(), 3)*category)
		item += category * (user % (items / category))
		if r.IntN(3) == 0 {
			item = r.IntN(items)
		}
		if !seen[[2]int{user, item}] {
			seen[[2]int{user, item}] = true
			edges.Src, edges.Dst = append(edges.Src, int32(items+user)), append(edges.Dst, int32(item))
		}
	}
	s := newSpecimen(t, users+items, edges, 0.6)
	opts := s.options()
	opts.MinDegree, opts.Skip = 12, append(make([]bool, items), slices.Repeat([]bool{true}, users)...)
	for _, opts.Evidence = range []bool{false, true} {
		wanted, tuning := s.wanted(opts), Tuning{Method: methodTrails, Depth: 5, Walkers: 512, Budget: 64}
		plain, _ := grade(collect(t, s.forced(t, opts, tuning), 1), wanted, opts.TopK)
		tuning.Screened = true
		p := s.forced(t, opts, tuning)
		lists := collect(t, p, 1)
		if screened, _ := grade(lists, wanted, opts.TopK); screened < 0.985 || 1-screened > (1-plain)/2 {
			t.Errorf("evidence=%v: precision %.4f with screening, and %.4f without", opts.Evidence, screened, plain)
		}

		var stored bytes.Buffer
		if _, err := p.WriteTo(&stored); err != nil {
			t.Fatal(err)
		}
		if read, err := ReadPlan(&stored, 3); err != nil || !reflect.DeepEqual(collect(t, read, 4), lists) {
			t.Errorf("evidence=%v: the stored plan gives other lists, or %v", opts.Evidence, err)
		}
	}

	// On so small a graph the pilot would sweep, so this asks the trails' ladder alone.
	opts.Evidence = false
	p := &pilot{builder: s.builder(t, opts), sources: items, tried: map[Tuning]trial{}}
	var err error
	p.reference, err = p.plan.reference(t.Context(), p.plan.shuffledSources(), 1)
	if err != nil {
		t.Fatal(err)
	}
	first, err := p.try(t.Context(), Tuning{Method: methodTrails, Depth: 5, Walkers: 512, Budget: 64})
	if err != nil {
		t.Fatal(err)
	}
	if next, err := p.nextTrails(t.Context(), first, newLadder(first)); err != nil || !next.Screened {
		t.Errorf("after %+v comes %+v, %v", first, next, err)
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
	lists := collect(t, s.forced(t, s.options(), Tuning{Method: methodTrails, Depth: 8, Walkers: 512, Budget: 64}), 1)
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
	s := newSpecimen(t, users+items, edges, 0.6)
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
	s := newSpecimen(t, n, clusteredEdges(4, n, 300, false, false), 0.6)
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
			p := s.forced(t, s.options(), Tuning{Method: methodTrails, Depth: 2, Walkers: 32, Budget: 256})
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

func TestListsDoNotDependOnWorkersShardsOrProcess(t *testing.T) {
	s := newSpecimen(t, 500, clusteredEdges(5, 500, 2500, false, true), 0.6)
	for _, tuning := range []Tuning{{Method: methodSweep, Depth: 13}, {Method: methodTrails, Depth: 2, Walkers: 32, Budget: 128}} {
		opts := s.options()
		opts.Workers, opts.MinDegree, opts.Skip, opts.Group = 1, 2, make([]bool, 500), make([]uint8, 500)
		opts.Skip[7], opts.Group[9] = true, 1
		first := s.forced(t, opts, tuning)
		opts.Workers = 3
		var file bytes.Buffer
		if size, err := s.forced(t, opts, tuning).WriteTo(&file); err != nil || size != int64(file.Len()) {
			t.Fatalf("wrote %d of %d bytes: %v", size, file.Len(), err)
		}
		second, err := ReadPlan(bytes.NewReader(file.Bytes()), 5)
		if err != nil {
			t.Fatal(err)
		}
		if !reflect.DeepEqual(collect(t, first, 1), collect(t, second, 7)) {
			t.Errorf("%s: lists differ", tuning.Method)
		}
		one, _ := first.Audit(t.Context())
		if other, err := second.Audit(t.Context()); err != nil || one != other || one.SampledNodes == 0 {
			t.Errorf("%s: audits %+v and %+v, %v", tuning.Method, one, other, err)
		}
		for at := 0; at < file.Len(); at += 1 + at/3 {
			flipped := bytes.Clone(file.Bytes())
			flipped[at] ^= 0x40
			for _, damaged := range [][]byte{flipped, file.Bytes()[:at]} {
				if _, err := ReadPlan(bytes.NewReader(damaged), 1); !errors.Is(err, ErrDamagedPlan) {
					t.Fatalf("damage at byte %d: %v", at, err)
				}
			}
		}
	}
}

func TestNeighborWorkStopsWhenCancelled(t *testing.T) {
	s := newSpecimen(t, 4000, clusteredEdges(6, 4000, 8000, true, false), 0.6)
	opts := s.options()
	opts.Workers = 2
	p := s.forced(t, opts, Tuning{Method: methodTrails, Depth: 2, Walkers: 16, Budget: 128})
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
