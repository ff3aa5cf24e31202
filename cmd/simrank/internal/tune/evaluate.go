package tune

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
	"github.com/simrank/simrank/solver"
)

// Evaluation is the outcome of Evaluate.
type Evaluation struct {
	TestEdges int
	Repeated  int // test edges that the generation has already, and so cannot recommend
	TopK      int // of the item lists
	// Known is the src nodes that the generation has, with all their test edges hidden.
	// Newcomers is the others, with one hidden and the rest given.
	Known, Newcomers Group
}

// Group is the figures for some users.
type Group struct {
	Users   int       `json:"users"`
	Figures []Figures `json:"results"`
}

// UsualTopK is the length of item lists beyond which adding them up gains little.
const UsualTopK = 100

// Evaluate grades a generation's tables against a graph of test edges.
func Evaluate(ctx context.Context, dir *tables.Dir, g *tables.Generation, test *schema.Snapshot, opts Options) (*Evaluation, error) {
	c := g.Manifest.Config
	nodes, edges, err := g.Graph(ctx)
	if err != nil {
		return nil, err
	}
	t := newTrial(len(nodes.Names), edges, c.Graph, opts)
	result := &Evaluation{TestEdges: len(test.Edges.Src), TopK: cmp.Or(c.TopK, UsualTopK)}
	known, newcomers := result.cases(t, nodes, test, c.Graph)
	if len(known)+len(newcomers) == 0 {
		return nil, schema.DataErrorf("there is nothing to grade: of the %d test edges, generation %d has %d already, and the others are lone edges of src nodes that it lacks",
			result.TestEdges, g.Manifest.Generation, result.Repeated)
	}
	r, err := t.gradePublished(ctx, dir, g, result, known, newcomers)
	if err != nil {
		return nil, err
	}
	if c.TopK > 0 && c.Side != setting.SideSrc {
		stored, err := dir.Neighbors(ctx, g.Manifest.Generation, nodes)
		if err != nil {
			return nil, err
		}
		lists := solver.Lists(stored)
		result.add([]Figures{t.gradeItemLists(Neighbors, known, &lists)}, []Figures{t.gradeItemLists(Neighbors, newcomers, &lists)})
	}
	baselines, err := t.baselines(ctx, r, c, known, newcomers)
	if err != nil {
		return nil, err
	}
	result.add(baselines[0], baselines[1])
	return result, nil
}

func (e *Evaluation) add(known, newcomers []Figures) {
	if e.Known.Users > 0 {
		e.Known.Figures = append(e.Known.Figures, known...)
	}
	if e.Newcomers.Users > 0 {
		e.Newcomers.Figures = append(e.Newcomers.Figures, newcomers...)
	}
}

// cases numbers the test graph's nodes as the generation does, and those that it lacks after them.
func (e *Evaluation) cases(t *trial, nodes schema.Nodes, test *schema.Snapshot, kind string) (known, newcomers []userCase) {
	type id struct {
		name string
		side schema.Side
	}
	numbers := make(map[id]int32, len(nodes.Names))
	number := func(of schema.Nodes, i int32) int32 {
		key := id{name: of.Names[i]}
		if of.Sides != nil {
			key.side = of.Sides[i]
		}
		if _, found := numbers[key]; !found {
			numbers[key] = int32(len(numbers))
		}
		return numbers[key]
	}
	for i := range nodes.Names {
		number(nodes, int32(i))
	}
	earlier := byUser(t.nodes, arcs(t.edges, kind), nil, nil)
	var fresh schema.Edges
	for i := range test.Edges.Src {
		src, dst := number(test.Nodes, test.Edges.Src[i]), number(test.Nodes, test.Edges.Dst[i])
		if int(src) < t.nodes && slices.ContainsFunc(earlier[src], func(e edge) bool { return e.node == dst }) {
			e.Repeated++
		} else {
			fresh.Src, fresh.Dst = append(fresh.Src, src), append(fresh.Dst, dst)
		}
	}
	later := byUser(len(numbers), arcs(fresh, kind), nil, nil)
	known, newcomers = casesOf(earlier, later, func(int) int { return 1 }, rand.New(rand.NewPCG(t.Seed, 0)))
	e.Known, e.Newcomers = Group{len(known), []Figures{}}, Group{len(newcomers), []Figures{}}
	return known, newcomers
}

// gradePublished grades the recommendations, if there are any: the table for the users that it
// has, and for newcomers what it would hold for their given items. It returns some recommender.
func (t *trial) gradePublished(ctx context.Context, dir *tables.Dir, g *tables.Generation, result *Evaluation, known, newcomers []userCase) (*solver.Recommender, error) {
	c := g.Manifest.Config
	if c.Recommend == 0 {
		return solver.NewRecommender(ctx, t.nodes, t.arcs, solver.RecommendOptions{RecommendSettings: solver.RecommendSettings{Count: 1}, Workers: t.Workers})
	}
	stored, err := dir.Recommendations(ctx, g.Manifest.Generation)
	if err != nil {
		return nil, err
	}
	r, err := solver.RestoreRecommender(t.nodes, t.arcs, pipeline.RecommendSettings(c), stored.State)
	if err != nil {
		return nil, schema.DataErrorf("generation %d: %w", g.Manifest.Generation, err)
	}
	lists := solver.Lists(stored.Lists)
	ofKnown := t.grade(Recommendations, known, func(i int) []int32 {
		items, _ := listAt(&lists, known[i].user)
		return items
	})
	ofNewcomers, err := t.recommendationsGrader(ctx, newcomers, r)(c)
	result.add([]Figures{ofKnown}, []Figures{ofNewcomers})
	return r, err
}
