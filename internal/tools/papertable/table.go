package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/simrank/simrank/solver"
)

const paperDecay = 0.5

// row is a row of the paper's table.
type row struct {
	graph       string
	nodes, rank int
	paper       accuracy
}

var paperRows = []row{
	{"chesapeake", 39, 3, accuracy{0.57, 0.12}},
	{"data", 2851, 285, accuracy{0.82, 0.42}},
	{"delaunay_n10", 1024, 102, accuracy{0.67, 0.30}},
	{"delaunay_n11", 2048, 204, accuracy{0.67, 0.41}},
	{"delaunay_n12", 4096, 409, accuracy{0.68, 0.60}},
	{"delaunay_n13", 8192, 819, accuracy{0.68, 0.82}},
	{"uk", 4824, 482, accuracy{0.24, 0.66}},
	{"vsp_data_and_seymourl", 9167, 916, accuracy{0.89, 0.39}},
}

// The methods compared. The first has the defaults of the simrank command.
var (
	subspace    = solver.Options{Oversample: 10, Iterations: 30, Tolerance: 1e-3, Seed: 1}
	fresh       = solver.Options{Sketch: solver.SketchFresh, Iterations: 10, Seed: 1}
	oversampled = solver.Options{Sketch: solver.SketchFresh, Oversample: 10, Iterations: 10, Seed: 1}
)

// printTable writes Markdown, a row at a time, since the large graphs take a while.
func printTable(ctx context.Context, out io.Writer, dir string, maxNodes int) error {
	fmt.Fprintln(out, "| graph | n | rank | paper corr | paper err | default corr | default err | fresh corr | fresh err |")
	fmt.Fprintln(out, "|---|--:|--:|--:|--:|--:|--:|--:|--:|")
	var losses []error
	for _, r := range paperRows {
		if r.nodes > maxNodes {
			continue
		}
		ours, err := r.measure(ctx, dir)
		if err != nil {
			return fmt.Errorf("%s: %w", r.graph, err)
		}
		fmt.Fprintf(out, "| %s | %d | %d | %.2f | %.2f | %.3f | %.3f | %.3f | %.3f |\n", r.graph, r.nodes, r.rank,
			r.paper.corr, r.paper.err, ours[0].corr, ours[0].err, ours[1].corr, ours[1].err)
		if !ours[0].beats(r.paper) {
			losses = append(losses, fmt.Errorf("%s: the default does not beat the paper", r.graph))
		}
	}
	return errors.Join(losses...)
}

// measure returns the accuracy of the default sketch and of the paper's.
func (r row) measure(ctx context.Context, dir string) ([]accuracy, error) {
	g, err := loadGraph(ctx, dir, r.graph)
	if err != nil {
		return nil, err
	}
	if g.Nodes() != r.nodes {
		return nil, fmt.Errorf("the file has %d nodes, and the paper's graph %d", g.Nodes(), r.nodes)
	}
	t, err := newTruth(ctx, g, paperDecay)
	if err != nil {
		return nil, err
	}
	return t.measure(ctx, r.rank, subspace, fresh)
}
