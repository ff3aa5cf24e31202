package tune

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// Tuning is the outcome of Tune.
type Tuning struct {
	Split   string // SplitNewest, SplitLast or SplitRandom
	HeldOut int    // edges
	Users   int    // on whom the figures were taken
	TopK    int    // of the item lists that were graded
	Config  schema.Config
	Figures []Figures
}

// fewestCases is the users below which a comparison would be all noise.
const fewestCases = 20

// Tune holds some of a graph's edges out, and finds the settings that best foresee them from
// the others. It starts from the graph's Config, and tunes the tables that this has.
func Tune(ctx context.Context, graph *Graph, split string, opts Options) (*Tuning, error) {
	result := &Tuning{Config: graph.Manifest.Config, TopK: cmp.Or(graph.Manifest.Config.TopK, UsualTopK)}
	t, cases, err := result.holdOut(graph, split, opts)
	if err != nil {
		return nil, err
	}
	c := &result.Config
	rank := 0
	if c.Recommend > 0 {
		rank = int(slices.Max(ranks))
	}
	t.step("factors")
	r, err := solver.NewRecommender(ctx, t.nodes, t.arcs, solver.RecommendOptions{
		RecommendSettings: solver.RecommendSettings{Count: t.Length, Rank: rank}, Seed: t.Seed, Workers: t.Workers,
	})
	if err != nil {
		return nil, err
	}
	graded := fewItems(cases)
	result.Users = len(graded)
	if c.Recommend > 0 {
		if err := t.tuneRecommendations(ctx, cases, r, c); err != nil {
			return nil, err
		}
		figures, err := t.recommendationsGrader(ctx, graded, r)(*c)
		if err != nil {
			return nil, err
		}
		result.Figures = append(result.Figures, figures)
	}
	if c.TopK > 0 {
		if err := t.tuneFirstStep(ctx, cases, r, c); err != nil {
			return nil, err
		}
		figures, err := t.tuneDecay(ctx, graded, c)
		if err != nil {
			return nil, err
		}
		result.Figures = append(result.Figures, figures)
	}
	baselines, err := t.baselines(ctx, r, *c, graded)
	if err != nil {
		return nil, err
	}
	result.Figures = append(result.Figures, baselines[0]...)
	return result, nil
}

func (result *Tuning) holdOut(graph *Graph, split string, opts Options) (*trial, []userCase, error) {
	nodes, kind, random := len(graph.Nodes.Names), result.Config.Graph, rand.New(rand.NewPCG(opts.Seed, 0))
	var times []int64
	var training schema.Edges
	var cases []userCase
	use := func(split string, held []bool) {
		training = subset(graph.Edges, held, false)
		known, newcomers := casesOf(byUser(nodes, arcs(training, kind), nil, nil), byUser(nodes, graph.Edges, held, times), toHide, random)
		cases = withinBudget(append(known, newcomers...), random)
		result.Split, result.HeldOut = split, len(held)-len(training.Src)
	}
	if split != SplitRandom && len(graph.Edges.Src) > 0 {
		var err error
		times, err = pipeline.EdgeTimes(graph.Snapshot)
		if err != nil {
			return nil, nil, err
		}
		for _, share := range []float64{newestShare, 2 * newestShare} {
			if held := newest(times, share); held != nil && !graph.byRow && len(cases) < enoughCases {
				use(SplitNewest, held)
			}
		}
		if split == SplitAuto && graph.byRow && !sortedByItem(nodes, graph.Edges, times) {
			use(SplitLast, ofSomeUsers(nodes, graph.Edges, times, random))
		}
		if split == SplitNewest && result.Split == "" {
			return nil, nil, schema.DataErrorf("--split newest needs edges of many different times: name their field with --time, or use --split random")
		}
	}
	if split != SplitNewest && len(cases) < fewestCases {
		use(SplitRandom, ofSomeUsers(nodes, graph.Edges, nil, random))
	}
	if len(cases) < fewestCases {
		return nil, nil, schema.DataErrorf("the graph is too small to tune: %d src nodes have both an edge to hide and one to go by, and it takes %d; keep the default settings",
			len(cases), fewestCases)
	}
	return newTrial(nodes, training, kind, opts), cases, nil
}

// The ladders. Their rungs are about as far apart as ten thousand users can tell.
var (
	popularities = ladder{0, 0.1, 0.25, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1}
	dampings     = ladder{0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8}
	decays       = ladder{0.03, 0.3, 0.6}

	recommendPopularities = ladder{0.1, 0.25, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.4}
	smoothings            = ladder{0, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.65, 0.8, 1, 1.4, 2, 3}
	sharpenings           = ladder{0, 0.2, 0.35, 0.5, 0.65, 0.8, 1, 1.2, 1.5, 2, 3, 4}
	ranks                 = ladder{0, 16, 64, 128, 256, 512}
)

// blendDirections move popularity, smoothing and sharpening. The last offsets each of the others.
var blendDirections = [][]int{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 1, 1}, {1, 0, 1}}

// tuneRecommendations sets c's settings. For each rank and damping, which are dear to
// change, it climbs in the other three, from where they last ended. r has the highest rank.
func (t *trial) tuneRecommendations(ctx context.Context, cases []userCase, r *solver.Recommender, c *schema.Config) error {
	t.step("recommendations")
	grade, usual := t.recommendationsGrader(ctx, cases, r), pipeline.DefaultRecommendSettings()
	blend, chosen := []float64{usual.Popularity, usual.Smoothing, usual.Sharpening}, map[[2]float64]schema.RecommendSettings{}
	start := []float64{float64(min(usual.Rank, r.Report().Rank)), usual.Damping}
	// A small graph caps the rank, and all rungs beyond the cap are one.
	capped, _ := slices.BinarySearch(ranks, float64(r.Report().Rank))
	best, _, err := climb([]ladder{ranks[:capped+1], dampings}, start, [][]int{{1, 0}, {0, 1}}, func(dear []float64) (figures Figures, err error) {
		settings := func(v []float64) schema.RecommendSettings {
			return schema.RecommendSettings{Rank: int(dear[0]), Damping: dear[1], Popularity: v[0], Smoothing: v[1], Sharpening: v[2]}
		}
		blend, figures, err = climb([]ladder{recommendPopularities, smoothings, sharpenings}, blend, blendDirections, func(v []float64) (Figures, error) {
			c.RecommendSettings = settings(v)
			return grade(*c)
		})
		chosen[[2]float64(dear)] = settings(blend)
		return figures, err
	})
	c.RecommendSettings = chosen[[2]float64(best)]
	return err
}

// tuneFirstStep sets c's damping and popularity by the first step of SimRank alone, which is quick.
func (t *trial) tuneFirstStep(ctx context.Context, cases []userCase, r *solver.Recommender, c *schema.Config) error {
	t.step("neighbours")
	wanted := t.wanted(cases)
	values, _, err := climb([]ladder{popularities, dampings}, []float64{0.7, 0.3}, [][]int{{1, 0}, {0, 1}}, func(v []float64) (Figures, error) {
		lists, err := joined(r.FirstStep(ctx, c.TopK, v[1], v[0], wanted))
		if err != nil {
			return Figures{}, err
		}
		return t.gradeItemLists(Neighbors, cases, lists), nil
	})
	c.Popularity, c.Damping = values[0], values[1]
	return err
}

// clearGain is the share by which a setting must do better on the few cases that SimRank
// is computed for. It is about their noise, and a higher decay also makes every run slower.
const clearGain = 0.02

func (f Figures) clearlyBeats(other Figures) bool { return f.merit() > other.merit()*(1+clearGain) }

// tuneDecay sets c's decay, and corrects its popularity, by the lists themselves.
func (t *trial) tuneDecay(ctx context.Context, cases []userCase, c *schema.Config) (best Figures, err error) {
	tried := *c
	for i, decay := range decays {
		t.step(fmt.Sprint("neighbours at decay ", decay))
		tried.Decay = decay
		figures, err := t.correctPopularity(ctx, cases, &tried)
		if err != nil {
			return best, err
		}
		if i > 0 && !figures.clearlyBeats(best) {
			break
		}
		best, *c = figures, tried
	}
	return best, nil
}

// correctPopularity allows for the later steps, which favour popular items by themselves.
// Where an item has thousands of users, they outweigh the first step at any decay.
func (t *trial) correctPopularity(ctx context.Context, cases []userCase, c *schema.Config) (Figures, error) {
	lists, err := t.simRank(ctx, *c, t.wanted(cases))
	if err != nil {
		return Figures{}, err
	}
	figures := t.gradeItemLists(Neighbors, cases, lists.Lists)
	values, corrected, err := climb([]ladder{popularities}, []float64{c.Popularity}, [][]int{{1}}, func(v []float64) (Figures, error) {
		return t.gradeItemLists(Neighbors, cases, lists.rescaled(v[0])), nil
	})
	if err != nil || !corrected.clearlyBeats(figures) {
		return figures, err
	}
	c.Popularity = values[0]
	return corrected, nil
}

// Settings lists the flags that were chosen, or that the figures depend on. Each value is a number.
func (result *Tuning) Settings() []Setting {
	number := func(flag string, value any) Setting { return Setting{flag, []string{fmt.Sprint(value)}} }
	c, s := result.Config, result.Config.RecommendSettings
	settings := []Setting{number("top-k", c.TopK)}
	if c.TopK > 0 {
		settings = append(settings, number("decay", c.Decay), number("damping", c.Damping), number("popularity", c.Popularity))
	}
	if c.Recommend == 0 {
		return settings
	}
	return append(settings, number("recommend", c.Recommend), number("recommend-popularity", s.Popularity), number("recommend-damping", s.Damping),
		number("recommend-rank", s.Rank), number("recommend-smoothing", s.Smoothing), number("recommend-sharpening", s.Sharpening))
}
