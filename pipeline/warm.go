package pipeline

import (
	"slices"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/solver"
)

const (
	// smallChange is the share of the edges' ends below which one iteration may be enough.
	smallChange = 0.005
	// thoroughEvery is the most generations that pass without a solve that looks for new eigenvectors.
	thoroughEvery = 16
)

// warmStart is a generation's factors, with the nodes that their rows belong to.
type warmStart struct {
	nodes   schema.Nodes
	degrees []int32
	factors schema.Factors
}

func newWarmStart(s *schema.Snapshot) *warmStart {
	degrees := make([]int32, len(s.Nodes.Names))
	for i, src := range s.Edges.Src {
		degrees[src]++
		degrees[s.Edges.Dst[i]]++
	}
	return &warmStart{s.Nodes, degrees, s.Factors}
}

// carryOver makes opts start from w, on the nodes of next with the same name and side, if there are any.
func (w *warmStart) carryOver(opts *solver.Options, next *warmStart, c schema.Config) {
	if w == nil || len(w.factors.D) == 0 {
		return
	}
	rows := slices.Repeat([]int32{-1}, len(next.degrees))
	var before, after, kept int64
	rulesOf(c).Match(w.nodes, next.nodes, func(from, to int) {
		rows[to] = int32(from)
		kept += int64(min(w.degrees[from], next.degrees[to]))
	})
	for _, degree := range w.degrees {
		before += int64(degree)
	}
	for _, degree := range next.degrees {
		after += int64(degree)
	}
	if kept > 0 {
		opts.Warm, opts.WarmRows = (*solver.Factors)(&w.factors), rows
		opts.SmallChange = float64(before+after-2*kept) <= smallChange*float64(before)
	}
}

// warmBytes is the memory that a warm start of so many nodes takes.
func (b *builder) warmBytes(nodes int64) int64 {
	if b.warm == nil {
		return 0
	}
	return 4 * (int64(len(b.warm.factors.U)+len(b.warm.degrees)) + 2*nodes)
}
