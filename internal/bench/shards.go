package main

import (
	"slices"
	"strconv"
)

// shards counts each shard's whole process, which also has to load the plan.
func (b *bench) shards() error {
	const count = 8
	file, err := b.generate(wikiSize)
	if err != nil {
		return err
	}
	whole, err := b.publish("", "compute", file, undirected) // anew, since a machine's speed drifts
	if err != nil {
		return err
	}
	staged, err := b.publish("", "compute", file, undirected, "--shards", strconv.Itoa(count))
	if err != nil {
		return err
	}
	var each []float64
	var sum, megabytes float64
	for index := range count {
		shard, err := measure(b.binary, "shard", staged.out, strconv.Itoa(index))
		if err != nil {
			return err
		}
		each, sum, megabytes = append(each, shard.cpuSeconds), sum+shard.cpuSeconds, max(megabytes, shard.megabytes)
	}
	if _, err := measure(b.binary, "commit", staged.out); err != nil {
		return err
	}
	header("wiki-size", "unsharded neighbour phase", "8 shards in all", "ratio", "quickest shard", "slowest shard", "a shard's MB")
	row("CPU seconds | %.1f | %.1f | %.2f | %.2f | %.2f | %.0f",
		whole.Neighbors.CPUSeconds, sum, sum/whole.Neighbors.CPUSeconds, slices.Min(each), slices.Max(each), megabytes)
	return nil
}
