package main

import (
	"cmp"
	"slices"
	"strconv"
)

const shardCount = 8

// shards counts each shard's whole process, which also has to load the plan.
func (b *bench) shards() error {
	g := b.large()
	file, err := b.file(g)
	if err != nil {
		return err
	}
	staged, err := b.publish("", g.args("compute", file, "--shards", strconv.Itoa(shardCount))...)
	if err != nil {
		return err
	}
	var runs [shardCount][]usage
	err = b.alternate(func() (r round, err error) {
		whole, err := b.publish("", g.args("compute", file)...)
		if err != nil {
			return r, err
		}
		for index := range runs {
			shard, err := measure(b.binary, "shard", staged.out, strconv.Itoa(index))
			if err != nil {
				return r, err
			}
			runs[index], r.a = append(runs[index], shard), r.a+shard.cpuSeconds
		}
		return round{r.a, whole.Neighbors.CPUSeconds}, nil
	}, "CPU seconds on "+g.Name, "8 shards in all", "the unsharded neighbour phase")
	if err != nil {
		return err
	}
	commit, err := measure(b.binary, "commit", staged.out)
	if err != nil {
		return err
	}

	var each []usage
	for _, repeats := range runs {
		each = append(each, medianBy(repeats, func(u usage) float64 { return u.cpuSeconds }))
	}
	header("step", "seconds", "CPU seconds", "MB")
	step := func(name string, u usage) { row("%s | %.2f | %.2f | %.0f", name, u.seconds, u.cpuSeconds, u.megabytes) }
	byCPU := func(a, b usage) int { return cmp.Compare(a.cpuSeconds, b.cpuSeconds) }
	step("staging", staged.usage)
	step("the quickest shard", slices.MinFunc(each, byCPU))
	step("the slowest shard", slices.MaxFunc(each, byCPU))
	step("`commit`", commit)
	return nil
}
