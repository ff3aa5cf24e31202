package solver

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"

	"github.com/simrank/simrank/solver/internal/recommend"
)

// RecommendSettings shape a user's list. docs/recommendations.md gives the formula.
type RecommendSettings struct {
	Count int // the length of a list
	Rank  int // of the low-rank term; 0 leaves it out
	// Damping and Popularity are exponents of the users' and the items' degrees.
	// Smoothing and Sharpening weigh the low-rank term.
	Damping, Popularity, Smoothing, Sharpening float64
}

func (s RecommendSettings) check() error {
	if s.Count < 1 || s.Rank < 0 {
		return fmt.Errorf("solver: %d recommendations at rank %d, want 1 or more at rank 0 or more", s.Count, s.Rank)
	}
	for _, x := range []float64{s.Damping, s.Popularity, s.Smoothing, s.Sharpening} {
		if !(x >= 0) || math.IsInf(x, 0) {
			return fmt.Errorf("solver: the recommender's settings are %+v, want finite ones that are not negative", s)
		}
	}
	return nil
}

// RecommendOptions configures NewRecommender.
type RecommendOptions struct {
	RecommendSettings
	Seed    uint64
	Workers int // 0 uses every core
	// Previous, if set, is graded against the new edges, and gives its factors and
	// the lists that a small change cannot have moved much.
	Previous *PreviousRecommender
	// Full recomputes every list. Cold also ignores the previous factors.
	Full, Cold bool
}

// PreviousRecommender is what a recommender for an earlier version of the graph left.
// The edges of both versions must be sorted by Src and then by Dst.
type PreviousRecommender struct {
	Settings RecommendSettings
	Edges    Edges
	Lists    Lists // of all its nodes
	State    []byte
	Now      []int32 // for each of its nodes the new number, in the same order, or -1
}

// RecommendReport says what a Recommender does.
type RecommendReport struct {
	Users, Recomputed int
	Rank              int
	WarmStart, Fitted bool // whether the factors came from Previous, and whether they were iterated
	// NewEdges is the edges that Previous lacked, and Graded those of them whose user it had.
	// Recommended of those were in its lists, and MostPopular in lists of the most popular items.
	NewEdges, Graded, Recommended, MostPopular int64
}

// Recommender lists, for each user of a bipartite graph, the best items that it has
// no edge to. Edges lead from users to items. It is safe for concurrent use.
type Recommender struct{ plan *recommend.Plan }

// NewRecommender prepares the lists. It keeps the edges, and each must be given once.
func NewRecommender(ctx context.Context, nodes int, edges Edges, opts RecommendOptions) (*Recommender, error) {
	if err := errors.Join(opts.check(), checkEdges(nodes, edges)); err != nil {
		return nil, err
	}
	o := recommend.Options{Settings: recommend.Settings(opts.RecommendSettings), Seed: opts.Seed, Workers: opts.Workers, Full: opts.Full, Cold: opts.Cold}
	if p := opts.Previous; p != nil {
		if err := p.check(nodes, edges); err != nil {
			return nil, err
		}
		o.Previous = &recommend.Previous{Edges: userEdges(len(p.Now), p.Edges), Lists: recommend.Lists(p.Lists), State: p.State, Now: p.Now}
		o.PreviousCount, o.Full = p.Settings.Count, o.Full || p.Settings != opts.RecommendSettings
	}
	plan, err := recommend.NewPlan(ctx, recommend.NewGraph(userEdges(nodes, edges)), o)
	if err != nil {
		return nil, err
	}
	return &Recommender{plan}, nil
}

func userEdges(nodes int, e Edges) recommend.Edges {
	return recommend.Edges{Nodes: nodes, Src: e.Src, Dst: e.Dst, Weight: e.Weight}
}

func (p *PreviousRecommender) check(nodes int, edges Edges) error {
	if err := checkEdges(len(p.Now), p.Edges); err != nil {
		return err
	}
	for _, e := range []Edges{p.Edges, edges} {
		for i := 1; i < len(e.Src); i++ {
			if e.Src[i] < e.Src[i-1] || e.Src[i] == e.Src[i-1] && e.Dst[i] <= e.Dst[i-1] {
				return fmt.Errorf("solver: edge %d is out of order, want edges sorted by source and destination", i)
			}
		}
	}
	last := int32(-1)
	for was, node := range p.Now {
		if node != -1 && (node <= last || int(node) >= nodes) {
			return fmt.Errorf("solver: the previous node %d is now %d, want -1 or from %d to %d", was, node, last+1, nodes-1)
		}
		last = max(last, node)
	}
	if p.Lists.First != 0 || len(p.Lists.Start) != len(p.Now)+1 {
		return fmt.Errorf("solver: the previous lists are not those of all %d nodes", len(p.Now))
	}
	return nil
}

// RestoreRecommender returns one that scores as the one whose State this is, for Reasons and Trial.
func RestoreRecommender(nodes int, edges Edges, s RecommendSettings, state []byte) (*Recommender, error) {
	if err := errors.Join(s.check(), checkEdges(nodes, edges)); err != nil {
		return nil, err
	}
	plan, err := recommend.Restore(recommend.NewGraph(userEdges(nodes, edges)), recommend.Settings(s), state, 0)
	if err != nil {
		return nil, fmt.Errorf("solver: %w", err)
	}
	return &Recommender{plan}, nil
}

// Report says what Lists does.
func (r *Recommender) Report() RecommendReport {
	p := r.plan.Report
	return RecommendReport{
		Users: p.Users, Recomputed: p.Recomputed, Rank: p.Rank, WarmStart: p.WarmStart, Fitted: p.Fitted,
		NewEdges: p.NewEdges, Graded: p.Graded, Recommended: p.Recommended, MostPopular: p.MostPopular,
	}
}

// Lists streams, in node order, the lists of one shard (from 0) of so many. A list does not
// depend on the sharding or the worker count. One that the graph cannot fill ends with
// the most popular items, at a score of 0.
func (r *Recommender) Lists(ctx context.Context, shard, shards int) iter.Seq2[Lists, error] {
	if shard < 0 || shard >= shards {
		return func(yield func(Lists, error) bool) {
			yield(Lists{}, fmt.Errorf("solver: shard %d of %d, want 0 to %d", shard, shards, shards-1))
		}
	}
	return asLists(r.plan.Lists(ctx, shard, shards))
}

func asLists(all iter.Seq2[recommend.Lists, error]) iter.Seq2[Lists, error] {
	return func(yield func(Lists, error) bool) {
		all(func(lists recommend.Lists, err error) bool { return yield(Lists(lists), err) })
	}
}

// State is the factors and the staleness of each list, for PreviousRecommender. It may be stored.
func (r *Recommender) State() ([]byte, error) { return r.plan.State() }

// WriteTo hands the recommender over to ReadRecommender in another process of the same version.
func (r *Recommender) WriteTo(w io.Writer) (int64, error) { return r.plan.WriteTo(w) }

// ReadRecommender reads what WriteTo wrote. Its error matches ErrDamagedPlan if that is not whole.
func ReadRecommender(r io.Reader, workers int) (*Recommender, error) {
	plan, err := recommend.ReadPlan(r, workers)
	if err != nil {
		return nil, err
	}
	return &Recommender{plan}, nil
}

// Reason is what one of a user's items adds to the score of another item.
type Reason struct {
	Node  int32
	Score float64
}

// Reasons splits the score of each given item among the user's own items, the greatest part first.
func (r *Recommender) Reasons(user int32, items []int32) [][]Reason {
	all := make([][]Reason, len(items))
	for i, reasons := range r.plan.Reasons(user, items) {
		for _, reason := range reasons {
			all[i] = append(all[i], Reason(reason))
		}
	}
	return all
}

// Trial returns a function that makes a list for each basket, under any settings up to r's rank.
// A basket is a list of items whose Scores are their weights, and its owner need not be in
// the graph. The function is quickest when only Popularity, Smoothing and Sharpening change
// between calls, which must not overlap.
func (r *Recommender) Trial(baskets Lists) func(context.Context, RecommendSettings) (Lists, error) {
	trial := r.plan.NewTrial(recommend.Lists(baskets))
	return func(ctx context.Context, s RecommendSettings) (Lists, error) {
		if err := s.check(); err != nil {
			return Lists{}, err
		}
		lists, err := trial.Lists(ctx, recommend.Settings(s))
		return Lists(lists), err
	}
}

// FirstStep streams, for each wanted item, the k others that SimRank puts first as the
// decay tends to 0, in no order. It is a quick way to compare settings.
func (r *Recommender) FirstStep(ctx context.Context, k int, damping, popularity float64, wanted []bool) iter.Seq2[Lists, error] {
	return asLists(r.plan.FirstStep(ctx, k, damping, popularity, wanted))
}

// Cosine is FirstStep for the usual baseline: the cosine of two items' users.
func (r *Recommender) Cosine(ctx context.Context, k int, wanted []bool) iter.Seq2[Lists, error] {
	return asLists(r.plan.Cosine(ctx, k, wanted))
}

// RecommenderMemory estimates the peak bytes of a Recommender and its predecessor's lists.
func RecommenderMemory(users, items int, edges int64, s RecommendSettings, workers int) int64 {
	return recommend.Memory(users, items, edges, recommend.Settings(s), workers)
}
