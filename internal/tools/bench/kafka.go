package main

import (
	"bytes"
	"os"
	"path/filepath"

	"github.com/simrank/simrank/internal/kafka/broker"
)

// fromKafka runs the nightly job on 99% of wiki-size, and again after the rest.
func (b *bench) fromKafka() error {
	file, err := b.generate(wikiSize)
	if err != nil {
		return err
	}
	edges, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	cluster, err := broker.Start()
	if err != nil {
		return err
	}
	defer cluster.Close()
	brokers, wave, out := "--brokers="+cluster.Addrs()[0], filepath.Join(b.work, "wave.csv"), filepath.Join(b.work, "kafka")
	cut := bytes.LastIndexByte(edges[:len(edges)/100*99], '\n') + 1

	phaseHeader("`run --once` on wiki-size", "iterations")
	for _, step := range []struct {
		name string
		rows []byte
	}{{"99% of the edges, cold", edges[:cut]}, {"the last 1%, warm", edges[cut:]}} {
		if err := os.WriteFile(wave, step.rows, 0o600); err != nil {
			return err
		}
		if _, err := measure(b.binary, "produce", wave, brokers, "--topic=edges", "--partitions=4"); err != nil {
			return err
		}
		r, err := b.publish(out, "run", "--once", brokers, "--topic=edges", undirected)
		if err != nil {
			return err
		}
		row("%s | %s | %d", step.name, phaseCells(r), r.Solver.Iterations)
	}
	lookup, err := measure(b.binary, "similar", out, "77777")
	if err != nil {
		return err
	}
	header("on that output", "seconds")
	row("`simrank similar` | %.3f", lookup.seconds)
	return nil
}
