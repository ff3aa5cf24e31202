// Papertable repeats the experiments of Oseledets and Ovchinnikov's paper. It prints
// their table of DIMACS10 graphs with our figures beside theirs, and fails unless the
// default sketch beats them in both columns of every row. With -plots it also draws
// the error against the rank and against the decay.
//
//	go run ./internal/tools/papertable [-plots OUT] [-max-nodes N] DIR
//
// DIR holds chesapeake.mtx and the other graphs, from the SuiteSparse collection.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
)

func main() {
	plots := flag.String("plots", "", "write the plots to this `folder`")
	maxNodes := flag.Int("max-nodes", math.MaxInt32, "leave larger graphs out of the table")
	flag.Usage = func() {
		fmt.Fprintln(os.Stderr, "usage: papertable [flags] DIR, where DIR holds the paper's eight DIMACS10 graphs as .mtx files")
		flag.PrintDefaults()
	}
	flag.Parse()
	if flag.NArg() != 1 {
		flag.Usage()
		os.Exit(2)
	}
	log.SetFlags(0)
	ctx := context.Background()
	if *plots != "" {
		if err := writePlots(ctx, flag.Arg(0), *plots); err != nil {
			log.Fatal(err)
		}
	}
	if err := printTable(ctx, os.Stdout, flag.Arg(0), *maxNodes); err != nil {
		log.Fatal(err)
	}
}
