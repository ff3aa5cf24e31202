package recommend

import (
	"math"
	"sync/atomic"
)

const (
	// nearWidth is the entries kept for an item. Twice as many gained nothing on held-out edges.
	nearWidth = 256
	// nearPopularity ranks those entries. It is fixed, so that one near term serves every setting.
	nearPopularity = 0.85
	// mostShared bounds the items of one user that join others, which keeps the work
	// linear in the edges. They are the user's most popular ones.
	mostShared = 1024
)

// overlap tallies, for each other item, the users that it has in common with this one.
func (g *Graph) overlap(t *tally, item int32, userScale []float32) {
	t.reset()
	t.exclude(item)
	users, weights := g.heldBy.Row(item)
	for k, user := range users {
		items, values := g.has.Row(user)
		t.add(items[:min(len(items), mostShared)], values, weights[k]*userScale[user])
	}
}

// near is K. A row is computed when it is first needed, since a small change needs few.
type near struct {
	*Graph
	width     int
	userScale []float32
	itemScale []float32 // Di^-½
	rankScale []float32
	rows      []atomic.Pointer[nearRow]
}

type nearRow struct {
	items  []int32
	values []float32
}

func newNear(g *Graph, s Settings) *near {
	n := &near{
		Graph: g, width: max(nearWidth, s.Count), rows: make([]atomic.Pointer[nearRow], g.items()),
		userScale: powers(g.userDegree, -2*s.Damping),
		itemScale: powers(g.itemDegree, -0.5), rankScale: powers(g.itemDegree, nearPopularity-1),
	}
	// A user of mean degree weighs what it does in P, so damping leaves the balance with the factors alone.
	meanDegree := float64(len(g.has.Col)) / float64(max(g.users, 1))
	balance := float32(math.Pow(meanDegree, 2*s.Damping-1))
	for user := range n.userScale {
		n.userScale[user] *= balance
	}
	return n
}

// workspace is the memory in which one goroutine computes rows.
type workspace struct {
	tally
	entries []entry
}

// row may be called from many goroutines. Two that compute the same row get the same values.
func (n *near) row(item int32, w *workspace) *nearRow {
	if row := n.rows[item].Load(); row != nil {
		return row
	}
	n.overlap(&w.tally, item, n.userScale)
	w.entries = w.appendEntries(w.entries[:0], 0, n.rankScale)
	best := keepBest(w.entries, n.width)
	row := &nearRow{make([]int32, len(best)), make([]float32, len(best))}
	var sum, raisedSum float64
	for k, e := range best {
		row.items[k], row.values[k] = e.item(), w.sums[e.item()]*n.itemScale[e.item()]
		value := float64(row.values[k])
		sum, raisedSum = sum+value, raisedSum+value*math.Sqrt(value)
	}
	scale := float64(n.itemScale[item]) * sum / raisedSum
	for k, value := range row.values {
		row.values[k] = float32(scale * float64(value) * math.Sqrt(float64(value)))
	}
	n.rows[item].Store(row)
	return row
}
