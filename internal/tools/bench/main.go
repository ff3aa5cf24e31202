// Bench measures the simrank binary of this checkout beside its baselines, and
// prints the tables of docs/performance.md. Run it from the top of the checkout,
// on an idle machine.
//
//	go run ./internal/tools/bench [-only SECTION,...] [flags] [DATA]
//
// DATA holds the graphs and reference neighbours of docs/data.md. Without it, each
// section takes generated graphs.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
	"time"
)

// The sections that load a graph into this process come last, as a child's peak
// memory is at least what its parent holds.
var sections = []struct {
	name, title string
	run         func(*bench) error
}{
	{"real", "Beside release " + releasedCommit, (*bench).besideRelease},
	{"precision", "Precision", (*bench).precision},
	{"strict", "A stricter target", (*bench).strict},
	{"ranking", "Damping and popularity", (*bench).ranking},
	{"memory", "Memory limits", (*bench).memoryLimits},
	{"networkx", "Against NetworkX", (*bench).againstNetworkX},
	{"speed", "Against NumPy and SciPy", (*bench).againstNumPy},
	{"shards", "Shards", (*bench).shards},
	{"scaling", "Growth", (*bench).growth},
	{"recall", "Recommendations", (*bench).recall},
	{"baskets", "One item hidden from each later basket", (*bench).baskets},
	{"shops", "Growth of the recommendations", (*bench).recommendGrowth},
	{"change", "After a small change", (*bench).smallChange},
	{"drift", "After many generations", (*bench).drift},
	{"resend", "Lists resent", (*bench).resend},
	{"latency", "From event to feature topic", (*bench).latency},
	{"kafka", "From Kafka", (*bench).fromKafka},
	{"go", "Ingest and kernels", (*bench).goBenchmarks},
}

func main() {
	var names []string
	for _, s := range sections {
		names = append(names, s.name)
	}
	var o options
	only := flag.String("only", strings.Join(names, ","), "the `sections` to run")
	flag.StringVar(&o.graphNames, "graphs", "", "the `graphs` to take in place of each section's own")
	flag.IntVar(&o.rounds, "rounds", 5, "repeat a measurement at most this many `times`")
	flag.StringVar(&o.binary, "binary", "", "a ready `binary` to measure, in place of building this checkout")
	flag.StringVar(&o.released, "released", "", "a ready `binary` of commit "+releasedCommit+", in place of building it from git")
	flag.StringVar(&o.baseline, "baseline", "internal/tools/bench/numpy_baseline.py", "speed: the baseline's `script`")
	flag.StringVar(&o.limits, "limits", "200,300,500", "memory: the limits, in `MiB`")
	flag.IntVar(&o.generations, "generations", 200, "drift: the `number` of generations")
	flag.DurationVar(&o.duration, "duration", 10*time.Minute, "latency: how long to send events")
	flag.Parse()
	log.SetFlags(0)
	o.data = flag.Arg(0)
	chosen := strings.Split(*only, ",")
	unknown := slices.ContainsFunc(chosen, func(name string) bool { return !slices.Contains(names, name) })
	if flag.NArg() > 1 || unknown || o.rounds < 1 || o.generations < 1 || o.duration < time.Second {
		fmt.Fprintln(os.Stderr, "usage: bench [flags] [DATA]")
		flag.PrintDefaults()
		os.Exit(2)
	}
	if err := run(o, chosen); err != nil {
		log.Fatal(err)
	}
}

// run goes on after a section fails, since the others may have taken long to come to.
func run(o options, chosen []string) (failures error) {
	work, err := os.MkdirTemp("", "simrank-bench-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(work) }()
	b, err := newBench(o, work)
	if err != nil {
		return err
	}
	for _, s := range sections {
		if slices.Contains(chosen, s.name) {
			fmt.Printf("\n### %s\n", s.title)
			if err := s.run(b); err != nil {
				fmt.Println("\nThis section failed.")
				failures = errors.Join(failures, fmt.Errorf("%s: %w", s.name, err))
			}
		}
	}
	return failures
}
