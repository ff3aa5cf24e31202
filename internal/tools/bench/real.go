package main

import (
	"errors"
	"fmt"
	"os/exec"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/simrank/simrank/pipeline"
)

// besideRelease times cold runs of the two builds in turn.
func (b *bench) besideRelease() error {
	if err := b.buildRelease(); err != nil {
		return err
	}
	var ratios []float64
	var runs []namedRun
	header("graph", "nodes", "edges", "released: seconds", "MB", "precision@10", "now: seconds", "MB", "precision@10", "times faster")
	for _, g := range b.graphs([]string{"wiki-size", "gowalla-train", "online-retail", "web-NotreDame", "yoochoose"}, "community", "shop") {
		medians, err := b.computeInTurn(g, nil, b.binary, b.released)
		if err != nil {
			return err
		}
		var cells []string
		for _, r := range medians {
			precision, _, err := g.grade(r.out)
			if err != nil {
				return err
			}
			cells = append(cells, fmt.Sprintf("%.2f | %.0f | %s", r.seconds, r.megabytes, precision))
		}
		now, ratio := medians[0], medians[1].seconds/medians[0].seconds
		row("%s | %d | %d | %s | %s | %.1f", g.Name, now.Nodes, now.Edges, cells[1], cells[0], ratio)
		ratios, runs = append(ratios, ratio), append(runs, namedRun{g.Name, now})
	}
	row("geometric mean | | | | | | | | | %.1f", stat.GeometricMean(ratios, nil))
	phaseShares("share of the time", runs)
	header("share of the time", "choosing and checking: `pilot` and `audit`, less `index_seconds`")
	for _, r := range runs {
		row("%s | %.0f%%", r.name, 100*(r.Phases[pipeline.PhasePilot]+r.Phases[pipeline.PhaseAudit]-r.Neighbors.IndexSeconds)/r.seconds)
	}
	return nil
}

// ranking times the options that recommenders use.
func (b *bench) ranking() error {
	flags := []string{"--popularity=0.8", "--damping=0.5"}
	header("graph", "plain: seconds", label("with", flags), "ratio", "its audited precision")
	for _, g := range b.graphs([]string{"gowalla-train", "online-retail", "yoochoose"}, "shop") {
		plain, err := b.compute(g)
		if err != nil {
			return err
		}
		ranked, err := b.compute(g, flags...)
		if err != nil {
			return err
		}
		row("%s | %.2f | %.2f | %.2f | %s", g.Name, plain.seconds, ranked.seconds, ranked.seconds/plain.seconds, ranked.statedPrecision())
	}
	return nil
}

// memoryLimits makes one run under each limit.
func (b *bench) memoryLimits() error {
	header("graph", "limit, MiB", "peak, MiB", "of the limit", "seconds", "precision@10", "method")
	for _, g := range b.graphs([]string{"soc-Slashdot0902", "gowalla-train", "web-NotreDame"}, "community", "shop") {
		file, err := b.file(g)
		if err != nil {
			return err
		}
		for text := range strings.SplitSeq(b.limits, ",") {
			limit, err := strconv.ParseFloat(text, 64)
			if err != nil {
				return fmt.Errorf("-limits: %w", err)
			}
			r, err := b.publish("", g.args("compute", file, "--memory-limit="+text+"MiB")...)
			if refusedForMemory(err) {
				row("%s | %s | refused | | | |", g.Name, text)
				continue
			}
			if err != nil {
				return err
			}
			precision, _, err := g.grade(r.out)
			if err != nil {
				return err
			}
			peak := r.megabytes * 1e6 / (1 << 20)
			row("%s | %s | %.0f | %.0f%% | %.2f | %s | %s", g.Name, text, peak, 100*peak/limit, r.seconds, precision, r.method())
		}
	}
	return nil
}

// refusedForMemory takes the exit code for bad data to mean that, as the graphs are sound.
func refusedForMemory(err error) bool {
	const dataErrorCode = 3
	exit, exited := errors.AsType[*exec.ExitError](err)
	return exited && exit.ExitCode() == dataErrorCode
}
