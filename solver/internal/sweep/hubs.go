package sweep

import (
	"context"
	"slices"

	"github.com/simrank/simrank/solver/internal/series"
	"github.com/simrank/simrank/solver/internal/sparse"
	"github.com/simrank/simrank/solver/internal/topk"
)

// ListHubs finds, for each node in span, the best of some hubs for its list. Scores
// are symmetric, so one lane scores a hub for all of them. The hubs are leads, in rising order.
func (s *Sweeper) ListHubs(ctx context.Context, hubs []int32, span sparse.Span) (*topk.Hubs, error) {
	table, floors := topk.NewHubs(hubs, span, s.rule.K), slices.Repeat([]float32{s.rule.MinScore}, s.W.Nodes())
	hubs = slices.Clone(hubs)
	slices.Reverse(hubs) // the likely winners go first, and raise the floors at once
	for ; len(hubs) > 0; hubs = hubs[len(s.sources):] {
		if err := s.Sweep(ctx, hubs[:Together(s.W, hubs)]); err != nil {
			return nil, err
		}
		err := series.Rows(ctx, s.room.Workers, s.side, func(worker, lo, hi int) {
			s.eachTaker(lo, hi, &s.pieces[worker], floors, 1/topk.Tie, func(lane int, u int32, score float32) {
				if hub := s.sources[lane]; s.rule.Candidate(u, hub) {
					floors[u] = max(floors[u], table.Offer(u, hub, score*s.rule.Boost[hub]))
				}
			})
		})
		if err != nil {
			return nil, err
		}
	}
	return table, nil
}
