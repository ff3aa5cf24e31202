package tune

import (
	"cmp"
	"context"
	"slices"

	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
)

// rowNumbers gives events their place in the input for a time, until one has a time of its own.
type rowNumbers struct {
	pipeline.Source
	rows  int64
	timed bool
}

func (r *rowNumbers) Next(ctx context.Context) (schema.Batch, error) {
	batch, err := r.Source.Next(ctx)
	if err != nil || r.timed || batch.Events == nil {
		return batch, err
	}
	events := schema.NewEventBuilder()
	for e := range batch.All {
		r.rows++
		r.timed = r.timed || e.Time != schema.NoTime
		if !r.timed {
			e.Time = r.rows
		}
		events.Append(e)
	}
	batch.Events = events.Finish()
	return batch, nil
}

// inOrder returns the edges from lo to hi, by rising time.
func inOrder(lo, hi int, times []int64) []int {
	edges := make([]int, hi-lo)
	for i := range edges {
		edges[i] = lo + i
	}
	slices.SortFunc(edges, func(a, b int) int { return cmp.Compare(times[a], times[b]) })
	return edges
}

// sortedByItem reports whether the order of a user's rows may come from sorting the items, by
// whatever key, and so say nothing of time. Then the item alone explains over half of the
// variance of a row's place among its user's. The edges are sorted.
func sortedByItem(nodes int, e schema.Edges, rows []int64) bool {
	const fewest = 5 // edges of a user, below which even a sorted place varies much
	type moments struct{ count, sum, squares float64 }
	items := make([]moments, nodes)
	for lo := 0; lo < len(e.Src); {
		hi, _ := slices.BinarySearch(e.Src, e.Src[lo]+1)
		if hi-lo >= fewest {
			for at, i := range inOrder(lo, hi, rows) {
				place, m := (float64(at)+0.5)/float64(hi-lo)-0.5, &items[e.Dst[i]]
				m.count, m.sum, m.squares = m.count+1, m.sum+place, m.squares+place*place
			}
		}
		lo = hi
	}
	var explained, total float64
	for _, m := range items {
		if m.count > 1 {
			explained, total = explained+(m.sum*m.sum-m.squares)/(m.count-1), total+m.squares
		}
	}
	return explained >= total/2
}
