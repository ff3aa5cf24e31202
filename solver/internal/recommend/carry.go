package recommend

import (
	"math"
	"slices"
)

const (
	// largeChange is the share of the edges beyond which few lists could be carried over.
	largeChange = 0.05
	// mostStaleness is the drift, added up over generations, at which a list is recomputed.
	mostStaleness = 0.05
	// turnover is the share of the lists refreshed in turn, for each share of the edges
	// that changes. So all are refreshed by the time the changes add up to a large one.
	turnover = 1 / largeChange
	// leastTurnover brings a quiet stream's lists up to date too.
	leastTurnover = 1.0 / 512
	// refitAfter is the share of the edges that may change before the factors are fitted again.
	refitAfter = 0.01
)

// carry decides which lists are due, and takes the others over. It ages p.state's staleness.
func (p *Plan) carry(before *Previous, c *change) {
	g, staleness := p.Graph, p.state.staleness
	was, drift := before.inverse(g.edges.Nodes), c.drift(g)
	var waiting []entry
	for node := range int32(g.edges.Nodes) {
		if !g.isUser(node) {
			continue
		}
		staleness[node] += drift[node] + float32(c.share)
		p.due[node] = c.edges[node] > 0 || staleness[node] >= mostStaleness || !p.stillWhole(before, was[node], node)
		if !p.due[node] && staleness[node] > 0 {
			waiting = append(waiting, newEntry(node, staleness[node]))
		}
	}
	for _, e := range keepBest(waiting, int(math.Ceil(float64(g.users)*max(leastTurnover, turnover*c.share)))) {
		p.due[e.item()] = true
	}
	size := len(before.Lists.Scores)
	p.carried = Lists{Start: make([]int32, 1, g.edges.Nodes+1), Neighbors: make([]int32, 0, size), Scores: make([]float32, 0, size)}
	for node, due := range p.due {
		if due {
			staleness[node] = 0
		} else if g.isUser(int32(node)) {
			items, scores := before.Lists.of(was[node])
			for _, item := range items {
				p.carried.Neighbors = append(p.carried.Neighbors, before.Now[item])
			}
			p.carried.Scores = append(p.carried.Scores, scores...)
		}
		p.carried.Start = append(p.carried.Start, int32(len(p.carried.Scores)))
	}
}

// stillWhole reports whether all items of a user's old list remain, and no new one could lengthen it.
func (p *Plan) stillWhole(before *Previous, was, user int32) bool {
	items, _ := before.Lists.of(was)
	gone := func(item int32) bool { return before.Now[item] == absent || p.item[before.Now[item]] == absent }
	return len(items) >= min(p.Count, p.items()-p.has.Len(user)) && !slices.ContainsFunc(items, gone)
}
