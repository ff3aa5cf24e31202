package main

import (
	"fmt"
	"slices"

	"github.com/simrank/simrank/pipeline"
)

// changeSize is 0.1% of a graph.
func changeSize(edges []edge) int { return max(2, len(edges)/1000) }

// smallChange times the rebuilds after a graph's last edges. The released build makes
// one warm run, and the phases of it stand for its continuous rebuild. That leaves out its
// ingest and commit, so the ratio errs low.
func (b *bench) smallChange() error {
	if err := b.buildRelease(); err != nil {
		return err
	}
	var runs []namedRun
	header("seconds after 0.1% more edges", "released: `--append`", "its rebuild alone", "now: `--append`", "times faster",
		"continuous: the first", "the later ones", "times faster", "lists recomputed")
	for _, g := range b.graphs([]string{"wiki-size", "gowalla-train", "yoochoose"}, "community", "shop") {
		edges, err := b.edges(g)
		if err != nil {
			return err
		}
		size := changeSize(edges)
		cut := len(edges) - (2+b.rounds)*size // one change to append, the stage's first, and its later ones
		if cut < len(edges)/2 {
			return fmt.Errorf("%s has too few edges for %d rounds", g.Name, b.rounds)
		}
		released, err := b.appendTo(b.released, g, edges[:cut], edges[cut:cut+size])
		if err != nil {
			return err
		}
		appended, err := b.appendTo(b.binary, g, edges[:cut], edges[cut:cut+size])
		if err != nil {
			return err
		}
		steps, err := b.stepThrough(g, appended.out, adding(edges[cut+size:]), size)
		if err != nil {
			return err
		}
		alone := 0.0
		for _, phase := range []string{pipeline.PhaseGraph, pipeline.PhaseSolve, pipeline.PhasePilot, pipeline.PhaseAudit, pipeline.PhaseNeighbors} {
			alone += released.Phases[phase]
		}
		later := medianBy(steps[1:], bySeconds)
		row("%s | %.2f | %.2f | %.2f | %.1f | %.2f | %.2f | %.1f | %.1f%%", g.Name, released.seconds, alone,
			appended.seconds, released.seconds/appended.seconds, steps[0].seconds, later.seconds, alone/later.seconds, later.recomputedPercent())
		runs = append(runs, namedRun{g.Name + ", `--append`", appended}, namedRun{g.Name + ", continuous", later})
	}
	phaseSeconds("seconds", runs)
	return nil
}

// appendTo publishes base, and returns the run that appends the change.
func (b *bench) appendTo(binary string, g graph, base, change []edge) (*rebuild, error) {
	cold, err := b.computeEdges(binary, "", g, base)
	if err != nil {
		return nil, err
	}
	return b.computeEdges(binary, cold.out, g, change, "--append")
}

// stepThrough has a continuous run publish a generation in out after each size events.
func (b *bench) stepThrough(g graph, out string, events []event, size int) (steps []*rebuild, err error) {
	c, err := embeddedCluster()
	if err != nil {
		return nil, err
	}
	defer c.close()
	s, err := b.follow(c, g, out, inSteps(size)...)
	if err != nil {
		return nil, err
	}
	defer s.kill()
	for change := range slices.Chunk(events, size) {
		r, err := s.step(change)
		if err != nil {
			return nil, err
		}
		steps = append(steps, r)
	}
	return steps, nil
}

// drift grades the last of many generations, each of which changes 0.1% of the edges.
func (b *bench) drift() error {
	header("graph", "generations", "of them full", "median: lists recomputed", "seconds", "the last: precision@10", "the manifest's", "score error")
	for _, g := range b.graphs([]string{"gowalla-train"}, "small-shop") {
		final, err := b.edges(g)
		if err != nil {
			return err
		}
		size := changeSize(final)
		start, events, err := g.churn(final, size*b.generations)
		if err != nil {
			return err
		}
		cold, err := b.computeEdges(b.binary, "", g, start)
		if err != nil {
			return err
		}
		steps, err := b.stepThrough(g, cold.out, events, size)
		if err != nil {
			return err
		}
		last := steps[len(steps)-1]
		if last.Edges != int64(len(final)) {
			return fmt.Errorf("%s: the last generation has %d edges, and the graph %d", g.Name, last.Edges, len(final))
		}
		precision, scoreError, err := g.grade(last.out)
		if err != nil {
			return err
		}
		full := 0
		for _, r := range steps {
			if r.recomputedPercent() == 100 {
				full++
			}
		}
		row("%s | %d | %d | %.1f%% | %.2f | %s | %s | %s", g.Name, len(steps), full, medianBy(steps, (*rebuild).recomputedPercent).recomputedPercent(),
			medianBy(steps, bySeconds).seconds, precision, last.statedPrecision(), scoreError)
	}
	return nil
}

// resend counts the feature topic's records after ten new edges.
func (b *bench) resend() error {
	if err := b.buildRelease(); err != nil {
		return err
	}
	header("after ten new edges", "lists", "resent", "share")
	for _, g := range b.graphs([]string{"gowalla-train"}, "shop") {
		edges, err := b.edges(g)
		if err != nil {
			return err
		}
		for _, build := range []struct{ name, binary string }{{"released", b.released}, {"now", b.binary}} {
			before, after, err := b.publishedAround(build.binary, g, edges, 10)
			if err != nil {
				return err
			}
			row("%s, %s | %d | %d | %.2f%%", g.Name, build.name, before, after-before, 100*float64(after-before)/float64(before))
		}
	}
	return nil
}

// publishedAround returns the feature topic's length before and after the last count edges.
func (b *bench) publishedAround(binary string, g graph, edges []edge, count int) (before, after int64, err error) {
	c, err := embeddedCluster()
	if err != nil {
		return 0, 0, err
	}
	defer c.close()
	cut := len(edges) - count
	cold, err := b.computeEdges(binary, "", g, edges[:cut], c.publishFlags()...)
	if err != nil {
		return 0, 0, err
	}
	before, err = c.published()
	if err != nil {
		return 0, 0, err
	}
	if _, err := b.computeEdges(binary, cold.out, g, edges[cut:], append(c.publishFlags(), "--append")...); err != nil {
		return 0, 0, err
	}
	after, err = c.published()
	return before, after, err
}
