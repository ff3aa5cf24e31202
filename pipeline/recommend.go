package pipeline

import (
	"cmp"
	"context"
	"errors"
	"io"
	"iter"
	"slices"
	"time"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

// PhaseRecommend is the phase that writes the recommendations. Its progress counts nodes.
const PhaseRecommend = "recommend"

// RecommendingSink is a Sink that can store recommendations. Its Commit includes
// them when the manifest's Config.Recommend is above 0.
type RecommendingSink interface {
	Sink
	// Recommendations reads those of a committed generation.
	Recommendations(ctx context.Context, generation int64) (*schema.Recommendations, error)
	// WriteRecommender adds the solver's state to a draft, and for shards its plan, unless that is nil.
	WriteRecommender(ctx context.Context, d schema.Draft, state []byte, plan io.WriterTo) error
	// OpenRecommenderPlan returns that plan, which carries its own checksum.
	OpenRecommenderPlan(ctx context.Context, d schema.Draft) (io.ReadCloser, error)
	// WriteRecommendations is WriteNeighbors for their table, and comes before it.
	WriteRecommendations(ctx context.Context, d schema.Draft, part int, nodes schema.Nodes, lists iter.Seq2[schema.Lists, error]) error
}

// DefaultRecommendSettings returns the settings that the zero value stands for.
func DefaultRecommendSettings() schema.RecommendSettings {
	return schema.RecommendSettings{Rank: 256, Damping: 0.35, Popularity: 0.85, Smoothing: 0.4, Sharpening: 1}
}

// withRecommendDefaults spells the settings out if they count, and drops them if
// not, so that two configs differ only when their generations do.
func withRecommendDefaults(c schema.Config) schema.Config {
	c.RecommendSettings = cmp.Or(c.RecommendSettings, DefaultRecommendSettings())
	if c.Recommend == 0 {
		c.RecommendSettings = schema.RecommendSettings{}
	}
	return c
}

func recommendRules(c schema.Config) []rule {
	s := cmp.Or(c.RecommendSettings, DefaultRecommendSettings())
	return []rule{
		{"--recommend", c.Recommend, c.Recommend >= 0 && c.Recommend <= maxTopK, "from 0 to 1000"},
		{"--recommend", c.Recommend, c.Recommend == 0 || c.Graph == setting.Bipartite, "0, unless --graph is bipartite"},
		{"--recommend-rank", s.Rank, s.Rank >= 0 && s.Rank <= 2048, "from 0 to 2048"},
		{"--recommend-damping", s.Damping, s.Damping >= 0 && s.Damping <= 1, "from 0 to 1"},
		{"--recommend-popularity", s.Popularity, s.Popularity > 0 && s.Popularity <= 2, "above 0 and at most 2"},
		{"--recommend-smoothing", s.Smoothing, s.Smoothing >= 0 && s.Smoothing <= 10, "from 0 to 10"},
		{"--recommend-sharpening", s.Sharpening, s.Sharpening >= 0 && s.Sharpening <= 10, "from 0 to 10"},
	}
}

func recommendingSink(sink Sink) (RecommendingSink, error) {
	if able, ok := sink.(RecommendingSink); ok {
		return able, nil
	}
	return nil, schema.UsageErrorf("--recommend needs an output that can store recommendations")
}

// RecommendSettings returns a generation's settings in the solver's form.
func RecommendSettings(c schema.Config) solver.RecommendSettings {
	s := withRecommendDefaults(c).RecommendSettings
	return solver.RecommendSettings{
		Count: c.Recommend, Rank: s.Rank, Damping: s.Damping, Popularity: s.Popularity, Smoothing: s.Smoothing, Sharpening: s.Sharpening,
	}
}

// recommendBytes is the memory that the recommendations add to a rebuild.
func recommendBytes(graph *schema.Snapshot, workers int) int64 {
	c, items := graph.Manifest.Config, 0
	if c.Recommend == 0 {
		return 0
	}
	for _, side := range graph.Nodes.Sides {
		if side == schema.SideDst {
			items++
		}
	}
	return solver.RecommenderMemory(len(graph.Nodes.Sides)-items, items, graph.Manifest.Edges, RecommendSettings(c), workers)
}

// keptRecommendations saves a continuous run from reading back what it wrote.
type keptRecommendations struct {
	generation int64 // of the draft, which may have failed
	*schema.Recommendations
}

// recommendInput returns the graph to recommend from, or nil, so that it can be freed, if there is no need.
func recommendInput(s *schema.Snapshot) *schema.Recommendations {
	if s.Manifest.Config.Recommend == 0 {
		return nil
	}
	return &schema.Recommendations{Nodes: s.Nodes, Edges: s.Edges}
}

// recommend adds the recommendations, or their plan for shards, to the draft, and reports on them in m.
func (b *builder) recommend(ctx context.Context, draft schema.Draft, next *schema.Recommendations, m *schema.Manifest, last bool) error {
	if next == nil {
		return nil
	}
	began := time.Now()
	b.report.progress(PhaseRecommend, 0, 0)
	sink, err := recommendingSink(b.sink)
	if err != nil {
		return err
	}
	r, err := b.newRecommender(ctx, sink, next, m)
	if err != nil {
		return err
	}
	collect(m)
	next.State, err = r.State()
	if err != nil {
		return err
	}
	var forShards io.WriterTo
	if b.opts.Shards > 0 {
		forShards = r
	}
	err = sink.WriteRecommender(ctx, draft, next.State, forShards)
	if err == nil && forShards == nil {
		lists := b.recommendations(ctx, r, 0, 1, m.Nodes)
		if !last {
			next.Lists.Start = append(make([]int32, 0, m.Nodes+1), 0)
			lists = copyingTo(&next.Lists, int(m.Recommendations.Lists)*m.Config.Recommend, lists)
			b.recommended = keptRecommendations{draft.Generation, next}
		}
		err = sink.WriteRecommendations(ctx, draft, 0, next.Nodes, lists)
	}
	collect(m)
	m.Phases[PhaseRecommend] = time.Since(began).Seconds()
	return err
}

func (b *builder) newRecommender(ctx context.Context, sink RecommendingSink, next *schema.Recommendations, m *schema.Manifest) (*solver.Recommender, error) {
	c := m.Config
	opts := solver.RecommendOptions{RecommendSettings: RecommendSettings(c), Seed: c.Seed, Workers: b.opts.Workers}
	before, err := b.previousRecommendations(ctx, sink, c)
	if err != nil {
		return nil, err
	}
	if before != nil {
		now := slices.Repeat([]int32{-1}, len(before.Nodes.Names))
		rulesOf(c).Match(before.Nodes, next.Nodes, func(from, to int) { now[from] = int32(to) })
		opts.Previous = &solver.PreviousRecommender{
			Settings: RecommendSettings(b.latest.Config), Edges: userEdges(before.Edges), Lists: solver.Lists(before.Lists), State: before.State, Now: now,
		}
		opts.Full, opts.Cold = b.opts.Full || b.latest.Config.Seed != c.Seed, !m.Solver.WarmStart
	}
	r, err := solver.NewRecommender(ctx, len(next.Nodes.Names), userEdges(next.Edges), opts)
	if err != nil {
		return nil, err
	}
	report := r.Report()
	m.Recommendations = &schema.RecommendationsReport{
		Lists: int64(report.Users), Recomputed: int64(report.Recomputed), Rank: report.Rank, WarmStart: report.WarmStart, Fitted: report.Fitted,
	}
	if before != nil {
		m.Recommendations.Grade = gradeOf(report)
	}
	return r, nil
}

func userEdges(e schema.Edges) solver.Edges {
	return solver.Edges{Src: e.Src, Dst: e.Dst, Weight: e.Weight}
}

func gradeOf(r solver.RecommendReport) *schema.Grade {
	grade := &schema.Grade{NewEdges: r.NewEdges, GradedEdges: r.Graded, Hits: r.Recommended, PopularHits: r.MostPopular}
	if graded := float64(r.Graded); graded > 0 {
		grade.HitRate, grade.PopularHitRate = new(float64(r.Recommended)/graded), new(float64(r.MostPopular)/graded)
	}
	return grade
}

// previousRecommendations returns those of the latest generation, or nil if it has none that fit.
func (b *builder) previousRecommendations(ctx context.Context, sink RecommendingSink, c schema.Config) (*schema.Recommendations, error) {
	kept, latest := b.recommended, b.latest
	b.recommended = keptRecommendations{}
	switch {
	case latest == nil || latest.Config.Recommend == 0 || latest.Config.IDType != c.IDType:
		return nil, nil
	case kept.generation == latest.Generation:
		return kept.Recommendations, nil
	}
	return sink.Recommendations(ctx, latest.Generation)
}

// recommendations streams one shard's lists, and reports the progress towards total nodes.
func (p publisher) recommendations(ctx context.Context, r *solver.Recommender, shard, shards int, total int64) iter.Seq2[schema.Lists, error] {
	return func(yield func(schema.Lists, error) bool) {
		var done int64
		for lists, err := range r.Lists(ctx, shard, shards) {
			if !yield(schema.Lists(lists), err) || err != nil {
				return
			}
			done += int64(len(lists.Start) - 1)
			p.report.progress(PhaseRecommend, done, total)
		}
	}
}

// copyingTo passes runs of lists on, and appends them to all, which will have up to size entries.
func copyingTo(all *schema.Lists, size int, runs iter.Seq2[schema.Lists, error]) iter.Seq2[schema.Lists, error] {
	all.Neighbors, all.Scores = make([]int32, 0, size), make([]float32, 0, size)
	return func(yield func(schema.Lists, error) bool) {
		runs(func(run schema.Lists, err error) bool {
			if err == nil {
				appendRun(all, run)
			}
			return yield(run, err)
		})
	}
}

// recommendShard writes one part of a staged generation's recommendations, if it has any.
func (p publisher) recommendShard(ctx context.Context, staged *schema.Staged, nodes schema.Nodes, shard, workers int) error {
	if staged.Manifest.Config.Recommend == 0 {
		return nil
	}
	sink, err := recommendingSink(p.sink)
	if err != nil {
		return err
	}
	content, err := sink.OpenRecommenderPlan(ctx, staged.Draft)
	if err != nil {
		return err
	}
	r, err := solver.ReadRecommender(content, workers)
	if errors.Is(err, solver.ErrDamagedPlan) {
		err = schema.DataErrorf("the recommender's plan of the staged generation %d is damaged (%w): stage it again with --shards", staged.Draft.Generation, err)
	}
	if err := errors.Join(err, content.Close()); err != nil {
		return err
	}
	return sink.WriteRecommendations(ctx, staged.Draft, shard, nodes, p.recommendations(ctx, r, shard, staged.Shards, 0))
}
