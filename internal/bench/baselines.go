package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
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

// round is the seconds of an iteration, by the baseline and by the binary just after it.
type round struct{ theirs, ours float64 }

func (r round) ratio() float64 { return r.theirs / r.ours }

// iterations alternates the two programs, since a shared machine's speed drifts.
// It returns the baseline's seconds in the round with the median ratio.
func (b *bench) iterations() (float64, error) {
	// Our time includes the solve's set-up and the baseline's does not, so ours runs longer.
	const count = 15
	file, err := b.generate(wikiSize)
	if err != nil {
		return 0, err
	}
	var (
		rounds = make([]round, 7)
		energy float64
		ours   *rebuild
	)
	for i := range rounds {
		if rounds[i].theirs, energy, err = b.numPyIteration(file); err != nil {
			return 0, err
		}
		if ours, err = b.publish("", "compute", file, undirected, "--top-k=0", "--tolerance=0", fmt.Sprint("--iterations=", count)); err != nil {
			return 0, err
		}
		rounds[i].ours = ours.Solver.Seconds / count
	}
	slices.SortFunc(rounds, func(a, b round) int { return cmp.Compare(a.ratio(), b.ratio()) })
	median, worst, best := rounds[len(rounds)/2], rounds[0], rounds[len(rounds)-1]
	header("wiki-size at rank 64", "NumPy and SciPy", "simrank ("+ours.Solver.Kernel+")", "ratio")
	row("seconds for an iteration, median round | %.2f | %.3f | %.1f", median.theirs, median.ours, median.ratio())
	row("worst round | %.2f | %.3f | %.1f", worst.theirs, worst.ours, worst.ratio())
	row("best round | %.2f | %.3f | %.1f", best.theirs, best.ours, best.ratio())
	row("ΣD² after five | %.2f | %.2f | %.1f%%", energy, ours.Solver.Energy[4], 100*ours.Solver.Energy[4]/energy)
	return median.theirs, nil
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
