package inspect

import (
	"io"

	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
)

// outcomeView is what a writing command did, and the manifest if there is one.
type outcomeView struct {
	Outcome string `json:"outcome"`
	Path    string `json:"path,omitempty"`
	*schema.Manifest

	location string
}

var outcomeNames = map[pipeline.Outcome]string{
	pipeline.Unchanged: "unchanged", pipeline.Published: "published", pipeline.Staged: "staged",
}

// Outcome prints the result of compute, run --once, shard or commit.
func Outcome(w io.Writer, dir *tables.Dir, result pipeline.Result, opts Options) error {
	v := outcomeView{Outcome: outcomeNames[result.Outcome], Manifest: result.Manifest, location: dir.String()}
	if v.Manifest != nil && result.Outcome != pipeline.Staged {
		v.Path = dir.Path(v.Generation)
	}
	return opts.print(w, v)
}

func (v outcomeView) text(p *page) {
	switch {
	case v.Manifest == nil:
		p.line("Nothing to publish: there are no events yet.")
		return
	case v.Outcome == outcomeNames[pipeline.Unchanged]:
		p.line("Nothing new: generation %d is still the latest, in %s", v.Generation, Printable(v.Path))
		return
	case v.Outcome == outcomeNames[pipeline.Staged]:
		p.line("Generation %d is staged in %s. Once `simrank shard` has written shards 0 to %d, `simrank commit` publishes it.",
			v.Generation, Printable(v.location), v.Neighbors.Shards-1)
		return
	}
	p.line("Published generation %d in %s", v.Generation, Printable(v.Path))
	rows := [][]string{
		{"", "Graph", plural(v.Nodes, "node") + ", " + plural(v.Edges, "edge") + "; " + DescribeGraph(v.Config)},
		{"", "Events", Count(v.Events.Applied) + " applied, " + Count(v.Events.Rejected) + " rejected"},
		{"", "Solver", DescribeSolver(v.Manifest)},
		{"", "Quality", DescribeQuality(v.Quality)},
	}
	for _, row := range recommendationRows(v.Manifest) {
		rows = append(rows, append([]string{""}, row...))
	}
	p.table("lll", rows)
}
