package edgeset

import (
	"math"
	"slices"
	"strings"

	"github.com/simrank/simrank/schema"
)

// Snapshot returns the nodes, edges and history. They share no memory with the
// set, and are sorted so that the order of arrival does not show.
func (s *Set) Snapshot() *schema.Snapshot {
	s.settleKeyless()
	s.sweep()
	s.removals.keep(math.MaxInt, &s.clock)
	nodes := s.liveNodes()
	s.sortNodes(nodes)
	start, cells := s.groupBySource(nodes)

	edges := schema.Edges{Src: make([]int32, 0, len(cells)), Dst: make([]int32, 0, len(cells))}
	if s.rules.Weighted {
		edges.Weight = make([]float64, 0, len(cells))
	}
	history, weigh := s.startHistory(), s.weigher()
	var repeats []uint32
	for src := range nodes {
		row := cells[start[src]:start[src+1]]
		slices.Sort(row)
		for k, c := range row {
			if at := int(start[src]) + k; at%groupSize == 0 {
				s.prefetchCells(cells[at:min(at+groupSize, len(cells))])
			}
			repeats = append(repeats, c.entry())
			if k+1 < len(row) && row[k+1].dst() == c.dst() {
				continue
			}
			s.entries.sortRepeats(repeats)
			history.edge(&s.entries, repeats)
			edges.Src, edges.Dst = append(edges.Src, int32(src)), append(edges.Dst, c.dst())
			if s.rules.Weighted {
				edges.Weight = append(edges.Weight, weigh(repeats))
			}
			repeats = repeats[:0]
		}
	}
	history.rows(s.rows)
	return &schema.Snapshot{Nodes: s.nodeTable(nodes), Edges: edges, History: history.data}
}

func (s *Set) totalWeight(repeats []uint32) (total float64) {
	for _, i := range repeats {
		total = addWeights(total, s.entries.weight(i))
	}
	return total
}

// cell is an entry's number below its dst, so that cells sort by dst.
type cell uint64

func (c cell) dst() int32    { return int32(c >> 32) }
func (c cell) entry() uint32 { return uint32(c) }

// groupBySource is a counting sort of the live entries. Nodes are numbered by
// their position in sorted.
func (s *Set) groupBySource(sorted []uint32) (start []uint32, cells []cell) {
	position := make([]uint32, s.names.len())
	for i, node := range sorted {
		position[node] = uint32(i)
	}
	start = make([]uint32, len(sorted)+1)
	for i := range uint32(s.entries.len()) {
		if e := s.entries.at(i); e.basis != dead {
			src, _ := s.orient(position[e.src], position[e.dst])
			start[src]++
		}
	}
	for i := range sorted {
		start[i+1] += start[i]
	}
	// Each row fills from its end, which leaves start at its beginning.
	cells = make([]cell, s.entries.live())
	for i := range uint32(s.entries.len()) {
		if e := s.entries.at(i); e.basis != dead {
			src, dst := s.orient(position[e.src], position[e.dst])
			start[src]--
			cells[start[src]] = cell(dst)<<32 | cell(i)
		}
	}
	return start, cells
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
