package synthetic

import (
	"math"
	"math/rand/v2"
)

const (
	// paretoShape gives degrees the exponent 2.5, amid the 2 to 3 of web and social graphs.
	paretoShape = 1.5
	// fewestTickets keeps the rounding of a weight to whole tickets mild.
	fewestTickets = 4
	// Groups are several lists long, so a node's top 10 is a choice within its group.
	smallestGroup, largestGroup = 50, 350
)

// urn draws nodes in proportion to Pareto weights, from all nodes or from one group.
type urn struct {
	random  *rand.Rand
	tickets []int32 // each node as many times as it weighs, group by group
	starts  []int   // where each group's tickets begin, and where the last one's end
	groupOf []int32
}

func newUrn(nodes int, random *rand.Rand) *urn {
	u := &urn{random: random, groupOf: make([]int32, nodes)}
	room := 0
	// Shuffled, since real ids do not put a group's nodes side by side in memory.
	for _, node := range random.Perm(nodes) {
		if room == 0 {
			u.starts = append(u.starts, len(u.tickets))
			room = smallestGroup + random.IntN(largestGroup-smallestGroup+1)
		}
		room--
		u.groupOf[node] = int32(len(u.starts) - 1)
		// Leaving out the top 1/nodes of the distribution keeps one lucky draw from ruling the graph.
		quantile := max(random.Float64(), 1/float64(nodes))
		for range int(fewestTickets * math.Pow(quantile, -1/paretoShape)) {
			u.tickets = append(u.tickets, int32(node))
		}
	}
	u.starts = append(u.starts, len(u.tickets))
	return u
}

func (u *urn) draw() int32 { return u.tickets[u.random.IntN(len(u.tickets))] }

func (u *urn) drawFrom(group int32) int32 {
	tickets := u.tickets[u.starts[group]:u.starts[group+1]]
	return tickets[u.random.IntN(len(tickets))]
}
