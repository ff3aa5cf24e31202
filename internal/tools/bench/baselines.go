package main

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/simrank/simrank/schema"
)

func (b *bench) againstNetworkX() error {
	file := filepath.Join(b.data, "graphs/wiki-Vote.txt")
	ours, err := b.compute(file)
	if err != nil {
		return err
	}
	theirs, err := measure(b.python, "internal/tools/bench/networkx_baseline.py", file)
	if err != nil {
		return err
	}
	header("wiki-Vote", "NetworkX "+string(theirs.stdout), "simrank", "ratio")
	row("seconds | %.1f | %.2f | %.0f", theirs.seconds, ours.seconds, theirs.seconds/ours.seconds)
	row("MB | %.0f | %.0f | %.0f", theirs.megabytes, ours.megabytes, theirs.megabytes/ours.megabytes)
	return nil
}

// numPyIteration returns the median seconds of five iterations of the baseline, and ΣD² after them.
func (b *bench) numPyIteration(file string) (seconds, energy float64, err error) {
	theirs, err := measure(b.python, filepath.Join(b.data, "tools/baseline.py"), file, "64", "5")
	if err != nil {
		return 0, 0, err
	}
	var times []float64
	for line := range strings.Lines(string(theirs.stdout)) {
		if _, err := fmt.Sscanf(line, "%f s energy %f", &seconds, &energy); err != nil {
			return 0, 0, fmt.Errorf("the baseline printed %q: %w", line, err)
		}
		times = append(times, seconds)
	}
	return medianBy(times, func(t float64) float64 { return t }), energy, nil
}

// iterations compares the solvers, and returns the baseline's seconds for an iteration.
func (b *bench) iterations() (float64, error) {
	// Our time includes the solve's set-up and the baseline's does not, so ours runs longer.
	const count = 15
	file, err := b.generate(wikiSize)
	if err != nil {
		return 0, err
	}
	var energy float64
	var ours schema.SolverReport
	median, err := alternate(func() (r round, err error) {
		r.a, energy, err = b.numPyIteration(file)
		if err != nil {
			return r, err
		}
		run, err := b.publish("", "compute", file, undirected, "--top-k=0", "--tolerance=0", fmt.Sprint("--iterations=", count))
		if err != nil {
			return r, err
		}
		ours = run.Solver
		return round{r.a, ours.Seconds / count}, nil
	}, "seconds for an iteration on wiki-size", "NumPy and SciPy", "simrank")
	if err != nil {
		return 0, err
	}
	header("at rank 64", "NumPy and SciPy", "simrank ("+ours.Kernel+")", "ratio")
	row("ΣD² after five iterations | %.2f | %.2f | %.1f%%", energy, ours.Energy[4], 100*ours.Energy[4]/energy)
	return median.a, nil
}

func (b *bench) againstNumPy() error {
	iteration, err := b.iterations()
	if err != nil {
		return err
	}
	header("the whole process", "seconds", "in baseline iterations")
	for _, flags := range [][]string{nil, {"--decay=0.3"}, {"--precision=0.9"}} {
		r, err := b.computeGenerated(wikiSize, flags...)
		if err != nil {
			return err
		}
		row("%s | %.1f | %.1f", label("wiki-size", flags), r.seconds, r.seconds/iteration)
	}
	return nil
}
