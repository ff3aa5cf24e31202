package inspect

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
	"github.com/simrank/simrank/solver"
)

const (
	defaultPairs = 10
	// leastShare is the part of a score below which a pair explains nothing, and is not printed.
	leastShare = 0.005
)

type explainView struct {
	Generation int64   `json:"generation"`
	A          string  `json:"a"`
	B          string  `json:"b"`
	Side       string  `json:"side,omitempty"`
	Score      float64 `json:"score"` // SimRank times Evidence and Popularity
	SimRank    float64 `json:"simrank"`
	// Evidence is the factor of --evidence, if that was set.
	Evidence *float64 `json:"evidence,omitempty"`
	// Popularity is the factor of --popularity, if that was set: a power of StrengthB.
	Popularity *float64 `json:"popularity,omitempty"`
	StrengthB  float64  `json:"strength_b"` // the sum of the damped weights of B's in-edges
	Damping    float64  `json:"damping,omitempty"`
	InDegreeA  int      `json:"in_degree_a"`
	InDegreeB  int      `json:"in_degree_b"`
	Common     int      `json:"common_in_neighbors"`
	// FromCommon and FromFurther add up to SimRank.
	FromCommon  float64   `json:"from_common_in_neighbors"`
	FromFurther float64   `json:"from_further_away"`
	Listed      *listing  `json:"listed"` // B in the list of A
	NotListed   string    `json:"not_listed_reason,omitempty"`
	Pairs       []pairRow `json:"pairs"`
	ZeroReason  string    `json:"zero_reason,omitempty"`

	a, b schema.NamedList
}

type listing struct {
	Rank  int     `json:"rank"`
	Score float32 `json:"score"`
}

type pairRow struct {
	A            string  `json:"a"`
	B            string  `json:"b"`
	Similarity   float64 `json:"similarity"`
	Contribution float64 `json:"contribution"` // those of all pairs add up to SimRank
}

// Explain prints the score of two nodes, computed afresh from the stored graph,
// and the pairs of in-neighbours that add most to it, or why it is zero.
func Explain(ctx context.Context, w io.Writer, dir *tables.Dir, a, b string, opts Options) error {
	g, err := dir.Generation(ctx, opts.Generation)
	if err != nil {
		return err
	}
	v := explainView{Generation: g.Manifest.Generation, Pairs: []pairRow{}}
	v.a, v.b, err = findPair(ctx, g, a, b, opts.Side)
	if err != nil {
		return err
	}
	v.A, v.B = v.a.Node, v.b.Node
	if v.a.Side == v.b.Side {
		v.Side = v.a.Side
	}
	if err := v.compute(ctx, g, cmp.Or(max(0, opts.Limit), defaultPairs)); err != nil {
		return err
	}
	config := g.Manifest.Config
	v.Score = v.SimRank
	if config.Evidence && !v.sameNode() {
		v.Evidence = new(1 - math.Exp2(-float64(v.Common)))
		v.Score *= *v.Evidence
	}
	if config.Popularity > 0 && !v.sameNode() {
		v.Popularity = new(math.Pow(v.StrengthB, config.Popularity))
		v.Score *= *v.Popularity
	}
	if v.Score == 0 {
		v.ZeroReason = v.whyZero(g.Manifest.Config)
	}
	if i := slices.Index(v.a.Neighbors, v.B); i >= 0 && v.a.Side == v.b.Side {
		v.Listed = &listing{i + 1, v.a.Scores[i]}
	} else {
		v.NotListed = v.whyNotListed(config)
	}
	return opts.print(w, &v)
}

// findPair prefers two nodes of one side, since only they can be similar.
func findPair(ctx context.Context, g *tables.Generation, idA, idB, side string) (a, b schema.NamedList, err error) {
	as, err := find(ctx, g, idA, side)
	if err != nil {
		return a, b, err
	}
	bs, err := find(ctx, g, idB, side)
	if err != nil {
		return a, b, err
	}
	if len(as) > 1 && len(bs) > 1 {
		if listed := g.Manifest.Config.Side; listed == setting.SideSrc || listed == setting.SideDst {
			return findPair(ctx, g, idA, idB, listed)
		}
		return a, b, schema.UsageErrorf("%q and %q are each on both sides of the graph: choose with --side src or --side dst", idA, idB)
	}
	for _, a := range as {
		for _, b := range bs {
			if a.Side == b.Side {
				return a, b, nil
			}
		}
	}
	return as[0], bs[0], nil
}

func (v *explainView) sameNode() bool { return v.A == v.B && v.a.Side == v.b.Side }

func (v *explainView) compute(ctx context.Context, g *tables.Generation, pairs int) error {
	nodes, edges, err := g.Graph(ctx)
	if err != nil {
		return err
	}
	config := g.Manifest.Config
	graph, err := solver.NewGraph(len(nodes.Names), solver.Edges{
		Src: edges.Src, Dst: edges.Dst, Weight: edges.Weight, Undirected: config.Graph != setting.Directed, Damping: config.Damping,
	})
	if err != nil {
		return err
	}
	e, err := solver.Explain(ctx, graph, config.Decay, indexOf(nodes, v.a), indexOf(nodes, v.b), pairs)
	if err != nil {
		return err
	}
	v.SimRank, v.InDegreeA, v.InDegreeB, v.Common = e.Score, e.InDegreeA, e.InDegreeB, e.Common
	v.StrengthB, v.Damping = graph.Strength(indexOf(nodes, v.b)), config.Damping
	v.FromCommon, v.FromFurther = e.FromCommon, e.Score-e.FromCommon
	for _, pair := range e.Pairs {
		v.Pairs = append(v.Pairs, pairRow{nodes.Names[pair.A], nodes.Names[pair.B], pair.Similarity, pair.Share})
	}
	return nil
}

func indexOf(nodes schema.Nodes, node schema.NamedList) int32 {
	i := slices.Index(nodes.Names, node.Node)
	if i >= 0 && nodes.Sides != nil && nodes.Sides[i].String() != node.Side {
		i++ // the same id on the other side comes next
	}
	return int32(i)
}

func (v *explainView) whyZero(c schema.Config) string {
	a, b := nameOf(v.a), nameOf(v.b)
	const unreferenced = "nothing refers to %s (it has no in-neighbours), and nodes are similar only when similar nodes refer to them"
	switch {
	case v.a.Side != v.b.Side:
		return fmt.Sprintf("%s and %s are on different sides of a bipartite graph", a, b)
	case v.InDegreeA == 0:
		return fmt.Sprintf(unreferenced, a)
	case v.InDegreeB == 0:
		return fmt.Sprintf(unreferenced, b)
	case v.SimRank > 0:
		return "they have no common in-neighbour, so the factor of --evidence is 0"
	case c.Graph == setting.Directed:
		return "no node leads to both by chains of edges of equal length, as far back as would affect a score"
	default:
		return "no path of even length joins them, within the distance that would affect a score"
	}
}

func (v *explainView) whyNotListed(c schema.Config) string {
	listed := len(v.a.Scores)
	switch none := whyNoLists(c, v.a.Side); {
	case v.sameNode():
		return "a node is never its own neighbour"
	case none != "":
		return none
	case v.Score == 0:
		return "a score of 0 is never listed"
	case v.InDegreeB < c.MinDegree:
		return fmt.Sprintf("it has fewer in-neighbours than --min-degree %d", c.MinDegree)
	case v.Score < c.MinScore:
		return fmt.Sprintf("the score is below --min-score %v", c.MinScore)
	case listed == c.TopK && v.Score > float64(v.a.Scores[listed-1]):
		return fmt.Sprintf("the table's scores are estimates, and there it fell short of the %s at rank %d", Score(float64(v.a.Scores[listed-1])), listed)
	case listed == c.TopK:
		return fmt.Sprintf("the list ends at rank %d, with a score of %s", listed, Score(float64(v.a.Scores[listed-1])))
	default:
		return fmt.Sprintf("the approximate search of --scoring %s did not find it", c.Scoring)
	}
}

func (v *explainView) text(p *page) {
	a, b := nameOf(v.a), nameOf(v.b)
	p.line("%s and %s in generation %d\n", a, b, v.Generation)
	score := Score(v.Score)
	if v.Evidence != nil || v.Popularity != nil {
		score += " = SimRank " + Score(v.SimRank)
	}
	if v.Evidence != nil {
		score += fmt.Sprintf(" x evidence %.4g", *v.Evidence)
	}
	if v.Popularity != nil {
		score += fmt.Sprintf(" x popularity %.4g", *v.Popularity)
	}
	table := fmt.Sprintf("%s is not listed for %s: %s", b, a, v.NotListed)
	if v.Listed != nil {
		table = fmt.Sprintf("%s is rank %d for %s, with a score of %s", b, v.Listed.Rank, a, Score(float64(v.Listed.Score)))
	}
	rows := [][]string{
		{"Score", score},
		{"In the table", table},
		{"In-neighbours", fmt.Sprintf("%s and %s, with %s in common", Count(v.InDegreeA), Count(v.InDegreeB), Count(v.Common))},
	}
	if v.Damping > 0 {
		rows = append(rows, []string{"Damping", fmt.Sprintf("%v, so the in-edges of %s weigh %.4g in all", v.Damping, b, v.StrengthB)})
	}
	if v.SimRank > 0 && !v.sameNode() {
		rows = append(rows, []string{"Comes from", fmt.Sprintf("%s common in-neighbours, %s further away", v.shareOf(v.FromCommon), v.shareOf(v.FromFurther))})
	}
	p.table("ll", rows)
	if v.ZeroReason != "" {
		p.line("\nThe score is zero because %s.", v.ZeroReason)
	}
	if len(v.Pairs) > 0 {
		v.pairsText(p)
	}
}

func (v *explainView) shareOf(part float64) string { return percent(min(1, part/v.SimRank)) }

func (v *explainView) pairsText(p *page) {
	pairs := slices.DeleteFunc(slices.Clone(v.Pairs), func(pair pairRow) bool { return pair.Contribution < leastShare*v.SimRank })
	if len(pairs) == 0 {
		p.line("\nThe score is spread over many pairs of in-neighbours: none gives as much as %s.", percent(leastShare))
		return
	}
	p.line("\nThe pairs of in-neighbours that contribute most:\n")
	rows := [][]string{{"OF " + Printable(v.A), "OF " + Printable(v.B), "SIMILARITY", "CONTRIBUTION", "SHARE"}}
	rest := v.SimRank
	for _, pair := range pairs {
		rows = append(rows, []string{Printable(pair.A), Printable(pair.B), Score(pair.Similarity), Score(pair.Contribution), v.shareOf(pair.Contribution)})
		rest -= pair.Contribution
	}
	if len(pairs) < v.InDegreeA*v.InDegreeB && rest > v.SimRank/1000 {
		rows = append(rows, []string{"(all others)", "", "", Score(rest), v.shareOf(rest)})
	}
	p.table("llrrr", rows)
}
