package main

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/simrank/simrank/pipeline"
)

// header starts a Markdown table whose columns, but for the first, hold figures.
func header(columns ...string) {
	fmt.Printf("\n| %s |\n|---|%s\n", strings.Join(columns, " | "), strings.Repeat("--:|", len(columns)-1))
}

func row(format string, values ...any) { fmt.Printf("| "+format+" |\n", values...) }

func label(graph string, flags []string) string {
	if len(flags) == 0 {
		return graph
	}
	return graph + " `" + strings.Join(flags, " ") + "`"
}

type namedRun struct {
	name string
	*rebuild
}

func phaseSeconds(title string, runs []namedRun) {
	phaseTable(title, runs, func(seconds, _ float64) string { return fmt.Sprintf("%.2f", seconds) })
}

// phaseShares may add up to more than 100%, since phases overlap.
func phaseShares(title string, runs []namedRun) {
	phaseTable(title, runs, func(seconds, all float64) string { return fmt.Sprintf("%.0f%%", 100*seconds/all) })
}

func phaseTable(title string, runs []namedRun, cell func(seconds, all float64) string) {
	phases := phasesOf(runs)
	header(slices.Concat([]string{title}, phases, []string{"seconds in all", "MB"})...)
	for _, r := range runs {
		cells := []string{r.name}
		for _, phase := range phases {
			cells = append(cells, cell(r.Phases[phase], r.seconds))
		}
		row("%s | %.2f | %.0f", strings.Join(cells, " | "), r.seconds, r.megabytes)
	}
}

// phasesOf lists the phases that the manifests name: the usual ones in their order, and then any others.
func phasesOf(runs []namedRun) (phases []string) {
	named := map[string]float64{}
	for _, r := range runs {
		maps.Copy(named, r.Phases)
	}
	for _, phase := range []string{
		pipeline.PhaseIngest, pipeline.PhaseGraph, pipeline.PhaseSolve, pipeline.PhasePilot, pipeline.PhaseAudit, pipeline.PhaseNeighbors,
	} {
		if _, found := named[phase]; found {
			phases = append(phases, phase)
			delete(named, phase)
		}
	}
	return append(phases, slices.Sorted(maps.Keys(named))...)
}
