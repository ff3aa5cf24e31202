package recommend

import (
	"cmp"
	"math"
	"slices"
)

// Lists holds the lists of consecutive nodes. Node First+i has the entries Start[i] to Start[i+1].
type Lists struct {
	First     int32
	Start     []int32
	Neighbors []int32 // the items' nodes
	Scores    []float32
}

func (l *Lists) of(node int32) ([]int32, []float32) {
	lo, hi := l.Start[node-l.First], l.Start[node-l.First+1]
	return l.Neighbors[lo:hi], l.Scores[lo:hi]
}

// append adds the run that follows l.
func (l *Lists) append(run Lists) {
	for _, end := range run.Start[1:] {
		l.Start = append(l.Start, int32(len(l.Scores))+end)
	}
	l.Neighbors, l.Scores = append(l.Neighbors, run.Neighbors...), append(l.Scores, run.Scores...)
}

// Previous is the generation before. Its edges, like the new ones, are sorted.
type Previous struct {
	Edges Edges
	Lists Lists // of all its nodes
	State []byte
	Now   []int32 // the new number of each node, rising, or -1
}

// Grade says how well the previous lists foresaw the new edges.
type Grade struct {
	NewEdges    int64
	Graded      int64 // those from users that were there before
	Recommended int64 // those that were in the user's list
	MostPopular int64 // those that a list of the most popular items, as long, would have had
}

// change is the difference between two graphs.
type change struct {
	share   float64   // the edges that came, went or changed weight, as a share of all
	edges   []float32 // for each node, how many of those it has
	arrived []int     // the new edges
}

func compare(before *Previous, now *Edges) change {
	c, old := change{edges: make([]float32, now.Nodes)}, &before.Edges
	count := func(ends ...int32) {
		c.share += 1 / float64(max(len(now.Src), 1))
		for _, node := range ends {
			if node != absent {
				c.edges[node]++
			}
		}
	}
	for i, j := 0, 0; i < len(old.Src) || j < len(now.Src); {
		order := 1 // the new edge comes first
		var src, dst int32
		if i < len(old.Src) {
			src, dst, order = before.Now[old.Src[i]], before.Now[old.Dst[i]], -1
			if j < len(now.Src) && src != absent && dst != absent {
				order = cmp.Compare(int64(src)<<32|int64(dst), int64(now.Src[j])<<32|int64(now.Dst[j]))
			}
		}
		switch {
		case order > 0:
			count(now.Src[j], now.Dst[j])
			c.arrived = append(c.arrived, j)
		case order < 0, old.weight(i) != now.weight(j):
			count(src, dst)
		}
		if order <= 0 {
			i++
		}
		if order >= 0 {
			j++
		}
	}
	return c
}

// drift estimates, for each node, the share of its scores that the change has moved.
// An item moves as its own edges do, and as those of its users do; a user moves as its items do.
func (c *change) drift(g *Graph) []float32 {
	items := make([]float32, g.items())
	for node, edges := range c.edges {
		if edges == 0 {
			continue
		}
		if item := g.item[node]; item != absent {
			items[item] += edges
		}
		has, _ := g.has.Row(int32(node))
		for _, item := range has {
			items[item] += min(1, edges/float32(len(has)))
		}
	}
	drift := make([]float32, len(c.edges))
	for item, moved := range items {
		if moved > 0 {
			users, _ := g.heldBy.Row(int32(item))
			for _, user := range users {
				drift[user] += min(1, moved/float32(len(users))) / float32(g.has.Len(user))
			}
		}
	}
	return drift
}

// inverse returns, for each of so many new nodes, its old number or absent.
func (p *Previous) inverse(nodes int) []int32 {
	was := slices.Repeat([]int32{absent}, nodes)
	for old, node := range p.Now {
		if node != absent {
			was[node] = int32(old)
		}
	}
	return was
}

// grade looks the edges that arrived up in the previous lists, which held up to length items.
func (p *Previous) grade(now *Edges, arrived []int, length int) Grade {
	grade := Grade{NewEdges: int64(len(arrived))}
	if len(arrived) == 0 {
		return grade
	}
	was, place := p.inverse(now.Nodes), p.placeByPopularity()
	var places []int32 // of the user's old items, rising
	last := int32(absent)
	for _, edge := range arrived {
		user, item := was[now.Src[edge]], was[now.Dst[edge]]
		if user == absent {
			continue
		}
		grade.Graded++
		if item == absent {
			continue
		}
		if list, _ := p.Lists.of(user); slices.Contains(list, item) {
			grade.Recommended++
		}
		if user != last {
			places, last = places[:0], user
			first, _ := slices.BinarySearch(p.Edges.Src, user)
			for i := first; i < len(p.Edges.Src) && p.Edges.Src[i] == user; i++ {
				places = append(places, place[p.Edges.Dst[i]])
			}
			slices.Sort(places)
		}
		if passedOver, _ := slices.BinarySearch(places, place[item]); int(place[item])-passedOver < length {
			grade.MostPopular++
		}
	}
	return grade
}

// placeByPopularity numbers the items by their falling count of edges.
func (p *Previous) placeByPopularity() []int32 {
	counts := make([]float32, p.Edges.Nodes)
	for _, dst := range p.Edges.Dst {
		counts[dst]++
	}
	var items []entry
	for node, count := range counts {
		if count > 0 {
			items = append(items, newEntry(int32(node), count))
		}
	}
	place := slices.Repeat([]int32{math.MaxInt32}, len(counts))
	for at, e := range ranked(items, len(items)) {
		place[e.item()] = int32(at)
	}
	return place
}
