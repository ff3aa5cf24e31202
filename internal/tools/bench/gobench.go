package main

import (
	"fmt"
	"strconv"
	"strings"
)

// goBenchmarks repeats, as tables, the packages' benchmarks that carry their own baseline.
func (b *bench) goBenchmarks() error {
	ingest, err := goBenchmark("./pipeline", "Ingest", "5x")
	if err != nil {
		return err
	}
	header("JSON from fetch to live edges", "simrank", "Reader, encoding/json and a map", "ratio")
	for _, r := range ingest {
		row("events a second | %.0f | %.0f | %.1f", r.figures["events/s"], r.figures["baseline-events/s"], r.figures["speedup"])
	}

	churn, err := goBenchmark("./pipeline/internal/edgeset", "Churn", "1x")
	if err != nil {
		return err
	}
	header("100,000 live edges, whose nodes leave by", "MiB after 2 million", "after 10 million", "ratio")
	for _, r := range churn {
		row("%s | %.0f | %.0f | %.2f", r.name, r.figures["MiB-by-2M"], r.figures["MiB-by-10M"], r.figures["growth"])
	}

	kernels, err := goBenchmark("./solver/internal/kernel", "Limits", "20x")
	if err != nil {
		return err
	}
	header("kernel, on one core", "unit", "rate", "limit", "share")
	for _, r := range kernels {
		for _, unit := range []string{"GFLOP/s", "GB/s"} {
			if rate, found := r.figures[unit]; found {
				row("%s | %s | %.0f | %.0f | %.0f%%", r.name, unit, rate, r.figures["limit-"+unit], r.figures["%-of-limit"])
			}
		}
	}
	return nil
}

type goResult struct {
	name    string // of the sub-benchmark
	figures map[string]float64
}

func goBenchmark(pkg, name, rounds string) ([]goResult, error) {
	run, err := measure("go", "test", pkg, "-run=^$", "-bench=^Benchmark"+name+"$", "-benchtime="+rounds)
	if err != nil {
		return nil, err
	}
	var results []goResult
	for line := range strings.Lines(string(run.stdout)) {
		rest, isResult := strings.CutPrefix(line, "Benchmark"+name)
		if !isResult {
			continue
		}
		fields := strings.Fields("/" + rest)
		r := goResult{figures: map[string]float64{}}
		r.name, _, _ = strings.Cut(strings.TrimLeft(fields[0], "/"), "-") // before the core count
		for i := 2; i+1 < len(fields); i += 2 {
			r.figures[fields[i+1]], err = strconv.ParseFloat(fields[i], 64)
			if err != nil {
				return nil, fmt.Errorf("%s printed %q: %w", name, line, err)
			}
		}
		results = append(results, r)
	}
	return results, nil
}
