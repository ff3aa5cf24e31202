package demo

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/simrank/simrank/cmd/simrank/internal/inspect"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
)

const (
	nodesShown     = 3
	neighborsShown = 6
)

func (d *demo) show(ctx context.Context, waves []wave) error {
	last := waves[len(waves)-1].warm
	g, err := d.Out.Generation(ctx, last.Generation)
	if err != nil {
		return err
	}
	lists, err := d.Input.pick(ctx, g)
	if err != nil {
		return err
	}
	var page bytes.Buffer
	fmt.Fprintf(&page, "Sent %s through an embedded Kafka broker and the real stage: %s events.\n", d.Input.about, inspect.Count(d.Input.events))
	if d.Input.skipped > 0 {
		fmt.Fprintf(&page, "Bad rows skipped: %s.\n", inspect.Count(d.Input.skipped))
	}
	for _, list := range lists {
		fmt.Fprintln(&page)
		view := inspect.Options{Generation: last.Generation, Side: list.Side, Limit: neighborsShown}
		if err := inspect.Similar(ctx, &page, d.Out, list.Node, view); err != nil {
			return err
		}
	}
	if len(lists) == 0 {
		fmt.Fprintln(&page, "\nNo node has neighbours: two nodes are similar only when similar nodes refer to them.")
	}
	if err := d.writeRecommendations(ctx, &page, g); err != nil {
		return err
	}
	if err := writeWaves(&page, waves); err != nil {
		return err
	}
	fmt.Fprintf(&page, "\nAudit: %s.\nKernel: %s.\n", inspect.DescribeQuality(last.Quality), last.Solver.Kernel)
	fmt.Fprintf(&page, "\nThe tables are Parquet files. Try this in DuckDB:\n\n%s\n", query(d.Out.Path(last.Generation), lists))
	_, err = page.WriteTo(d.Stdout)
	return err
}

// writeRecommendations shows the first node's list, if there are any.
func (d *demo) writeRecommendations(ctx context.Context, page *bytes.Buffer, g *tables.Generation) error {
	for list, err := range g.Recommendations(ctx) {
		if err != nil {
			return err
		}
		fmt.Fprintln(page)
		err = inspect.Recommend(ctx, page, d.Out, list.Node, inspect.Options{Generation: g.Manifest.Generation, Limit: neighborsShown})
		fmt.Fprintln(page, "\nOn your own data, `simrank tune` finds the settings, and compares the lists with simpler ones.")
		return err
	}
	return nil
}

func writeWaves(page *bytes.Buffer, waves []wave) error {
	fmt.Fprint(page, "\nEach generation starts from the factors of the one before (warm). For comparison, each graph\nwas also solved from scratch (cold).\n\n")
	table := tabwriter.NewWriter(page, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "GENERATION\tNEW EVENTS\tNODES\tEDGES\tWARM ITERATIONS\tCOLD ITERATIONS\t")
	for _, w := range waves {
		warm := "-"
		if w.warm.Solver.WarmStart {
			warm = fmt.Sprint(w.warm.Solver.Iterations)
		}
		fmt.Fprintf(table, "%d\t%s\t%s\t%s\t%s\t%d\t\n", w.warm.Generation,
			inspect.Count(w.events), inspect.Count(w.warm.Nodes), inspect.Count(w.warm.Edges), warm, w.cold.Solver.Iterations)
	}
	return table.Flush()
}

// pick returns a few lists that are not empty: those of the showcase, or else
// of the nodes that are most referred to.
func (in *Input) pick(ctx context.Context, g *tables.Generation) ([]schema.NamedList, error) {
	nodes, edges, err := g.Graph(ctx)
	if err != nil {
		return nil, err
	}
	interest := map[string]int{}
	for _, dst := range edges.Dst {
		interest[nodes.Names[dst]]++
	}
	for i, name := range in.showcase {
		interest[name] = len(edges.Dst) + len(in.showcase) - i
	}
	var best []schema.NamedList
	for list, err := range g.Lists(ctx) {
		if err != nil {
			return nil, err
		}
		if list.Side == schema.SideSrc.String() && g.Manifest.Config.Side != list.Side {
			continue
		}
		best = append(best, list)
		slices.SortStableFunc(best, func(a, b schema.NamedList) int { return cmp.Compare(interest[b.Node], interest[a.Node]) })
		best = best[:min(len(best), nodesShown)]
	}
	return best, nil
}

var globCharacter = regexp.MustCompile(`[*?[]`)

// query reads the first of lists from the generation in folder.
func query(folder string, lists []schema.NamedList) string {
	if absolute, err := filepath.Abs(folder); err == nil && !strings.Contains(folder, "://") {
		folder = absolute
	}
	from := "read_parquet(" + sqlText(globCharacter.ReplaceAllString(folder, "[$0]")+"/neighbors/*.parquet") + ")"
	if len(lists) == 0 {
		return "  SELECT * FROM " + from + ";"
	}
	where := "node = " + sqlText(lists[0].Node)
	if side := lists[0].Side; side != "" {
		where += " AND side = " + sqlText(side)
	}
	return "  SELECT rank, neighbor, score\n  FROM " + from + "\n  WHERE " + where + "\n  ORDER BY rank;"
}

// sqlText is an SQL expression for text that is also safe to print.
func sqlText(text string) string {
	var sql strings.Builder
	for _, r := range text {
		switch {
		case r == '\'':
			sql.WriteString("''")
		case !unicode.IsPrint(r):
			fmt.Fprintf(&sql, "' || chr(%d) || '", r)
		default:
			sql.WriteRune(r)
		}
	}
	return "'" + sql.String() + "'"
}
