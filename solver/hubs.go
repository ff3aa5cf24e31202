package solver

import (
	"context"
	"slices"

	"github.com/simrank/simrank/solver/internal/local"
	"github.com/simrank/simrank/solver/internal/parallel"
	"github.com/simrank/simrank/solver/internal/sweep"
	"github.com/simrank/simrank/solver/internal/topk"
)

const (
	// Sweeps for so many hubs, for each edge of a sample, take about a fifth as long as the queries, on a graph of any size.
	hubsPerSampled = 4
	// A query scores a node exactly, and cheaply, if it has fewer in-edges than this.
	leastHubDegree = 32
	// Their lists may take this part of the room.
	hubsShare = 0.125
)

// hubs lists the nodes that sweeps score for a local tuning. Popularity puts the busiest nodes in many lists, often
// without a common in-neighbour, and a query would find them badly and score them dearly.
func (p *Plan) hubs(t Tuning) (hubs []int32) {
	w, span, most := p.series.W, p.settings.Span, hubsPerSampled*t.Walkers
	bytes := 8 * float64(span.Len()) * float64(min(p.rule.K, most))
	if p.settings.Popularity == 0 || t.Method != methodLocal || t.Depth < local.ExactSteps || bytes > hubsShare*float64(p.room()) {
		return nil
	}
	for end := span.Hi; end > span.Lo; { // each side is in the order of its degrees
		side := w.SideOf(int32(end - 1))
		for v := int32(end - 1); int(v) >= max(side.Lo, end-most) && w.In.Len(v) >= leastHubDegree; v-- {
			if p.rule.Lead[v] == v && p.rule.Boost[v] > 0 {
				hubs = append(hubs, v)
			}
		}
		end = side.Lo
	}
	slices.Reverse(hubs)
	return hubs
}

// listHubs returns nil for no hubs.
func (p *Plan) listHubs(ctx context.Context, hubs []int32) (*topk.Hubs, error) {
	if len(hubs) == 0 {
		return nil, nil
	}
	m := sweep.Method{Series: &p.series, Depth: p.closedDepth(), Closed: true, Rounded: p.rounds()}
	_, room := p.sweepRoom(m.Depth)
	room.Workers = parallel.Workers(p.workers)
	return sweep.New(m, &p.rule, room).ListHubs(ctx, hubs, p.settings.Span)
}
