package inspect

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
)

type similarView struct {
	Generation int64         `json:"generation"`
	Node       string        `json:"node"`
	Neighbors  []neighborRow `json:"neighbors"`
	Notes      []string      `json:"notes,omitempty"` // why a list is empty

	lists []schema.NamedList
}

type neighborRow struct {
	Rank     int     `json:"rank"`
	Neighbor string  `json:"neighbor"`
	Score    float32 `json:"score"`
	Side     string  `json:"side,omitempty"`
}

// Similar prints a node's rows of the neighbour table.
func Similar(ctx context.Context, w io.Writer, dir *tables.Dir, node string, opts Options) error {
	g, err := dir.Generation(ctx, opts.Generation)
	if err != nil {
		return err
	}
	lists, err := find(ctx, g, node, opts.Side)
	if err != nil {
		return err
	}
	config := g.Manifest.Config
	if len(lists) > 1 {
		lists = slices.DeleteFunc(lists, func(l schema.NamedList) bool { return !listsSide(config, l.Side) })
	}
	v := similarView{Generation: g.Manifest.Generation, Node: lists[0].Node, Neighbors: []neighborRow{}}
	for _, list := range lists {
		if len(list.Neighbors) == 0 {
			v.Notes = append(v.Notes, fmt.Sprintf("%s is in generation %d but has no neighbours: %s.",
				nameOf(list), v.Generation, whyEmpty(config, list.Side)))
			continue
		}
		if opts.Limit > 0 {
			list.Neighbors = list.Neighbors[:min(opts.Limit, len(list.Neighbors))]
		}
		for i, neighbor := range list.Neighbors {
			v.Neighbors = append(v.Neighbors, neighborRow{i + 1, neighbor, list.Scores[i], list.Side})
		}
		v.lists = append(v.lists, list)
	}
	return opts.print(w, v)
}

func (v similarView) text(p *page) {
	for i, list := range v.lists {
		if i > 0 {
			p.line("")
		}
		p.line("Similar to %s in generation %d\n", nameOf(list), v.Generation)
		rows := [][]string{{"RANK", "NEIGHBOR", "SCORE"}}
		for rank, neighbor := range list.Neighbors {
			rows = append(rows, []string{strconv.Itoa(rank + 1), Printable(neighbor), Score(float64(list.Scores[rank]))})
		}
		p.table("rlr", rows)
	}
	for _, note := range v.Notes {
		if len(v.lists) > 0 {
			p.line("")
		}
		p.line("%s", note)
	}
}

// find returns the lists of the one or two nodes that have an id.
func find(ctx context.Context, g *tables.Generation, id, side string) ([]schema.NamedList, error) {
	m := &g.Manifest
	oneSide := side != "" && side != setting.SideBoth
	switch {
	case oneSide && side != setting.SideSrc && side != setting.SideDst:
		return nil, schema.UsageErrorf("--side is %q: give src or dst", side)
	case oneSide && m.Config.Graph != setting.Bipartite:
		return nil, schema.UsageErrorf("--side is for bipartite graphs, and this one is %s", m.Config.Graph)
	}
	lists, err := g.Lookup(ctx, id)
	if err != nil {
		return nil, err
	}
	if len(lists) == 0 {
		hint := "ids must match exactly, and a node leaves with its last edge"
		if _, err := strconv.ParseInt(id, 10, 64); err != nil && m.Config.IDType == setting.Int64IDs {
			hint = "its ids are 64-bit integers"
		}
		return nil, schema.UsageErrorf("unknown node %q: it is not among the %s of generation %d (%s)",
			id, plural(m.Nodes, "node"), m.Generation, hint)
	}
	if !oneSide {
		return lists, nil
	}
	if i := slices.IndexFunc(lists, func(l schema.NamedList) bool { return l.Side == side }); i >= 0 {
		return lists[i : i+1], nil
	}
	return nil, schema.UsageErrorf("unknown node %q on side %s: generation %d has it only on side %s", id, side, m.Generation, lists[0].Side)
}

func nameOf(list schema.NamedList) string {
	if list.Side == "" {
		return Printable(list.Node)
	}
	return fmt.Sprintf("%s (%s)", Printable(list.Node), list.Side)
}

// listsSide reports whether --side gave lists to the nodes of a side.
func listsSide(c schema.Config, side string) bool {
	return side == "" || c.Side == side || c.Side != setting.SideSrc && c.Side != setting.SideDst
}

// whyNoLists names the flag, if any, that left a whole side without lists.
func whyNoLists(c schema.Config, side string) string {
	switch {
	case c.TopK == 0:
		return "the generation was built with --top-k 0"
	case !listsSide(c, side):
		return "the generation was built with --side " + c.Side
	}
	return ""
}

func whyEmpty(c schema.Config, side string) string {
	if why := whyNoLists(c, side); why != "" {
		return why
	}
	why := "no other node scores above 0"
	if c.MinScore > 0 {
		why = fmt.Sprintf("no other node reaches --min-score %v", c.MinScore)
	}
	if c.MinDegree > 0 {
		why += fmt.Sprintf(" and has --min-degree %d", c.MinDegree)
	}
	if c.Evidence {
		why += " (with --evidence, only those with a common in-neighbour count)"
	} else if c.Graph == setting.Directed {
		why += " (in a directed graph, that is so whenever nothing refers to a node)"
	}
	return why
}
