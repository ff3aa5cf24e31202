package main

import (
	"path/filepath"

	"github.com/simrank/simrank/internal/kafka/broker"
)

// fromKafka runs the nightly job on 99% of a graph, and again after the rest.
func (b *bench) fromKafka() error {
	g := b.large()
	edges, err := b.edges(g)
	if err != nil {
		return err
	}
	cluster, err := broker.Start()
	if err != nil {
		return err
	}
	defer cluster.Close()
	brokers, out := "--brokers="+cluster.Addrs()[0], filepath.Join(b.work, "kafka")
	cut := len(edges) / 100 * 99

	var runs []namedRun
	for _, step := range []struct {
		name  string
		edges []edge
	}{{"99% of the edges, cold", edges[:cut]}, {"the last 1%, warm", edges[cut:]}} {
		wave, err := b.writeEdges(step.edges)
		if err != nil {
			return err
		}
		if _, err := measure(b.binary, "produce", wave, "--comment=none", brokers, "--topic=edges", "--partitions=4"); err != nil {
			return err
		}
		r, err := b.publish(out, g.args("run", "--once", brokers, "--topic=edges")...)
		if err != nil {
			return err
		}
		runs = append(runs, namedRun{step.name, r})
	}
	phaseSeconds("`run --once` on "+g.Name, runs)
	lookup, err := measure(b.binary, "similar", out, edges[0].dst)
	if err != nil {
		return err
	}
	header("on that output", "seconds")
	row("`simrank similar` | %.3f", lookup.seconds)
	return nil
}
