package solver_test

import (
	"context"
	"fmt"
	"log"

	"github.com/simrank/simrank/solver"
)

func ExampleNewPlan() {
	names := []string{"alice", "bob", "kettle", "teapot", "mug"}
	graph, err := solver.NewGraph(len(names), solver.Edges{Src: []int32{0, 0, 1, 1, 1}, Dst: []int32{2, 3, 2, 3, 4}})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	solved, err := solver.Solve(ctx, graph, solver.Options{Decay: 0.6, Rank: 2, Iterations: 10})
	if err != nil {
		log.Fatal(err)
	}
	plan, err := solver.NewPlan(ctx, graph, solved.Factors, solver.NeighborOptions{Decay: 0.6, TopK: 1, Precision: 0.99, Evidence: true})
	if err != nil {
		log.Fatal(err)
	}
	for lists, err := range plan.Lists(ctx, 0, 1) {
		if err != nil {
			log.Fatal(err)
		}
		for i := range len(lists.Start) - 1 {
			for k := lists.Start[i]; k < lists.Start[i+1]; k++ {
				fmt.Printf("%s: %s %.3f\n", names[int(lists.First)+i], names[lists.Neighbors[k]], lists.Scores[k])
			}
		}
	}
	quality, err := plan.Audit(ctx)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("precision", quality.Precision)
	// Output:
	// kettle: teapot 0.225
	// teapot: kettle 0.225
	// mug: kettle 0.150
	// precision 1
}
