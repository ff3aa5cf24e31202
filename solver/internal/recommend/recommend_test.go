package recommend

import (
	"bytes"
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// shop holds the weight of each pair of a user's id and an item's. Users' ids are even and items' odd.
type shop map[[2]int]float64

func (s shop) buy(random *rand.Rand, users, items, count int) shop {
	const groups = 6
	for range count {
		user, item := random.IntN(users), min(random.IntN(items), random.IntN(items))
		if random.IntN(5) > 0 {
			item += user%groups - item%groups
		}
		s[[2]int{2 * user, 2*item + 1}] = 1 + float64(random.IntN(3))
	}
	return s
}

// edges numbers the ids in their order, as a snapshot does.
func (s shop) edges() (Edges, []int) {
	pairs := slices.SortedFunc(maps.Keys(s), func(a, b [2]int) int { return slices.Compare(a[:], b[:]) })
	var ids []int
	for _, pair := range pairs {
		ids = append(ids, pair[:]...)
	}
	slices.Sort(ids)
	ids = slices.Compact(ids)
	e := Edges{Nodes: len(ids)}
	for _, pair := range pairs {
		src, _ := slices.BinarySearch(ids, pair[0])
		dst, _ := slices.BinarySearch(ids, pair[1])
		e.Src, e.Dst, e.Weight = append(e.Src, int32(src)), append(e.Dst, int32(dst)), append(e.Weight, s[pair])
	}
	return e, ids
}

var usual = Settings{Count: 5, Rank: 16, Damping: 0.35, Popularity: 0.85, Smoothing: 0.4, Sharpening: 0.8}

func newPlan(t *testing.T, e Edges, o Options) *Plan {
	t.Helper()
	p, err := NewPlan(t.Context(), NewGraph(e), o)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func allLists(t *testing.T, p *Plan, shards int) Lists {
	t.Helper()
	all := Lists{Start: []int32{0}}
	for shard := range shards {
		for run, err := range p.Lists(t.Context(), shard, shards) {
			if err != nil || int(run.First) != len(all.Start)-1 {
				t.Fatalf("a run starts at %d after %d nodes: %v", run.First, len(all.Start)-1, err)
			}
			all.append(run)
		}
	}
	return all
}

// denseScores follows the formula of the package's comment, with exact eigenvectors.
func denseScores(t *testing.T, e Edges, s Settings) *mat.Dense {
	n, total := e.Nodes, 0.0
	for _, w := range e.Weight {
		total += w
	}
	du, di, users := make([]float64, n), make([]float64, n), map[int32]bool{}
	r := mat.NewDense(n, n, nil)
	for k, w := range e.Weight {
		w *= float64(len(e.Src)) / total
		r.Set(int(e.Src[k]), int(e.Dst[k]), w)
		du[e.Src[k]], di[e.Dst[k]], users[e.Src[k]] = du[e.Src[k]]+w, di[e.Dst[k]]+w, true
	}
	power := func(d []float64, exponent float64) *mat.DiagDense {
		m := mat.NewDiagDense(n, nil)
		for i, v := range d {
			if v > 0 {
				m.SetDiag(i, math.Pow(v, exponent))
			}
		}
		return m
	}
	var p, k, vectors, scores mat.Dense
	p.Product(power(di, -0.5), r.T(), power(du, -1), r, power(di, -0.5))
	k.Product(power(di, -0.5), r.T(), power(du, -2*s.Damping), r, power(di, -0.5))
	k.Scale(math.Pow(float64(len(e.Src))/float64(len(users)), 2*s.Damping-1), &k)
	for i := range n {
		row, raised := k.RawRowView(i), make([]float64, n)
		row[i] = 0
		for j, v := range row {
			raised[j] = math.Pow(v, 1.5)
		}
		if sum := floats.Sum(row); sum > 0 {
			floats.ScaleTo(row, sum/floats.Sum(raised), raised)
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(n, p.RawMatrix().Data), true) {
		t.Fatal("no eigenvectors")
	}
	eigen.VectorsTo(&vectors)
	for j := n - s.Rank; j < n; j++ {
		k.RankOne(&k, s.Smoothing-s.Sharpening*eigen.RawValues()[j], vectors.ColView(j), vectors.ColView(j))
	}
	scores.Product(power(du, -1), r, power(di, -0.25), &k, power(di, s.Popularity-0.5))
	return &scores
}

func TestListsFollowTheFormula(t *testing.T) {
	e, _ := shop{}.buy(rand.New(rand.NewPCG(1, 0)), 150, 60, 2500).edges()
	// The six groups give six eigenvalues that stand clear of the rest, so the iteration converges.
	for rank, tolerance := range map[int]float64{0: 1e-5, 6: 0.02} {
		s := usual
		s.Rank = rank
		p, want := newPlan(t, e, Options{Settings: s}), denseScores(t, e, s)
		lists := allLists(t, p, 1)
		for user := range int32(e.Nodes) {
			items, scores := lists.of(user)
			if p.isUser(user) != (len(items) == s.Count) {
				t.Fatalf("node %d has %d entries", user, len(items))
			}
			row := slices.Clone(want.RawRowView(int(user)))
			has, _ := p.has.Row(user)
			for _, item := range has {
				row[p.node[item]] = 0
			}
			best := slices.SortedFunc(slices.Values(row), func(a, b float64) int { return cmp.Compare(b, a) })
			for i, reasons := range p.Reasons(user, items) {
				var sum float64
				for _, reason := range reasons {
					sum += reason.Score
				}
				for _, v := range []float64{row[items[i]], best[i], sum} {
					if math.Abs(v-float64(scores[i])) > tolerance*best[0] {
						t.Fatalf("rank %d, user %d, place %d: score %v; by the formula %v, the best for that place %v, its reasons %v",
							rank, user, i, scores[i], row[items[i]], best[i], sum)
					}
				}
			}
		}
	}
}

func TestShortListsTakeASecondStepAndThenPopularItems(t *testing.T) {
	chain := shop{{0, 1}: 1, {2, 1}: 1, {2, 3}: 1, {4, 3}: 1, {4, 5}: 1, {6, 7}: 1, {8, 7}: 1, {8, 9}: 0}
	e, _ := chain.edges()
	s := usual
	s.Rank = 0
	p := newPlan(t, e, Options{Settings: s})
	lists := allLists(t, p, 1)
	items, scores := lists.of(0)
	if !slices.Equal(items, []int32{3, 5, 7}) || scores[1] <= 0 || scores[2] != 0 {
		t.Errorf("the list is %v with scores %v", items, scores)
	}
	if reason := p.Reasons(0, []int32{5})[0][0]; reason.Node != 1 || math.Abs(reason.Score/float64(scores[1])-1) > 1e-5 {
		t.Errorf("the reason for a score of %v is %v", scores[1], reason)
	}
}

func TestOddGraphsGiveFiniteScores(t *testing.T) {
	complete, extremes := shop{}, shop{}.buy(rand.New(rand.NewPCG(2, 0)), 40, 30, 300)
	for i := range 400 {
		complete[[2]int{i / 20 * 2, i%20*2 + 1}] = 1
	}
	delete(complete, [2]int{0, 1})
	for pair := range extremes {
		extremes[pair] = []float64{0, 1e-300, 1, math.MaxFloat64}[(pair[0]+pair[1]*7)/2%4]
	}
	for name, s := range map[string]shop{"empty": {}, "one edge": {{0, 1}: 1}, "no weight": {{0, 1}: 0, {2, 3}: 0}, "complete": complete, "extremes": extremes} {
		e, _ := s.edges()
		lists := allLists(t, newPlan(t, e, Options{Settings: usual}), 3)
		if slices.ContainsFunc(lists.Scores, func(s float32) bool { return !(s >= 0 && s < math.MaxFloat32) }) {
			t.Errorf("%s: scores %v", name, lists.Scores)
		}
		if name == "complete" && !slices.Equal(lists.Neighbors, []int32{1}) {
			t.Errorf("the one missing edge gives %v", lists.Neighbors)
		}
	}
}

func TestListsDependOnNeitherWorkersNorShardsNorProcess(t *testing.T) {
	e, _ := shop{}.buy(rand.New(rand.NewPCG(3, 0)), 2500, 2400, 20000).edges()
	want := allLists(t, newPlan(t, e, Options{Settings: usual, Workers: 1}), 1)
	var file bytes.Buffer
	if _, err := newPlan(t, e, Options{Settings: usual, Workers: 3}).WriteTo(&file); err != nil {
		t.Fatal(err)
	}
	if _, err := ReadPlan(bytes.NewReader(file.Bytes()[:file.Len()-1]), 0); err == nil {
		t.Error("a plan that is cut short was read")
	}
	p, err := ReadPlan(&file, 4)
	if err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(allLists(t, p, 7), want) {
		t.Error("the lists differ")
	}
}

func TestATrialScoresAsAPlanDoes(t *testing.T) {
	e, _ := shop{}.buy(rand.New(rand.NewPCG(8, 0)), 300, 200, 4000).edges()
	p := newPlan(t, e, Options{Settings: usual})
	baskets := Lists{Start: []int32{0}}
	for node := range int32(e.Nodes) {
		items, weights := p.has.Row(node)
		for _, item := range items {
			baskets.Neighbors = append(baskets.Neighbors, p.node[item])
		}
		baskets.Scores = append(baskets.Scores, weights...)
		baskets.Start = append(baskets.Start, int32(len(baskets.Scores)))
	}
	trial, s := p.NewTrial(baskets), usual
	for step, change := range []func(){func() {}, func() { s.Smoothing, s.Sharpening = 0.1, 1 }, func() { s.Damping = 0 }, func() { s.Popularity = 0.3 }} {
		change()
		got, err := trial.Lists(t.Context(), s)
		if err != nil {
			t.Fatal(err)
		}
		want := allLists(t, newPlan(t, e, Options{Settings: s}), 1)
		for _, user := range e.Src {
			_, a := got.of(user)
			_, b := want.of(user)
			if !slices.EqualFunc(a, b, func(x, y float32) bool { return math.Abs(float64(x-y)) <= 1e-4*float64(b[0]) }) {
				t.Fatalf("step %d, user %d: the trial gives %v, and a plan %v", step, user, a, b)
			}
		}
	}
}

// generation is a plan's outcome by id.
type generation struct {
	ids   []int
	plan  *Plan
	all   Lists
	lists map[int][]Reason
}

func next(t *testing.T, s shop, before *generation, o Options) *generation {
	e, ids := s.edges()
	if before != nil {
		state, err := before.plan.State()
		if err != nil {
			t.Fatal(err)
		}
		o.Previous, o.PreviousCount = &Previous{Edges: before.plan.edges, Lists: before.all, State: state}, before.plan.Count
		for _, id := range before.ids {
			o.Previous.Now = append(o.Previous.Now, int32(slices.Index(ids, id)))
		}
	}
	g := &generation{ids: ids, plan: newPlan(t, e, o), lists: map[int][]Reason{}}
	g.all = allLists(t, g.plan, 2)
	for node, id := range ids {
		items, scores := g.all.of(int32(node))
		for i, item := range items {
			g.lists[id] = append(g.lists[id], Reason{int32(ids[item]), float64(scores[i])})
		}
	}
	return g
}

func TestSmallChangesKeepTheListsRight(t *testing.T) {
	random, o := rand.New(rand.NewPCG(4, 0)), Options{Settings: usual}
	o.Rank = 6
	s := shop{}.buy(random, 900, 600, 12000)
	g := next(t, s, nil, o)
	recomputed, fits := 0, 0
	const generations = 60
	for range generations {
		s.buy(random, 920, 620, 6)
		erased := g.ids[random.IntN(len(g.ids))]
		maps.DeleteFunc(s, func(pair [2]int, _ float64) bool { return pair[0] == erased || pair[1] == erased })
		before := g
		g = next(t, s, before, o)
		changed := 0
		for user, list := range g.lists {
			if !slices.Equal(list, before.lists[user]) {
				changed++
			}
			for _, entry := range list {
				if _, has := s[[2]int{user, int(entry.Node)}]; has || int(entry.Node) == erased || len(list) != o.Count {
					t.Fatalf("after %d was erased, user %d has the list %v", erased, user, list)
				}
			}
		}
		if r := g.plan.Report; changed > r.Recomputed || len(g.lists) != r.Users || !r.WarmStart {
			t.Fatalf("%d of %d lists changed, and the report is %+v", changed, len(g.lists), r)
		}
		recomputed += g.plan.Report.Recomputed
		if g.plan.Report.Fitted {
			fits++
		}
	}
	if recomputed > generations*len(g.lists)/4 || fits == 0 || fits > generations/4 {
		t.Errorf("%d generations of %d lists took %d lists and %d fits", generations, len(g.lists), recomputed, fits)
	}
	agree := 0
	for user, list := range next(t, s, nil, o).lists {
		for _, entry := range list {
			if slices.ContainsFunc(g.lists[user], func(r Reason) bool { return r.Node == entry.Node }) {
				agree++
			}
		}
	}
	if share := float64(agree) / float64(o.Count*len(g.lists)); share < 0.95 {
		t.Errorf("%.3f of the entries are those of a cold build", share)
	}
}

func TestWhatCallsForAFullRebuild(t *testing.T) {
	random, o := rand.New(rand.NewPCG(5, 0)), Options{Settings: usual}
	s := shop{}.buy(random, 300, 200, 4000)
	first := next(t, s, nil, o)
	full, cold, wider := o, o, o
	full.Full, cold.Cold, wider.Rank = true, true, 32
	for name, c := range map[string]struct {
		shop       shop
		options    Options
		all, fresh bool
	}{
		"no change": {s, o, false, false}, "full": {s, full, true, false}, "cold": {s, cold, true, true}, "rank": {s, wider, true, true},
		"large change": {maps.Clone(s).buy(random, 300, 200, 400), o, true, false},
	} {
		r := next(t, c.shop, first, c.options).plan.Report
		if c.all && r.Recomputed != r.Users || !c.all && r.Recomputed != 0 || r.WarmStart == c.fresh {
			t.Errorf("%s: %+v", name, r)
		}
	}
}

func TestGradeCountsTheNewEdgesThatWereListed(t *testing.T) {
	o := Options{Settings: usual}
	o.Count, o.Rank = 1, 0
	// Item 1 is the most popular, and 5 goes with 3.
	s := shop{{0, 1}: 1, {2, 1}: 1, {4, 1}: 1, {6, 3}: 1, {6, 5}: 1, {8, 3}: 1, {10, 7}: 1}
	before := next(t, s, nil, o)
	maps.Copy(s, shop{{8, 5}: 1, {8, 1}: 1, {0, 3}: 1, {0, 7}: 1, {2, 9}: 1, {12, 1}: 1, {6, 3}: 2})
	// User 0 has the most popular item, so its list is the next one.
	if got, want := next(t, s, before, o).plan.Report.Grade, (Grade{NewEdges: 6, Graded: 5, Recommended: 2, MostPopular: 2}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestKeepBestSelects(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 0))
	for range 500 {
		var entries []entry
		for item := range random.IntN(100) {
			entries = append(entries, newEntry(int32(item), float32(random.IntN(9))))
		}
		k, want := random.IntN(110), slices.Sorted(slices.Values(entries))
		if got := slices.Sorted(slices.Values(keepBest(entries, k))); !slices.Equal(got, want[max(0, len(want)-k):]) {
			t.Fatalf("the best %d of %v are not %v", k, want, got)
		}
	}
}

func TestTallyFindsTheGreatestSumsOverManyBlocks(t *testing.T) {
	const items, spacing = 300, blockItems / 32 // so that items of different blocks share a place
	random, sums := rand.New(rand.NewPCG(1, 2)), newTally()
	for range 300 {
		exact, k, excluded := map[int32]float32{}, 1+random.IntN(60), spacing*random.Int32N(items)
		for range random.IntN(12) {
			var entries []entry
			for _, i := range random.Perm(items)[:random.IntN(1<<random.IntN(8))] {
				e := newEntry(int32(spacing*i), float32(1+random.IntN(2))) // with many ties
				entries, exact[e.item()] = append(entries, e), exact[e.item()]+3*e.score()
			}
			row := nearRow{make([]int32, len(entries)), make([]float32, len(entries))}
			byBlock(&row, entries, make([]int32, items*spacing/blockItems+1))
			sums.add(row.items, row.values, 3)
		}
		delete(exact, excluded)
		var want []entry
		for item, sum := range exact {
			want = append(want, newEntry(item, sum))
		}
		if got := ranked(sums.greatest(k, excluded), items); !slices.Equal(got, ranked(want, k)) {
			t.Fatalf("the %d best are %x, want %x", k, got, ranked(want, k))
		}
	}
}

func FuzzState(f *testing.F) {
	e, _ := shop{}.buy(rand.New(rand.NewPCG(7, 0)), 12, 18, 80).edges()
	p, err := NewPlan(f.Context(), NewGraph(e), Options{Settings: usual})
	if err != nil {
		f.Fatal(err)
	}
	state, err := p.State()
	if err != nil {
		f.Fatal(err)
	}
	f.Add(state)
	f.Fuzz(func(t *testing.T, data []byte) {
		if p, err := Restore(NewGraph(e), usual, data, 1); err == nil {
			p.Reasons(e.Src[0], e.Dst[:1])
			if again, err := p.State(); err != nil || len(again) != len(data) {
				t.Errorf("%d bytes came back as %d: %v", len(data), len(again), err)
			}
		}
	})
}
