package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/simrank/simrank/internal/base/plot"
	"github.com/simrank/simrank/solver"
)

// plotted is the graphs in the plots, each with the ranks to try.
var plotted = []struct {
	row
	ranks []int
}{
	{paperRows[0], []int{1, 2, 3, 5, 8, 12, 16, 20, 25, 30}},
	{paperRows[2], []int{10, 25, 50, 75, 102, 150, 200, 300, 400}},
}

var (
	plottedDecays = []float64{0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9}
	curveNames    = []string{"default", "fresh sketch, p = 0", "fresh sketch, p = 10", "best rank-r matrix"}
)

func writePlots(ctx context.Context, dir, out string) error {
	var byRank, byDecay []*plot.Chart
	for _, p := range plotted {
		g, err := loadGraph(ctx, dir, p.graph)
		if err != nil {
			return err
		}
		samples, err := errorsAt(ctx, g, paperDecay, p.ranks...)
		if err != nil {
			return err
		}
		var ranks []float64
		for _, rank := range p.ranks {
			ranks = append(ranks, float64(rank))
		}
		byRank = append(byRank, errorChart(fmt.Sprintf("%s, c = %g", p.graph, paperDecay), "rank", ranks, samples))
		samples = nil
		for _, decay := range plottedDecays {
			sample, err := errorsAt(ctx, g, decay, p.rank)
			if err != nil {
				return err
			}
			samples = append(samples, sample...)
		}
		byDecay = append(byDecay, errorChart(fmt.Sprintf("%s, rank %d", p.graph, p.rank), "c", plottedDecays, samples))
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(out, "error-by-rank.svg"), plot.Document(byRank...), 0o644); err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(out, "error-by-decay.svg"), plot.Document(byDecay...), 0o644)
}

func errorChart(title, axis string, x []float64, samples [][]float64) *plot.Chart {
	curves := make([]plot.Series, len(curveNames))
	for i, name := range curveNames {
		curves[i].Name = name
		for _, sample := range samples {
			curves[i].Values = append(curves[i].Values, sample[i])
		}
	}
	return (&plot.Chart{Title: "err on " + title, XTitle: axis}).Curves(x, curves...)
}

// errorsAt returns, for each rank, the err of each curve.
func errorsAt(ctx context.Context, g *solver.Graph, decay float64, ranks ...int) ([][]float64, error) {
	t, err := newTruth(ctx, g, decay)
	if err != nil {
		return nil, err
	}
	naive, err := t.naiveErrors()
	if err != nil {
		return nil, err
	}
	var samples [][]float64
	for _, rank := range ranks {
		ours, err := t.measure(ctx, rank, subspace, fresh, oversampled)
		if err != nil {
			return nil, err
		}
		samples = append(samples, []float64{ours[0].err, ours[1].err, ours[2].err, naive[rank]})
	}
	return samples, nil
}
