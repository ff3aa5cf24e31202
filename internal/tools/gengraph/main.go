// Gengraph prints a generated graph as CSV.
//
//	go run ./internal/tools/gengraph [-scale F] [-seed N] community|shop > graph.csv
//
// At scale 1, community has 150,495 nodes and 2,227,012 edges. Shop is bipartite,
// with 30,000 users, 40,000 items and 800,000 edges.
package main

import (
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/simrank/simrank/internal/tools/synthetic"
)

func main() {
	scale := flag.Float64("scale", 1, "multiply the nodes and the edges by this `factor`")
	seed := flag.Uint64("seed", 1, "the same `seed` gives the same graph")
	flag.Parse()
	log.SetFlags(0)
	generate := map[string]func(uint64) ([]synthetic.Edge, error){
		"community": synthetic.WikiSize.Times(*scale).Generate,
		"shop":      synthetic.MediumShop.Times(*scale).Generate,
	}[flag.Arg(0)]
	if flag.NArg() != 1 || generate == nil {
		fmt.Fprintln(os.Stderr, "usage: gengraph [-scale F] [-seed N] community|shop")
		flag.PrintDefaults()
		os.Exit(2)
	}
	edges, err := generate(*seed)
	if err != nil {
		log.Fatal(err)
	}
	if err := synthetic.WriteCSV(os.Stdout, edges); err != nil {
		log.Fatal(err)
	}
}
