package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/simrank/simrank/internal/tools/truth"
)

var smallGraphs = []string{"small-community", "small-directed", "small-shop"}

func (b *bench) precision() error {
	var names []string
	for _, c := range slices.Concat(truth.Public, truth.Large) {
		names = append(names, c.Name)
	}
	return b.precisionTable(b.graphs(append(names, "wiki-size", "wiki-size-c03", "wiki-x10"), smallGraphs...))
}

// strict takes the graphs whose references come from dense iteration, since the
// others' own errors are near the target.
func (b *bench) strict() error {
	exact := []string{
		"wiki-Vote", "ca-GrQc", "p2p-Gnutella08", "facebook_combined", "wikispeedia-links", "uk", "ml-latest-small-ratings",
		"online-retail", "yoochoose",
	}
	return b.precisionTable(b.graphs(exact, smallGraphs...), "--precision=0.999")
}

func (b *bench) precisionTable(graphs []graph, flags ...string) error {
	header(label("graph", flags), "nodes", "edges", "precision@10", "the manifest's", "score error", "method", "seconds", "MB")
	for _, g := range graphs {
		r, err := b.compute(g, flags...)
		if err != nil {
			return err
		}
		precision, scoreError, err := g.grade(r.out)
		if err != nil {
			return err
		}
		row("%s | %d | %d | %s | %s | %s | %s | %.2f | %.0f",
			g.Name, r.Nodes, r.Edges, precision, r.statedPrecision(), scoreError, r.method(), r.seconds, r.megabytes)
	}
	return nil
}

// grade returns two cells about the latest generation in out. They are empty without a reference.
func (g graph) grade(out string) (precision, scoreError string, err error) {
	if g.reference == nil {
		return "", "", nil
	}
	reference, err := g.reference()
	if err != nil {
		return "", "", err
	}
	grade, err := reference.Grade(context.Background(), out)
	return fmt.Sprintf("%.4f", grade.Precision), fmt.Sprintf("%.2f%%", 100*grade.ScoreError), err
}

func (r *rebuild) statedPrecision() string {
	if r.Quality.PrecisionAtK == nil {
		return ""
	}
	return fmt.Sprintf("%.4f", *r.Quality.PrecisionAtK)
}

func (r *rebuild) method() string {
	if r.Neighbors.Walkers > 0 {
		return fmt.Sprint(r.Neighbors.Method, " ", r.Neighbors.Walkers, "/", r.Neighbors.Budget)
	}
	return fmt.Sprint(r.Neighbors.Method, " ", r.Neighbors.Depth)
}
