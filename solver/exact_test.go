package solver_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/simrank/simrank/solver"
)

func TestThePapersExamples(t *testing.T) {
	first := shape{5, universityEdges()}
	second := shape{5, universityEdges()}
	second.link(studentA, studentB)
	second.link(studentB, studentA)
	for name, example := range map[string]struct {
		shape
		printed [][]float64
	}{
		"first": {first, [][]float64{
			{1, 0, 0, 0.1323, 0.03388},
			{0, 1, 0, 0.4136, 0.1059},
			{0, 0, 1, 0.04235, 0.3308},
			{0.1323, 0.4136, 0.04235, 1, 0.08822},
			{0.03388, 0.1059, 0.3308, 0.08822, 1},
		}},
		"second": {second, [][]float64{
			{1, 0.1809, 0.2262, 0.1993, 0.5523},
			{0.1809, 1, 0.2933, 0.6209, 0.1702},
			{0.2262, 0.2933, 1, 0.3807, 0.2721},
			{0.1993, 0.6209, 0.3807, 1, 0.1744},
			{0.5523, 0.1702, 0.2721, 0.1744, 1},
		}},
	} {
		g := example.graph(t)
		exact := exactScores(t, g, 0.8)
		opts := defaultOptions()
		opts.Decay, opts.Iterations, opts.Tolerance = 0.8, 100, 1e-6
		subspace := solved(t, g, opts)
		opts.Sketch = solver.SketchFresh
		for method, score := range map[string]func(a, b int32) float64{
			"Exact":        func(a, b int32) float64 { return exact[a][b] },
			"Solve":        subspace.Score,
			"fresh sketch": solved(t, g, opts).Score,
		} {
			if worst := worstError(example.printed, score); !(worst <= 1e-4) {
				t.Errorf("%s example: %s is off by %v", name, method, worst)
			}
		}
	}
}

func TestExactSatisfiesTheDefinition(t *testing.T) {
	const decay = 0.7
	s := popular(1, 40, 120).weighted(2)
	exact := exactScores(t, s.graph(t), decay)
	worst := worstError(exact, func(a, b int32) float64 {
		var sum, weight float64
		for i := range s.Src {
			for j := range s.Src {
				if s.Dst[i] == a && s.Dst[j] == b {
					sum += s.Weight[i] * s.Weight[j] * exact[s.Src[i]][s.Src[j]]
					weight += s.Weight[i] * s.Weight[j]
				}
			}
		}
		if a == b {
			return 1
		}
		return decay * sum / max(weight, math.SmallestNonzeroFloat64)
	})
	if !(worst <= 1e-6) {
		t.Errorf("a score is %v from the decayed mean of its in-neighbours' scores", worst)
	}
}

func TestExactRefusesWhatItCannotDo(t *testing.T) {
	small := popular(1, 10, 30).graph(t)
	for name, c := range map[string]struct {
		g                *solver.Graph
		decay, tolerance float64
	}{
		"decay 1":        {small, 1, 1e-6},
		"tolerance 0":    {small, 0.6, 0},
		"too many nodes": {shape{nodes: 20_001}.graph(t), 0.6, 1e-6},
	} {
		if _, err := solver.Exact(t.Context(), c.g, c.decay, c.tolerance); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := solver.Exact(ctx, small, 0.6, 1e-6); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want %v", err, context.Canceled)
	}
}
