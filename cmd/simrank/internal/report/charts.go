package report

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/simrank/simrank/internal/base/plot"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
)

const noNodes, noNeighbours = "The graph is empty.", "There are no neighbours."

func counting(first, n int) []string {
	labels := make([]string, n)
	for i := range labels {
		labels[i] = strconv.Itoa(first + i)
	}
	return labels
}

func spectrumChart(d []float64) *plot.Chart {
	c := &plot.Chart{
		Title: "Spectrum", Caption: "Eigenvalues of the low-rank part. A flat end means that a higher rank would capture more.",
		XTitle: "component", Empty: noNodes, Labels: counting(0, len(d)),
	}
	return c.Line("eigenvalue", plot.Exact(d), 0, 0)
}

func convergenceChart(m *schema.Manifest) *plot.Chart {
	c := &plot.Chart{
		Title: "Convergence", Caption: "The sum of squared eigenvalues after each iteration. A warm start begins near the top.",
		XTitle: "iteration", Empty: "The solver had nothing to do.", Labels: counting(1, len(m.Solver.Energy)),
	}
	return c.Line("sum of squares", plot.Exact(m.Solver.Energy), 0, 0)
}

func degreeChart(s *survey) *plot.Chart {
	c := &plot.Chart{
		Title: "Degree distribution", Caption: "Nodes by their number of in-neighbours. A node with none is similar to nothing.",
		XTitle: "in-neighbours, at least", Empty: noNodes,
	}
	for band := range s.degrees {
		c.Labels = append(c.Labels, strconv.Itoa(1<<band>>1))
	}
	return c.Stack(1, plot.Series{Name: "nodes", Values: s.degrees})
}

func scoreChart(s *survey) *plot.Chart {
	c := &plot.Chart{
		Title: "Score distribution", Caption: "Rows of the neighbour table by score, which shows what --min-score would cut.",
		XTitle: "score, at least", Empty: noNeighbours, Labels: []string{"0"},
	}
	for _, bound := range scoreBounds {
		c.Labels = append(c.Labels, strconv.FormatFloat(float64(bound), 'f', -1, 32))
	}
	first := 0
	for first < len(scoreBounds)/2 && s.best[first]+s.other[first] == 0 {
		first++
	}
	c.Labels = c.Labels[first:]
	return c.Stack(1, plot.Series{Name: "at rank 1", Values: s.best[first:]}, plot.Series{Name: "at lower ranks", Values: s.other[first:]})
}

func byGeneration(history []*schema.Manifest, title, caption, empty string) *plot.Chart {
	c := &plot.Chart{Title: title, Caption: caption, Empty: empty, XTitle: "generation"}
	for _, m := range history {
		c.Labels = append(c.Labels, strconv.FormatInt(m.Generation, 10))
	}
	return c
}

func across(history []*schema.Manifest, name string, value func(*schema.Manifest) float64) plot.Series {
	s := plot.Series{Name: name}
	for _, m := range history {
		s.Values = append(s.Values, value(m))
	}
	return s
}

func precisionChart(history []*schema.Manifest) *plot.Chart {
	c := byGeneration(history, "Precision", "The audited share of listed neighbours that are right, with its 95% interval.", "Nothing was audited.")
	var points []plot.Point
	for slot, m := range history {
		if q := m.Quality; q.PrecisionAtK != nil && q.PrecisionLow != nil && q.PrecisionHigh != nil {
			points = append(points, plot.Point{Slot: slot, Value: *q.PrecisionAtK, Low: *q.PrecisionLow, High: *q.PrecisionHigh})
		}
	}
	target := history[len(history)-1].Config.Precision
	c.Line("precision", points, 0.005, max(0, target-0.01), 1)
	if len(points) > 0 {
		c.Mark(target, fmt.Sprintf("target %v", target))
	}
	return c
}

func foresightChart(history []*schema.Manifest) *plot.Chart {
	c := byGeneration(history, "Foresight", "The share of known src nodes' new edges that the generation before had recommended.", "No generation has been graded yet.")
	var points []plot.Point
	var graded, popular float64
	for slot, m := range history {
		if r := m.Recommendations; r != nil && r.Grade != nil && r.Grade.HitRate != nil {
			rate := *r.Grade.HitRate
			points = append(points, plot.Point{Slot: slot, Value: rate, Low: rate, High: rate})
			graded, popular = graded+float64(r.Grade.GradedEdges), popular+float64(r.Grade.PopularHits)
		}
	}
	if len(points) > 0 {
		c.Line("recommended", points, 0.01, 0, 0.01, popular/graded).Mark(popular/graded, "most popular, over all these")
	}
	return c
}

func phaseChart(history []*schema.Manifest) *plot.Chart {
	phases := []string{
		pipeline.PhaseIngest, pipeline.PhaseGraph, pipeline.PhaseSolve, pipeline.PhasePilot,
		pipeline.PhaseAudit, pipeline.PhaseMend, pipeline.PhaseRecommend, pipeline.PhaseNeighbors, pipeline.PhaseWrite,
	}
	var all []plot.Series
	for _, phase := range phases {
		if s := across(history, phase, func(m *schema.Manifest) float64 { return m.Phases[phase] }); slices.Max(s.Values) > 0 {
			all = append(all, s)
		}
	}
	return byGeneration(history, "Phase times", "Seconds in each phase. Some phases overlap, so a rebuild can take less than their sum.",
		"No times were recorded.").Stack(0, all...)
}

func iterationChart(history []*schema.Manifest) *plot.Chart {
	iterations := func(name string, warm bool) plot.Series {
		return across(history, name, func(m *schema.Manifest) float64 {
			if m.Solver.WarmStart != warm {
				return 0
			}
			return float64(m.Solver.Iterations)
		})
	}
	return byGeneration(history, "Iterations", "A warm start begins from the previous generation's factors.", "The solver had nothing to do.").
		Stack(1, iterations("from a warm start", true), iterations("from a cold start", false))
}

func edgeChart(history []*schema.Manifest) *plot.Chart {
	return byGeneration(history, "Graph size", "Live edges.", noNodes).
		Stack(1, across(history, "edges", func(m *schema.Manifest) float64 { return float64(m.Edges) }))
}
