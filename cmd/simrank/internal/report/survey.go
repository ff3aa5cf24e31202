package report

import (
	"context"
	"math/bits"
	"slices"
	"sort"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
)

const sampleCount, sampleRows = 8, 5

// scoreBounds divides scores, which spread over orders of magnitude, into bands.
var scoreBounds = [...]float32{0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5}

// survey is what one pass over the graph and the neighbour table finds.
type survey struct {
	degrees     []float64 // nodes by the bit length of their in-degree
	best, other [len(scoreBounds) + 1]float64
	listed      int
	samples     []sample
}

type sample struct {
	Node, Side string
	Degree     int
	Rows       []sampleRow
}

type sampleRow struct {
	Neighbor string
	Score    float64
	Percent  float64 // of the list's best score
}

func takeSurvey(ctx context.Context, g *tables.Generation) (*survey, error) {
	nodes, edges, err := g.Graph(ctx)
	if err != nil {
		return nil, err
	}
	degrees := inDegrees(len(nodes.Names), edges, g.Manifest.Config.Graph == setting.Directed)
	s := &survey{}
	for _, degree := range degrees {
		band := bits.Len(uint(degree))
		s.degrees = append(s.degrees, make([]float64, max(0, band+1-len(s.degrees)))...)
		s.degrees[band]++
	}
	var listed []int
	node := 0
	for list, err := range g.Lists(ctx) {
		if err != nil {
			return nil, err
		}
		s.countScores(list.Scores)
		// The lists come in the order of the nodes.
		for ; node < len(degrees); node++ {
			if nodes.Names[node] == list.Node && sideOf(nodes, node) == list.Side {
				listed = append(listed, node)
				break
			}
		}
	}
	s.listed = len(listed)
	for _, node := range spread(listed, degrees) {
		if err := s.addSample(ctx, g, sample{Node: nodes.Names[node], Side: sideOf(nodes, node), Degree: degrees[node]}); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func sideOf(nodes schema.Nodes, node int) string {
	if nodes.Sides == nil {
		return ""
	}
	return nodes.Sides[node].String()
}

func inDegrees(nodes int, edges schema.Edges, directed bool) []int {
	degrees := make([]int, nodes)
	for i, dst := range edges.Dst {
		degrees[dst]++
		if src := edges.Src[i]; !directed && src != dst {
			degrees[src]++
		}
	}
	return degrees
}

func (s *survey) countScores(scores []float32) {
	counts := &s.best
	for _, score := range scores {
		counts[sort.Search(len(scoreBounds), func(i int) bool { return score < scoreBounds[i] })]++
		counts = &s.other
	}
}

// spread picks nodes from the best connected to the least, more of them near
// the top, since those are the ones that a reader will recognise.
func spread(nodes, degrees []int) []int {
	slices.SortStableFunc(nodes, func(a, b int) int { return degrees[b] - degrees[a] })
	var picked []int
	const last = sampleCount - 1
	for i := range min(sampleCount, len(nodes)) {
		picked = append(picked, nodes[max(i, (len(nodes)-1)*i*i*i/(last*last*last))])
	}
	return picked
}

func (s *survey) addSample(ctx context.Context, g *tables.Generation, picked sample) error {
	lists, err := g.Lookup(ctx, picked.Node)
	for _, list := range lists {
		if list.Side != picked.Side {
			continue
		}
		for i, score := range list.Scores[:min(sampleRows, len(list.Scores))] {
			picked.Rows = append(picked.Rows, sampleRow{list.Neighbors[i], float64(score), float64(100 * score / list.Scores[0])})
		}
		s.samples = append(s.samples, picked)
	}
	return err
}
