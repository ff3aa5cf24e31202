package solver_test

import (
	"context"
	"fmt"
	"log"

	"github.com/simrank/simrank/solver"
)

// The nodes of Jeh and Widom's example, which the paper repeats.
const (
	university = iota
	profA
	studentA
	profB
	studentB
)

func universityEdges() solver.Edges {
	return solver.Edges{
		Src: []int32{university, university, profA, studentA, profB, studentB},
		Dst: []int32{profA, profB, studentA, university, studentB, profB},
	}
}

func ExampleExact() {
	g, err := solver.NewGraph(5, universityEdges())
	if err != nil {
		log.Fatal(err)
	}
	s, err := solver.Exact(context.Background(), g, 0.8, 1e-6)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("professors %.4f, students %.4f\n", s[profA][profB], s[studentA][studentB])
	// Output: professors 0.4136, students 0.3308
}

func ExampleSolve() {
	g, err := solver.NewGraph(5, universityEdges())
	if err != nil {
		log.Fatal(err)
	}
	result, err := solver.Solve(context.Background(), g, solver.Options{
		Decay: 0.8, Rank: 64, Oversample: 10, Iterations: 100, Tolerance: 1e-5,
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("rank", len(result.D), "converged", result.Converged)
	fmt.Printf("from the factors %.3f\n", result.Score(profA, profB))
	fmt.Printf("with one more step %.3f\n", result.OneStepScore(g, 0.8, profA, profB))
	// Output:
	// rank 5 converged true
	// from the factors 0.414
	// with one more step 0.414
}

// After the graph changes, the last factors start the next solve.
func ExampleSolve_warmStart() {
	opts := solver.Options{Decay: 0.8, Rank: 64, Oversample: 10, Iterations: 100, Tolerance: 1e-5}
	solve := func(nodes int, edges solver.Edges) *solver.Result {
		g, err := solver.NewGraph(nodes, edges)
		if err != nil {
			log.Fatal(err)
		}
		result, err := solver.Solve(context.Background(), g, opts)
		if err != nil {
			log.Fatal(err)
		}
		return result
	}
	edges := universityEdges()
	cold := solve(5, edges)

	const studentC = 5
	edges.Src, edges.Dst = append(edges.Src, profA), append(edges.Dst, studentC)
	newRow := make([]float32, len(cold.D))
	opts.Warm = &solver.Factors{U: append(cold.U, newRow...), D: cold.D}
	warm := solve(6, edges)

	fmt.Printf("%.3f, in fewer iterations: %v\n", warm.Score(studentA, studentC), warm.Iterations < cold.Iterations)
	// Output: 0.800, in fewer iterations: true
}
