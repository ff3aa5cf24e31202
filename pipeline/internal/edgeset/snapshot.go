package edgeset

import (
	"math"
	"strings"

	"github.com/simrank/simrank/schema"
)

// Snapshot returns the nodes, edges and history. They share no memory with the
// set, and are sorted so that the order of arrival does not show.
func (s *Set) Snapshot() *schema.Snapshot {
	s.settleKeyless()
	s.sweep()
	s.removals.keep(math.MaxInt, &s.clock)
	nodes, position := s.sortedLiveNodes()
	edges := schema.Edges{Src: make([]int32, 0, len(s.order.entries)), Dst: make([]int32, 0, len(s.order.entries))}
	if s.rules.Weighted {
		edges.Weight = make([]float64, 0, len(s.order.entries))
	}
	history, weigh := s.startHistory(), s.weigher()
	for sorted, at := s.order.entries, 0; at < len(sorted); {
		s.touched += s.entries.touch(sorted[at:min(at+groupSize, len(sorted))])
		for groupEnd := min(at+groupSize, len(sorted)); at < groupEnd; {
			e, end := s.entries.at(sorted[at]), at+1
			if s.entries.chained {
				end = at + s.entries.countRepeats(sorted[at:])
				s.entries.sortRepeats(sorted[at:end])
			}
			history.edge(&s.entries, sorted[at:end])
			src, dst := s.orient(position[e.src], position[e.dst])
			edges.Src, edges.Dst = append(edges.Src, int32(src)), append(edges.Dst, int32(dst))
			if s.rules.Weighted {
				edges.Weight = append(edges.Weight, weigh(sorted[at:end]))
			}
			at = end
		}
	}
	history.rows(s.rows)
	return &schema.Snapshot{Nodes: s.nodeTable(nodes), Edges: edges, History: history.data}
}

// sortedLiveNodes brings the order up to date. It returns the nodes that have a
// live entry, and the position of each among them.
func (s *Set) sortedLiveNodes() (nodes, position []uint32) {
	position = s.updateOrder()
	live := s.liveness()
	nodes = make([]uint32, 0, len(live))
	for _, node := range s.order.nodes {
		if live[node] {
			position[node] = uint32(len(nodes))
			nodes = append(nodes, node)
		}
	}
	return nodes, position
}

func (s *Set) totalWeight(repeats []uint32) (total float64) {
	for _, i := range repeats {
		total = addWeights(total, s.entries.weight(i))
	}
	return total
}

func (s *Set) nodeTable(nodes []uint32) schema.Nodes {
	table := schema.Nodes{Names: make([]string, len(nodes))}
	if s.rules.Bipartite {
		table.Sides = make([]schema.Side, len(nodes))
	}
	var text strings.Builder // one allocation for all names
	text.Grow(len(s.names.text))
	for i, node := range nodes {
		name, side := s.names.get(node)
		text.Write(name)
		table.Names[i] = text.String()[text.Len()-len(name):]
		if s.rules.Bipartite {
			table.Sides[i] = side
		}
	}
	return table
}
