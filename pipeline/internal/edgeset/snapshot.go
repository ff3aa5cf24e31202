package edgeset

import (
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/simrank/simrank/schema"
)

// Snapshot returns the nodes, edges and history. They share no memory with the
// set, and are sorted so that the order of arrival does not show.
func (s *Set) Snapshot() *schema.Snapshot {
	s.settleKeyless()
	s.sweep()
	s.removals.keep(math.MaxInt, &s.clock)
	nodes, position := s.sortedLiveNodes()
	var table schema.Nodes
	var copying sync.WaitGroup
	copying.Go(func() { table = s.nodeTable(nodes) })
	history := s.startHistory()
	list := s.listSingleEdges
	if s.entries.chained {
		list = s.listRepeatedEdges
	}
	edges := list(position, history)
	history.rows(s.rows)
	copying.Wait()
	return &schema.Snapshot{Nodes: table, Edges: edges, History: history.data}
}

func (s *Set) newEdges(n int) schema.Edges {
	edges := schema.Edges{Src: make([]int32, n), Dst: make([]int32, n)}
	if s.rules.Weighted {
		edges.Weight = make([]float64, n)
	}
	return edges
}

// pieceEntries is the work that is worth a goroutine.
const pieceEntries = 32 * groupSize

// listSingleEdges is for a set in which each entry is an edge. Its place is then known, so pieces are listed side by side.
func (s *Set) listSingleEdges(position []uint32, history *historyWriter) schema.Edges {
	sorted := s.order.entries
	edges := s.newEdges(len(sorted))
	pieces := make([]historyWriter, 1+min(len(sorted)/pieceEntries, runtime.GOMAXPROCS(0)-1))
	var touched atomic.Uint64
	var workers sync.WaitGroup
	for i := range pieces {
		workers.Go(func() {
			lo, hi := len(sorted)*i/len(pieces), len(sorted)*(i+1)/len(pieces)
			piece := historyWriter{data: make([]byte, 0, usualStamp*(hi-lo)), last: history.last}
			if lo > 0 {
				piece.last = s.entries.at(sorted[lo-1]).stamp
			}
			for ; lo < hi; lo += groupSize {
				group := sorted[lo:min(lo+groupSize, hi)]
				touched.Add(s.entries.touch(group))
				s.listGroup(group, position, edges, lo, &piece)
			}
			pieces[i] = piece
		})
	}
	workers.Wait()
	data := [][]byte{history.data}
	for _, piece := range pieces {
		data = append(data, piece.data)
	}
	history.data = slices.Concat(data...)
	return edges
}

// listGroup sets the edges from first on.
func (s *Set) listGroup(group, position []uint32, edges schema.Edges, first int, history *historyWriter) {
	srcs, dsts := edges.Src[first:][:len(group)], edges.Dst[first:][:len(group)]
	for k, i := range group {
		e := s.entries.at(i)
		src, dst := s.orient(position[e.src], position[e.dst])
		srcs[k], dsts[k] = int32(src), int32(dst)
		if e.stamp == history.last { // as all are in a file without times
			history.data = append(history.data, 0, 0)
		} else {
			history.stamp(e.stamp)
		}
		if edges.Weight != nil {
			edges.Weight[first+k] = addWeights(0, s.entries.weight(i))
		}
	}
}

// listRepeatedEdges is for a set in which an edge may have several entries.
func (s *Set) listRepeatedEdges(position []uint32, history *historyWriter) schema.Edges {
	sorted, weigh := s.order.entries, s.weigher()
	edges, n := s.newEdges(len(sorted)), 0
	history.data = slices.Grow(history.data, usualStamp*len(sorted))
	for at := 0; at < len(sorted); {
		s.touched += s.entries.touch(sorted[at:min(at+groupSize, len(sorted))])
		for groupEnd := min(at+groupSize, len(sorted)); at < groupEnd; n++ {
			e, repeats := s.entries.at(sorted[at]), sorted[at:at+s.entries.countRepeats(sorted[at:])]
			s.entries.sortRepeats(repeats)
			history.repeats(&s.entries, repeats)
			src, dst := s.orient(position[e.src], position[e.dst])
			edges.Src[n], edges.Dst[n] = int32(src), int32(dst)
			if edges.Weight != nil {
				edges.Weight[n] = weigh(repeats)
			}
			at += len(repeats)
		}
	}
	edges.Src, edges.Dst = edges.Src[:n], edges.Dst[:n]
	if edges.Weight != nil {
		edges.Weight = edges.Weight[:n]
	}
	return edges
}

// sortedLiveNodes brings the order up to date. It returns the nodes that have a
// live entry, and the position of each among them.
func (s *Set) sortedLiveNodes() (nodes, position []uint32) {
	position = s.updateOrder()
	nodes = make([]uint32, 0, len(position))
	for _, node := range s.order.nodes {
		if s.order.degrees[node] > 0 {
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
