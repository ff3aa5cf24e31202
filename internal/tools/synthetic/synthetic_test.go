package synthetic

import (
	"slices"
	"testing"
)

func TestGraphsAreRepeatableDistinctAndSkewed(t *testing.T) {
	const nodes, count = 5000, 40_000
	for name, generate := range map[string]func(uint64) ([]Edge, error){
		"community": Community{nodes, count}.Generate,
		"shop":      Shop{nodes, nodes, count}.Generate,
	} {
		edges, err := generate(1)
		if err != nil {
			t.Fatal(err)
		}
		again, _ := generate(1)
		other, _ := generate(2)
		if !slices.Equal(edges, again) || slices.Equal(edges, other) {
			t.Errorf("%s: the edges do not follow the seed", name)
		}
		seen, degrees := map[Edge]bool{}, make([]int, nodes)
		for _, e := range edges {
			seen[e] = true
			degrees[e.Dst]++
			if name == "community" && seen[Edge{e.Dst, e.Src}] {
				t.Fatalf("%v is a loop, or goes both ways", e)
			}
		}
		if len(seen) != count {
			t.Errorf("%s: %d distinct edges, want %d", name, len(seen), count)
		}
		slices.Sort(degrees)
		if median, top := degrees[nodes/2], degrees[nodes-1]; top < 20*median {
			t.Errorf("%s: the largest degree is %d and the median %d", name, top, median)
		}
	}
}

func TestImpossibleGraphsAreRefused(t *testing.T) {
	for _, generate := range []func(uint64) ([]Edge, error){
		Community{10, 46}.Generate, Community{0, 1}.Generate, Shop{3, 3, 10}.Generate, Shop{0, 3, 1}.Generate,
	} {
		if edges, err := generate(1); err == nil {
			t.Errorf("got %d edges", len(edges))
		}
	}
}
