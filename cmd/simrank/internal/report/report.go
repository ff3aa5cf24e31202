// Package report writes one self-contained HTML page about a generation and
// those before it. The page has no scripts and loads nothing.
package report

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"slices"

	"github.com/simrank/simrank/cmd/simrank/internal/inspect"
	"github.com/simrank/simrank/internal/base/plot"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
)

// shownGenerations keeps the bars wide enough to read.
const shownGenerations = 48

//go:embed page.html
var pageSource string

type page struct {
	Manifest *schema.Manifest
	Location string
	Figures  []figure
	Facts    []figure
	Current  []*plot.Chart
	History  []*plot.Chart
	Samples  []sample
}

type figure struct{ Label, Value string }

// Write writes the page for a generation; 0 is the latest. It writes nothing
// unless it could read everything.
func Write(ctx context.Context, w io.Writer, dir *tables.Dir, generation int64) error {
	layout, err := template.New("page").Funcs(template.FuncMap{
		"printable":  inspect.Printable,
		"score":      inspect.Score,
		"count":      inspect.Count[int],
		"chartStyle": func() template.CSS { return plot.Style },
		"px":         func(x float64) string { return fmt.Sprintf("%.1f", x) },
	}).Parse(pageSource)
	if err != nil {
		return err
	}
	p, err := gather(ctx, dir, generation)
	if err != nil {
		return err
	}
	var html bytes.Buffer
	if err := layout.Execute(&html, p); err != nil {
		return err
	}
	_, err = html.WriteTo(w)
	return err
}

func gather(ctx context.Context, dir *tables.Dir, generation int64) (*page, error) {
	g, err := dir.Generation(ctx, generation)
	if err != nil {
		return nil, err
	}
	m := &g.Manifest
	spectrum, err := g.Spectrum(ctx)
	if err != nil {
		return nil, err
	}
	s, err := takeSurvey(ctx, g)
	if err != nil {
		return nil, err
	}
	history, err := manifestsUpTo(ctx, dir, m)
	if err != nil {
		return nil, err
	}
	p := &page{
		Manifest: m, Location: dir.String(), Figures: figures(m, s), Samples: s.samples,
		Facts: []figure{
			{"Graph", inspect.DescribeGraph(m.Config)}, {"Solver", inspect.DescribeSolver(m)},
			{"Neighbours", inspect.DescribeLists(m.Config)}, {"Audit", inspect.DescribeQuality(m.Quality)},
		},
		Current: []*plot.Chart{spectrumChart(spectrum), convergenceChart(m), degreeChart(s), scoreChart(s)},
		History: []*plot.Chart{precisionChart(history), phaseChart(history), iterationChart(history), edgeChart(history)},
	}
	if r := m.Recommendations; r != nil {
		p.Facts = append(p.Facts, figure{"Recommendations", inspect.DescribeRecommendations(m)}, figure{"Foresight", inspect.DescribeGrade(r.Grade)})
		p.History = append(p.History, foresightChart(history))
	}
	return p, nil
}

// manifestsUpTo leaves out generations that are damaged, or pruned meanwhile.
func manifestsUpTo(ctx context.Context, dir *tables.Dir, last *schema.Manifest) ([]*schema.Manifest, error) {
	numbers, err := dir.Generations(ctx)
	if err != nil {
		return nil, err
	}
	history := []*schema.Manifest{last}
	for _, n := range slices.Backward(numbers) {
		if n >= last.Generation || len(history) == shownGenerations {
			continue
		}
		if g, err := dir.Generation(ctx, n); err == nil {
			history = append(history, &g.Manifest)
		} else if !errors.Is(err, schema.ErrData) && !errors.Is(err, tables.ErrNoGeneration) {
			return nil, err
		}
	}
	slices.Reverse(history)
	return history, nil
}

func figures(m *schema.Manifest, s *survey) []figure {
	precision := figure{"Precision", "n/a"}
	if p := m.Quality.PrecisionAtK; p != nil {
		precision = figure{fmt.Sprintf("Precision@%d", m.Quality.K), fmt.Sprintf("%.3f", *p)}
	}
	return []figure{
		{"Nodes", inspect.Count(m.Nodes)}, {"Edges", inspect.Count(m.Edges)},
		{"Nodes with neighbours", inspect.Count(s.listed)}, precision,
		{"Events applied", inspect.Count(m.Events.Applied)}, {"Events rejected", inspect.Count(m.Events.Rejected)},
	}
}
