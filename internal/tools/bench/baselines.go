package main

import (
	"fmt"
	"strings"

	"github.com/simrank/simrank/schema"
)

func (b *bench) againstNetworkX() error {
	g := b.graphs([]string{"wiki-Vote"}, "small-directed")[0]
	file, err := b.file(g)
	if err != nil {
		return err
	}
	ours, err := b.compute(g)
	if err != nil {
		return err
	}
	theirs, err := python("internal/tools/bench/networkx_baseline.py", file)
	if err != nil {
		return err
	}
	header(g.Name, "NetworkX "+string(theirs.stdout), "simrank", "ratio")
	row("seconds | %.1f | %.2f | %.0f", theirs.seconds, ours.seconds, theirs.seconds/ours.seconds)
	row("MB | %.0f | %.0f | %.0f", theirs.megabytes, ours.megabytes, theirs.megabytes/ours.megabytes)
	return nil
}

// numPyIteration returns the median seconds of five iterations of the baseline, and ΣD² after them.
func (b *bench) numPyIteration(file string) (seconds, energy float64, err error) {
	theirs, err := python(b.baseline, file, "64", "5")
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

// againstNumPy compares an iteration of the two solvers.
func (b *bench) againstNumPy() error {
	// Our time includes the solve's set-up and the baseline's does not, so ours runs longer.
	const count = 15
	g := b.large()
	file, err := b.file(g)
	if err != nil {
		return err
	}
	var energy float64
	var ours schema.SolverReport
	err = b.alternate(func() (r round, err error) {
		r.a, energy, err = b.numPyIteration(file)
		if err != nil {
			return r, err
		}
		run, err := b.publish("", g.args("compute", file, "--top-k=0", "--tolerance=0", fmt.Sprint("--iterations=", count))...)
		if err != nil {
			return r, err
		}
		ours = run.Solver
		return round{r.a, ours.Seconds / count}, nil
	}, "seconds for an iteration on "+g.Name, "NumPy and SciPy", "simrank")
	if err != nil {
		return err
	}
	header("at rank 64", "NumPy and SciPy", "simrank ("+ours.Kernel+")", "ratio")
	row("ΣD² after five iterations | %.2f | %.2f | %.1f%%", energy, ours.Energy[4], 100*ours.Energy[4]/energy)
	return nil
}
