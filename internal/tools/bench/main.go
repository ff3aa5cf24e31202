// Bench measures the simrank binary of this checkout beside its baselines, and
// prints the tables of docs/performance.md. Run it from the top of the checkout,
// on an idle machine, after scripts/install-python.sh.
//
//	go run ./internal/tools/bench [-only SECTION,...] DATA
//
// DATA holds the graphs, reference neighbours and tools that the page lists.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
)

var sections = []struct {
	name, title string
	run         func(*bench) error
}{
	// A child's peak memory starts from its parent's, so the broker comes late.
	{"networkx", "Against NetworkX", (*bench).againstNetworkX},
	{"speed", "Against NumPy and SciPy", (*bench).againstNumPy},
	{"shards", "Shards", (*bench).shards},
	{"precision", "Precision", (*bench).precision},
	{"scaling", "Growth", (*bench).growth},
	{"kafka", "From Kafka", (*bench).fromKafka},
	{"go", "Ingest and kernels", (*bench).goBenchmarks},
}

func main() {
	var names []string
	for _, s := range sections {
		names = append(names, s.name)
	}
	only := flag.String("only", strings.Join(names, ","), "the `sections` to run")
	flag.Parse()
	log.SetFlags(0)
	chosen := strings.Split(*only, ",")
	if flag.NArg() != 1 || slices.ContainsFunc(chosen, func(name string) bool { return !slices.Contains(names, name) }) {
		fmt.Fprintln(os.Stderr, "usage: bench [-only SECTION,...] DATA")
		flag.PrintDefaults()
		os.Exit(2)
	}
	if err := run(flag.Arg(0), chosen); err != nil {
		log.Fatal(err)
	}
}

func run(data string, chosen []string) error {
	work, err := os.MkdirTemp("", "simrank-bench-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(work) }()
	b, err := newBench(data, work)
	if err != nil {
		return err
	}
	for _, s := range sections {
		if slices.Contains(chosen, s.name) {
			fmt.Printf("\n### %s\n", s.title)
			if err := s.run(b); err != nil {
				return fmt.Errorf("%s: %w", s.name, err)
			}
		}
	}
	return nil
}

// header starts a Markdown table whose columns, but for the first, hold figures.
func header(columns ...string) {
	fmt.Printf("\n| %s |\n|---|%s\n", strings.Join(columns, " | "), strings.Repeat("--:|", len(columns)-1))
}

func row(format string, values ...any) { fmt.Printf("| "+format+" |\n", values...) }
