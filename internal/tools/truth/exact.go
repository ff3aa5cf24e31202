package truth

import (
	"context"
	"slices"
	"strconv"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/internal/tools/synthetic"
	"github.com/simrank/simrank/solver"
)

// The reference files' rules.
const (
	decay      = 0.6
	leastScore = 1e-6
	tie        = 0.999 // of the tenth best score
)

// Exact computes the reference of every node of a small graph, or of every dst node
// of a bipartite one. The dense iteration shares only W with the published lists.
func Exact(ctx context.Context, kind string, edges []synthetic.Edge) (Reference, error) {
	var sources, targets int32
	for _, e := range edges {
		sources, targets = max(sources, e.Src+1), max(targets, e.Dst+1)
	}
	firstTarget := int32(0)
	if kind == setting.Bipartite {
		firstTarget = sources
	}
	numbered := solver.Edges{Undirected: kind != setting.Directed}
	for _, e := range edges {
		numbered.Src, numbered.Dst = append(numbered.Src, e.Src), append(numbered.Dst, firstTarget+e.Dst)
	}
	g, err := solver.NewGraph(int(max(sources, firstTarget+targets)), numbered)
	if err != nil {
		return nil, err
	}
	scores, err := solver.Exact(ctx, g, decay, leastScore/10)
	if err != nil {
		return nil, err
	}
	reference := Reference{}
	for node, row := range scores[firstTarget:] {
		row = row[firstTarget:]
		row[node] = 0
		tenthBest := slices.Sorted(slices.Values(row))[max(0, len(row)-places)]
		right := map[string]float64{}
		for neighbor, score := range row {
			if score > leastScore && score >= tie*tenthBest {
				right[strconv.Itoa(neighbor)] = score
			}
		}
		reference[strconv.Itoa(node)] = right
	}
	return reference, nil
}
