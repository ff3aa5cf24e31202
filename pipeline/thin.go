package pipeline

import (
	"context"
	"math"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

const (
	// thinEdges defines the thin dst nodes: the least connected, which together have this share of the edges.
	thinEdges = 0.1
	// thinEntries is the share of the entries that they must fill for a hint.
	thinEntries = 0.25
	// thinLeastEdges is the size below which a graph is too small to tune.
	thinLeastEdges = 1000
)

// thinWatch notices when the lists of a bipartite graph's dst nodes fill with
// thinly connected ones, as plain SimRank's do. A nil one does nothing.
type thinWatch struct {
	degrees    []int32 // of dst nodes, and 0 for the others
	items      int     // the dst nodes
	thinDegree int32   // the greatest of a thin node
	thin, all  float64 // entries, each weighted by the degree of its list's node, as a visitor would meet them
}

// newThinWatch returns nil unless the hint could apply. It looks only at a process's
// first generation, which is enough for a hint.
func (b *builder) newThinWatch(s *schema.Snapshot) *thinWatch {
	c := s.Manifest.Config
	if c.Graph != setting.Bipartite || c.Side == setting.SideSrc || c.TopK == 0 || len(s.Edges.Dst) < thinLeastEdges || b.outcome == Published {
		return nil
	}
	w := &thinWatch{degrees: make([]int32, len(s.Nodes.Names))}
	for _, dst := range s.Edges.Dst {
		w.degrees[dst]++
	}
	edgesAt := map[int32]int{}
	for _, degree := range w.degrees {
		edgesAt[degree] += int(degree)
		w.items += min(int(degree), 1)
	}
	for room := int(thinEdges * float64(len(s.Edges.Dst))); edgesAt[w.thinDegree+1] <= room; w.thinDegree++ {
		room -= edgesAt[w.thinDegree+1]
	}
	return w
}

func (w *thinWatch) see(lists schema.Lists) {
	for i := 0; w != nil && i+1 < len(lists.Start); i++ {
		weight := float64(w.degrees[int(lists.First)+i])
		for _, neighbor := range lists.Neighbors[lists.Start[i]:lists.Start[i+1]] {
			w.all += weight
			if w.degrees[neighbor] <= w.thinDegree {
				w.thin += weight
			}
		}
	}
}

// sample sees a few runs of the lists that shards will write.
func (w *thinWatch) sample(ctx context.Context, plan *solver.Plan) error {
	const runs, listsPerRun = 8, 64 // little beside the pilot, and enough for a hint
	if w == nil {
		return nil
	}
	parts := max(runs, w.items/listsPerRun)
	for run := range runs {
		for lists, err := range plan.Lists(ctx, (2*run+1)*parts/(2*runs), parts) {
			if err != nil {
				return err
			}
			w.see(schema.Lists(lists))
		}
	}
	return nil
}

func (w *thinWatch) hint(log *reporter) {
	if w != nil && w.thin > thinEntries*w.all {
		log.Warn("the neighbour lists are filled with thinly connected nodes, which make poor recommendations: "+
			"`simrank tune` finds the settings that mend it",
			"share_of_entries", math.Round(100*w.thin/w.all)/100, "with_edges_at_most", w.thinDegree)
	}
}
