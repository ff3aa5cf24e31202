// Package tune grades recommendations against edges that they have not seen, for the
// commands tune and evaluate, and searches the settings that do best.
package tune

import (
	"cmp"
	"context"
	"math"
	"runtime"
	"slices"
	"sync"

	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// Figures grade one way of making lists.
type Figures struct {
	Method string `json:"method"`
	// Recall is the share of a user's hidden items that its list has, and NDCG rewards
	// having them early. Both are means over the users.
	Recall float64 `json:"recall"`
	NDCG   float64 `json:"ndcg"`
	// Coverage is the share of all items that some list has.
	Coverage float64 `json:"coverage"`
	// Popularity is the mean number of training edges of a listed item.
	Popularity float64 `json:"popularity"`
}

// The methods.
const (
	Recommendations = "recommendations"
	Neighbors       = "neighbors"
	MostPopular     = "most_popular"
	Cosine          = "cosine"
	PlainSimRank    = "plain_simrank"
)

// coverageWeight lets a fifth more coverage make up for 0.4% of recall, which is about the noise.
const coverageWeight = 0.02

// merit is what a search raises. Recall and NDCG err differently, so their product is steadier
// than either. Of settings that they cannot tell apart, it prefers the one that lists more items.
func (f Figures) merit() float64 {
	return math.Sqrt(f.Recall*f.NDCG) * math.Pow(f.Coverage, coverageWeight)
}

// Options is what tune and evaluate share.
type Options struct {
	Length   int // of the lists that are graded
	Seed     uint64
	Workers  int
	Memory   int64             // the bytes that may be used
	Progress func(step string) // may be nil
}

// trial is a training graph, on which ways of making lists are compared.
type trial struct {
	Options
	nodes   int
	edges   schema.Edges // as stored
	arcs    solver.Edges // from users to items
	degrees []int32      // of each node as an item
	popular []int32      // the items, by falling degree
}

func newTrial(nodes int, edges schema.Edges, graph string, opts Options) *trial {
	both := arcs(edges, graph)
	t := &trial{Options: opts, nodes: nodes, edges: edges, degrees: make([]int32, nodes)}
	t.arcs = solver.Edges{Src: both.Src, Dst: both.Dst, Weight: both.Weight}
	for _, item := range both.Dst {
		if t.degrees[item] == 0 {
			t.popular = append(t.popular, item)
		}
		t.degrees[item]++
	}
	slices.SortFunc(t.popular, func(a, b int32) int { return cmp.Or(cmp.Compare(t.degrees[b], t.degrees[a]), cmp.Compare(a, b)) })
	return t
}

func (t *trial) step(name string) {
	if t.Progress != nil {
		t.Progress(name)
	}
}

// grade compares each case's list with its hidden items.
func (t *trial) grade(method string, cases []userCase, listOf func(i int) []int32) Figures {
	f, listed := Figures{Method: method}, make([]bool, t.nodes)
	gains := make([]float64, t.Length)
	for rank := range gains {
		gains[rank] = 1 / math.Log2(float64(rank+2))
	}
	var entries float64
	for i, c := range cases {
		var hits, gain, ideal float64
		list := listOf(i)
		for rank, item := range list[:min(len(list), t.Length)] {
			if slices.ContainsFunc(c.hidden, func(e edge) bool { return e.node == item }) {
				hits, gain = hits+1, gain+gains[rank]
			}
			if !listed[item] {
				listed[item] = true
				f.Coverage++
			}
			f.Popularity, entries = f.Popularity+float64(t.degrees[item]), entries+1
		}
		for _, g := range gains[:min(len(c.hidden), t.Length)] {
			ideal += g
		}
		f.Recall += hits / float64(len(c.hidden)) / float64(len(cases))
		f.NDCG += gain / ideal / float64(len(cases))
	}
	f.Coverage, f.Popularity = f.Coverage/float64(max(len(t.popular), 1)), f.Popularity/max(entries, 1)
	return f
}

func listAt(lists *solver.Lists, i int32) ([]int32, []float32) {
	lo, hi := lists.Start[i], lists.Start[i+1]
	return lists.Neighbors[lo:hi], lists.Scores[lo:hi]
}

func (t *trial) gradePopular(cases []userCase) Figures {
	passedOver := make([]int, t.nodes) // the last case that has the item, from 1
	return t.grade(MostPopular, cases, func(i int) (list []int32) {
		for _, e := range t.known(cases[i]) {
			passedOver[e.node] = i + 1
		}
		for _, item := range t.popular[:min(len(t.popular), t.Length+len(cases[i].given)+1)] {
			if passedOver[item] != i+1 && item != cases[i].user {
				list = append(list, item)
			}
		}
		return list
	})
}

// known leaves out the given items that the training graph lacks.
func (t *trial) known(c userCase) []edge {
	return slices.DeleteFunc(slices.Clone(c.given), func(e edge) bool { return int(e.node) >= t.nodes })
}

// wanted marks the items whose lists the cases need.
func (t *trial) wanted(cases []userCase) []bool {
	marks := make([]bool, t.nodes)
	for _, c := range cases {
		for _, e := range t.known(c) {
			marks[e.node] = true
		}
	}
	return marks
}

// gradeItemLists follows the recipe of docs/recipes.md: it adds up the lists of a user's items.
func (t *trial) gradeItemLists(method string, cases []userCase, lists *solver.Lists) Figures {
	best, workers := make([][]int32, len(cases)), cmp.Or(t.Workers, runtime.GOMAXPROCS(0))
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			sums := make([]float32, t.nodes)
			for i := worker; i < len(cases); i += workers {
				best[i] = t.recipe(cases[i], lists, sums)
			}
		})
	}
	group.Wait()
	return t.grade(method, cases, func(i int) []int32 { return best[i] })
}

// recipe takes sums as zeros, and leaves them so.
func (t *trial) recipe(c userCase, lists *solver.Lists, sums []float32) []int32 {
	given := t.known(c)
	for _, e := range given {
		items, scores := listAt(lists, e.node)
		for k, item := range items {
			sums[item] += scores[k]
		}
	}
	for _, e := range given {
		sums[e.node] = 0
	}
	best, scores := make([]int32, 0, t.Length+1), make([]float32, 0, t.Length+1)
	floor := float32(math.SmallestNonzeroFloat32)
	for _, e := range given {
		items, _ := listAt(lists, e.node)
		for _, item := range items {
			sum := sums[item]
			sums[item] = 0
			if sum < floor || item == c.user {
				continue
			}
			at := len(best)
			for at > 0 && (scores[at-1] < sum || scores[at-1] == sum && best[at-1] > item) {
				at--
			}
			best, scores = slices.Insert(best, at, item), slices.Insert(scores, at, sum)
			if len(best) > t.Length {
				best, scores, floor = best[:t.Length], scores[:t.Length], scores[t.Length-1]
			}
		}
	}
	return best
}

// recommendationsGrader returns a function that grades the lists of the cases' given items under c's settings.
func (t *trial) recommendationsGrader(ctx context.Context, cases []userCase, r *solver.Recommender) func(c schema.Config) (Figures, error) {
	baskets := solver.Lists{Start: []int32{0}}
	for _, c := range cases {
		for _, e := range t.known(c) {
			baskets.Neighbors, baskets.Scores = append(baskets.Neighbors, e.node), append(baskets.Scores, e.weight)
		}
		baskets.Start = append(baskets.Start, int32(len(baskets.Scores)))
	}
	listsUnder := r.Trial(baskets)
	return func(c schema.Config) (Figures, error) {
		lists, err := listsUnder(ctx, pipeline.RecommendSettings(c))
		if err != nil {
			return Figures{}, err
		}
		return t.grade(Recommendations, cases, func(i int) []int32 {
			items, _ := listAt(&lists, int32(i))
			return items
		}), nil
	}
}

// baselines grades the simpler methods on each group of cases. Their item lists are as long as c's, if it has any.
func (t *trial) baselines(ctx context.Context, r *solver.Recommender, c schema.Config, groups ...[]userCase) ([][]Figures, error) {
	t.step("cosine")
	c.TopK = cmp.Or(c.TopK, UsualTopK)
	wanted := t.wanted(slices.Concat(groups...))
	cosine, err := joined(r.Cosine(ctx, c.TopK, wanted))
	if err != nil {
		return nil, err
	}
	t.step("plain SimRank")
	plain, err := t.simRank(ctx, plainConfig(c), wanted)
	if err != nil {
		return nil, err
	}
	all := make([][]Figures, len(groups))
	for i, cases := range groups {
		all[i] = []Figures{t.gradePopular(cases), t.gradeItemLists(Cosine, cases, cosine), t.gradeItemLists(PlainSimRank, cases, plain.Lists)}
	}
	return all, nil
}

// plainConfig is the default settings, for c's kind of graph and length of lists.
func plainConfig(c schema.Config) schema.Config {
	plain := pipeline.DefaultConfig()
	plain.Graph, plain.TopK, plain.Seed = c.Graph, c.TopK, c.Seed
	return plain
}
