package main

import (
	"fmt"
	"path/filepath"
	"strings"
)

func (b *bench) againstNetworkX() error {
	file := filepath.Join(b.data, "graphs/wiki-Vote.txt")
	ours, err := b.compute(file)
	if err != nil {
		return err
	}
	theirs, err := measure(b.python, "internal/bench/networkx_baseline.py", file)
	if err != nil {
		return err
	}
	header("wiki-Vote", "NetworkX "+string(theirs.stdout), "simrank", "ratio")
	row("seconds | %.1f | %.2f | %.0f", theirs.seconds, ours.seconds, theirs.seconds/ours.seconds)
	row("MB | %.0f | %.0f | %.0f", theirs.megabytes, ours.megabytes, theirs.megabytes/ours.megabytes)
	return nil
}

// numPyIteration returns the median seconds of five iterations of the baseline, and ΣD² after them.
func (b *bench) numPyIteration() (seconds, energy float64, err error) {
	file, err := b.generate(wikiSize)
	if err != nil {
		return 0, 0, err
	}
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

func (b *bench) againstNumPy() error {
	iteration, energy, err := b.numPyIteration()
	if err != nil {
		return err
	}
	five, err := b.computeGenerated(wikiSize, "--top-k=0", "--iterations=5", "--tolerance=0")
	if err != nil {
		return err
	}
	ours := five.Solver
	header("wiki-size at rank 64", "NumPy and SciPy", "simrank ("+ours.Kernel+")", "ratio")
	row("seconds for an iteration | %.2f | %.3f | %.1f", iteration, ours.Seconds/5, iteration/(ours.Seconds/5))
	row("ΣD² after five | %.2f | %.2f | %.1f%%", energy, ours.Energy[4], 100*ours.Energy[4]/energy)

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
