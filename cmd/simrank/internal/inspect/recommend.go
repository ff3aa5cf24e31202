package inspect

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
	"github.com/simrank/simrank/solver"
)

const reasonsShown = 3

type recommendView struct {
	Generation int64            `json:"generation"`
	Node       string           `json:"node"`
	Items      []recommendedRow `json:"recommendations"`
}

type recommendedRow struct {
	Rank    int         `json:"rank"`
	Item    string      `json:"item"`
	Score   float32     `json:"score"`
	Because []reasonRow `json:"because"` // empty for a popular item that fills the list
}

type reasonRow struct {
	Item  string  `json:"item"`
	Share float64 `json:"share"` // of all that the node's items add to the score
}

// Recommend prints a src node's rows of the recommendations table, and which of its items add most to each.
func Recommend(ctx context.Context, w io.Writer, dir *tables.Dir, node string, opts Options) error {
	g, err := dir.Generation(ctx, opts.Generation)
	if err != nil {
		return err
	}
	state, err := g.RecommenderState(ctx)
	if err != nil {
		return err
	}
	if _, err := find(ctx, g, node, setting.SideSrc); err != nil {
		return err
	}
	lists, err := g.Recommended(ctx, node)
	if err != nil {
		return err
	}
	list := lists[0] // the src side comes first
	if opts.Limit > 0 {
		list.Neighbors = list.Neighbors[:min(opts.Limit, len(list.Neighbors))]
	}
	nodes, edges, err := g.Graph(ctx)
	if err != nil {
		return err
	}
	r, err := solver.RestoreRecommender(len(nodes.Names), solver.Edges{Src: edges.Src, Dst: edges.Dst, Weight: edges.Weight},
		pipeline.RecommendSettings(g.Manifest.Config), state)
	if err != nil {
		return schema.DataErrorf("generation %d: %w", g.Manifest.Generation, err)
	}
	var items []int32
	for _, item := range list.Neighbors {
		items = append(items, indexOf(nodes, schema.NamedList{Node: item, Side: setting.SideDst}))
	}
	if slices.Contains(items, -1) {
		return schema.DataErrorf("generation %d recommends a node that it lacks: check it with `simrank verify`", g.Manifest.Generation)
	}
	v := recommendView{Generation: g.Manifest.Generation, Node: list.Node, Items: []recommendedRow{}}
	for i, reasons := range r.Reasons(indexOf(nodes, list), items) {
		row := recommendedRow{i + 1, list.Neighbors[i], list.Scores[i], []reasonRow{}}
		if row.Score > 0 {
			row.Because = mainReasons(reasons, nodes)
		}
		v.Items = append(v.Items, row)
	}
	return opts.print(w, v)
}

func mainReasons(reasons []solver.Reason, nodes schema.Nodes) []reasonRow {
	reasons = slices.DeleteFunc(reasons, func(r solver.Reason) bool { return r.Score <= 0 })
	total, rows := 0.0, []reasonRow{}
	for _, r := range reasons {
		total += r.Score
	}
	for _, r := range reasons[:min(len(reasons), reasonsShown)] {
		rows = append(rows, reasonRow{nodes.Names[r.Node], r.Score / total})
	}
	return rows
}

func (v recommendView) text(p *page) {
	if len(v.Items) == 0 {
		p.line("Generation %d has nothing to recommend to %s, which has an edge to every dst node.", v.Generation, Printable(v.Node))
		return
	}
	p.line("Recommended for %s in generation %d\n", Printable(v.Node), v.Generation)
	rows := [][]string{{"RANK", "ITEM", "SCORE", "BECAUSE OF"}}
	for _, row := range v.Items {
		var because []string
		for _, r := range row.Because {
			because = append(because, fmt.Sprintf("%s (%.0f%%)", Printable(r.Item), 100*r.Share))
		}
		if row.Score == 0 {
			because = []string{"(its popularity alone)"}
		}
		rows = append(rows, []string{strconv.Itoa(row.Rank), Printable(row.Item), Score(float64(row.Score)), strings.Join(because, ", ")})
	}
	p.table("rlrl", rows)
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// DescribeRecommendations sums up the table of a generation that has one.
func DescribeRecommendations(m *schema.Manifest) string {
	r := m.Recommendations
	return fmt.Sprintf("top %d for %s, rank %d; %s recomputed", m.Config.Recommend, plural(r.Lists, "src node"), r.Rank, plural(r.Recomputed, "list"))
}

// DescribeGrade sums up how well the generation before foresaw the new edges.
func DescribeGrade(g *schema.Grade) string {
	switch {
	case g == nil:
		return "not graded: no generation with recommendations came before"
	case g.HitRate == nil || g.PopularHitRate == nil:
		return "not graded: no known src node has a new edge"
	}
	return fmt.Sprintf("the generation before had recommended %s of %s of known src nodes; most popular had %s",
		percent(*g.HitRate), plural(g.GradedEdges, "new edge"), percent(*g.PopularHitRate))
}

func recommendationRows(m *schema.Manifest) [][]string {
	if m.Recommendations == nil {
		return nil
	}
	return [][]string{{"Recommended", DescribeRecommendations(m)}, {"Foresight", DescribeGrade(m.Recommendations.Grade)}}
}
