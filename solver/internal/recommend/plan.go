package recommend

import (
	"context"
	"iter"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
	"github.com/simrank/simrank/solver/internal/parallel"
)

// Options configures NewPlan.
type Options struct {
	Settings
	Seed     uint64
	Workers  int
	Previous *Previous
	// PreviousCount is the length of the previous lists.
	PreviousCount int
	// Full recomputes every list, as a change of the settings needs. Cold also
	// ignores the previous factors.
	Full, Cold bool
}

// Report says what a plan does.
type Report struct {
	Users, Recomputed int
	Rank              int
	WarmStart, Fitted bool
	Grade
}

// Plan is a model, the lists that are due, and the others as they were.
type Plan struct {
	*model
	workers int
	state   *state
	due     []bool
	carried Lists
	Report  Report
}

// NewPlan fits the factors if they need it, and decides which lists to compute.
func NewPlan(ctx context.Context, g *Graph, o Options) (*Plan, error) {
	nodes := g.edges.Nodes
	p := &Plan{workers: o.Workers, state: &state{}, due: make([]bool, nodes), Report: Report{Users: g.users, Rank: columns(o.Rank, g.users, g.items())}}
	var c change
	if before := o.Previous; before != nil {
		c = compare(before, &g.edges)
		p.Report.Grade = before.grade(&g.edges, c.arrived, o.PreviousCount)
		// Without a usable state, nothing is lost but time.
		if stored, err := decodeState(before.State, before.Edges.Nodes); err == nil && !o.Cold {
			p.state = stored.renumbered(before.Now, nodes)
			p.state.header.SinceFit += float32(c.share)
			p.Report.WarmStart = len(stored.values) == kernel.Width(p.Report.Rank)
		}
	}
	full := o.Full || !p.Report.WarmStart || c.share > largeChange
	p.state.coded, p.state.nodes = p.state.byItem(g), g.node
	if full || p.state.header.SinceFit > refitAfter {
		f, err := fit(ctx, g, p.state.expanded(), o)
		if err != nil {
			return nil, err
		}
		p.state.coded, err = f.coded(ctx, g.items(), o.Workers)
		if err != nil {
			return nil, err
		}
		p.state.header.SinceFit, p.Report.Fitted = 0, true
	}
	p.model = newModel(newNear(g, o.Settings), p.state.coded, o.Settings)
	if full {
		p.state.staleness = make([]float32, nodes)
		for node := range int32(nodes) {
			p.due[node] = g.isUser(node)
		}
	} else {
		p.carry(o.Previous, &c)
	}
	for _, due := range p.due {
		if due {
			p.Report.Recomputed++
		}
	}
	return p, nil
}

// Restore returns a plan that scores as the one whose state this is. No list is due.
func Restore(g *Graph, s Settings, data []byte, workers int) (*Plan, error) {
	stored, err := decodeState(data, g.edges.Nodes)
	if err != nil {
		return nil, err
	}
	return &Plan{model: newModel(newNear(g, s), stored.byItem(g), s), workers: workers, state: stored, due: make([]bool, g.edges.Nodes)}, nil
}

// State is what the next plan takes as Previous.State.
func (p *Plan) State() ([]byte, error) { return p.state.encode() }

// nodesPerTask makes a task long beside the cost of handing it over.
const nodesPerTask = 256

// Lists streams, in node order, the lists of one of so many shards of about equal work.
func (p *Plan) Lists(ctx context.Context, shard, shards int) iter.Seq2[Lists, error] {
	return stream(ctx, p.workers, p.shardStart(shard, shards), p.shardStart(shard+1, shards), p.newScorer, func(s *scorer, node int32, lists *Lists) {
		if p.due[node] {
			p.appendList(lists, s.list(p.has.Row(node)))
		} else if p.carried.Start != nil {
			items, scores := p.carried.of(node)
			lists.Neighbors, lists.Scores = append(lists.Neighbors, items...), append(lists.Scores, scores...)
		}
	})
}

func (p *Plan) shardStart(shard, shards int) int32 {
	const fixedCost = 16 // of a list, as the number of a user's items that cost as much
	before := make([]int64, len(p.due)+1)
	for node, due := range p.due {
		before[node+1] = before[node] + 1
		if due {
			before[node+1] += int64(fixedCost + p.has.Len(int32(node)))
		}
	}
	node, _ := slices.BinarySearch(before, before[len(p.due)]*int64(shard)/int64(shards))
	return int32(node)
}

func (g *Graph) appendList(lists *Lists, entries []entry) {
	for _, e := range entries {
		lists.Neighbors, lists.Scores = append(lists.Neighbors, g.node[e.item()]), append(lists.Scores, e.score())
	}
}

// stream yields, a run at a time, what list appends for each number from lo to hi.
// Each worker has memory of its own, from newMemory.
func stream[M any](ctx context.Context, workers int, lo, hi int32, newMemory func() *M, list func(*M, int32, *Lists)) iter.Seq2[Lists, error] {
	return func(yield func(Lists, error) bool) {
		memory, tasks := make([]*M, parallel.Workers(workers)), (int(hi-lo)+nodesPerTask-1)/nodesPerTask
		for lists, err := range parallel.Ordered(ctx, workers, tasks, func(_ context.Context, worker, task int, lists *Lists) error {
			if memory[worker] == nil {
				memory[worker] = newMemory()
			}
			size := len(lists.Scores) // of an earlier task, and so a good guess
			*lists = Lists{lo + int32(task*nodesPerTask), make([]int32, 1, nodesPerTask+1), make([]int32, 0, size), make([]float32, 0, size)}
			for i := range min(nodesPerTask, hi-lists.First) {
				list(memory[worker], lists.First+i, lists)
				lists.Start = append(lists.Start, int32(len(lists.Scores)))
			}
			return nil
		}) {
			if err != nil {
				yield(Lists{}, err)
				return
			}
			if !yield(*lists, nil) {
				return
			}
		}
	}
}

// Reasons returns, for each of the given items' nodes, what each of the user's own items adds to its score.
func (p *Plan) Reasons(user int32, nodes []int32) [][]Reason {
	s := p.newScorer()
	s.list(p.has.Row(user))
	reasons := make([][]Reason, len(nodes))
	for i, node := range nodes {
		if item := p.item[node]; item != absent {
			reasons[i] = s.reasons(item)
		}
	}
	return reasons
}

// Memory estimates the peak bytes of a graph, a plan and its lists, with a previous generation's.
func Memory(users, items int, edges int64, s Settings, workers int) int64 {
	const (
		perEdge   = 2*8 + 12 + 16 // R and its transpose; their scaled values; the previous edges
		perNode   = 64            // starts, degrees, scales, staleness and renumbering
		perItem   = 96            // a near row's headers
		perWorker = 2 << 20       // a tally, and its terms
	)
	nodes, width := int64(users+items), int64(kernel.Width(columns(s.Rank, users, items)))
	factors := int64(items) * width * 3 // V's codes in the old state, the new one and its encoding
	fitting := 4*panel*nodes + 4*width*(int64(items)+width*(bands+8)+blockRows*int64(parallel.Workers(workers)))
	nearRows := 8 * min(int64(items)*int64(min(items, max(nearWidth, s.Count))), edges*mostShared)
	nearRows += nearRows / 8                                   // their last rooms, and the rooms' alignment
	lists := 2 * 8 * int64(users) * int64(min(items, s.Count)) // the previous or the new ones, and those carried over
	return perEdge*edges + perNode*nodes + perItem*int64(items) + perWorker*int64(parallel.Workers(workers)) + factors + lists + max(fitting, nearRows)
}
