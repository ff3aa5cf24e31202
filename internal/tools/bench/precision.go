package main

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/simrank/simrank/internal/tools/truth"
)

func (b *bench) precision() error {
	header("graph", "nodes", "edges", "precision@10", "the manifest's", "score error", "method", "seconds", "MB")
	for _, c := range truth.Public {
		r, err := b.compute(filepath.Join(b.data, "graphs", c.File), c.Flags...)
		if err == nil {
			err = b.gradeRow(c.Name, c.Name, r)
		}
		if err != nil {
			return err
		}
	}
	for _, c := range []struct {
		name, reference string
		size            size
		flags           []string
	}{
		{"wiki-size", "wiki-size", wikiSize, nil},
		{"wiki-size", "wiki-size-c03", wikiSize, []string{"--decay=0.3"}},
		{"wiki-size", "wiki-size", wikiSize, []string{"--precision=0.9"}},
		{"wiki-x10", "wiki-x10", wikiX10, nil},
	} {
		r, err := b.computeGenerated(c.size, c.flags...)
		if err == nil {
			err = b.gradeRow(label(c.name, c.flags), c.reference, r)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func label(graph string, flags []string) string {
	if len(flags) == 0 {
		return graph
	}
	return graph + " `" + strings.Join(flags, " ") + "`"
}

func (b *bench) gradeRow(name, referenceName string, r *rebuild) error {
	reference, err := truth.Read(filepath.Join(b.data, "truth", referenceName+".csv.gz"))
	if err != nil {
		return err
	}
	grade, err := reference.Grade(context.Background(), r.out)
	if err != nil {
		return err
	}
	method := fmt.Sprint(r.Neighbors.Method, " ", r.Neighbors.Depth)
	if r.Neighbors.Walkers > 0 {
		method = fmt.Sprint(r.Neighbors.Method, " ", r.Neighbors.Walkers, "/", r.Neighbors.Budget)
	}
	row("%s | %d | %d | %.4f | %.4f | %.2f%% | %s | %.2f | %.0f",
		name, r.Nodes, r.Edges, grade.Precision, *r.Quality.PrecisionAtK, 100*grade.ScoreError, method, r.seconds, r.megabytes)
	return nil
}
