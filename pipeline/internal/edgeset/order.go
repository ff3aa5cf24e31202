package edgeset

import (
	"cmp"
	"slices"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/schema"
)

// order is how the last snapshot was sorted, so that the next one has only to
// merge in what came since. Compaction gives new numbers, and forgets it.
type order struct {
	nodes    []uint32 // the first len(nodes) nodes, live or not, in the order of schema.Nodes
	entries  []uint32 // the entries that were live, by the positions of their ends
	degrees  []uint32 // how many of those have each node for an end; nil until they are counted
	seen     int      // how many entries the set had
	dead     int      // and how many of them were dead
	arranged int      // how many entries, from the first on, are stored in this order
}

func (o *order) bytes() int64 { return 4 * int64(cap(o.nodes)+cap(o.entries)+cap(o.degrees)) }

// worthMerging compares a binary search for each new item with sorting everything again.
func worthMerging(old, all int) bool { return all-old < old/16 }

// updateOrder returns each node's position in the order.
func (s *Set) updateOrder() []uint32 {
	o := &s.order
	if !worthMerging(len(o.nodes), s.names.len()) {
		o.nodes = nil
	}
	o.nodes = merge(o.nodes, s.sortNodes(len(o.nodes)), s.compareNodes)
	position := make([]uint32, len(o.nodes))
	for i, node := range o.nodes {
		position[node] = uint32(i)
	}

	if !worthMerging(o.seen, s.entries.len()) {
		o.entries, o.degrees, o.seen = nil, nil, 0
	} else if o.dead != s.entries.dead {
		s.dropDead()
	}
	s.countNewEnds()
	key := func(i uint32) uint64 {
		src, dst := s.orient(position[s.entries.at(i).src], position[s.entries.at(i).dst])
		return uint64(src)<<32 | uint64(dst)
	}
	o.entries = merge(o.entries, s.sortEntries(o.seen, position), func(i, j uint32) int { return cmp.Compare(key(i), key(j)) })
	o.seen, o.dead = s.entries.len(), s.entries.dead
	return position
}

func (s *Set) countNewEnds() {
	o, first := &s.order, s.order.seen
	if o.degrees == nil {
		first = 0
	}
	o.degrees = append(o.degrees, make([]uint32, s.names.len()-len(o.degrees))...)
	for i := uint32(first); i < uint32(s.entries.len()); i++ {
		if e := s.entries.at(i); e.basis != dead {
			o.degrees[e.src]++
			o.degrees[e.dst]++
		}
	}
}

// dropDead reads the entries in turn, and at random only a bit for each, which the cache holds.
func (s *Set) dropDead() {
	gone := make([]uint64, s.entries.len()/64+1)
	for i := range uint32(s.entries.len()) {
		if s.entries.at(i).basis == dead {
			gone[i/64] |= 1 << (i % 64)
		}
	}
	o, kept := &s.order, s.order.entries[:0]
	for _, i := range o.entries {
		if gone[i/64]>>(i%64)&1 == 0 {
			kept = append(kept, i)
		} else if o.degrees != nil {
			o.degrees[s.entries.at(i).src]--
			o.degrees[s.entries.at(i).dst]--
		}
	}
	o.entries = kept
}

// merge adds a few sorted items to many, in place.
func merge[T any](many, few []T, compare func(a, b T) int) []T {
	if len(many) == 0 {
		return few
	}
	end := len(many)
	many = append(many, few...)
	for i, item := range slices.Backward(few) {
		at, _ := slices.BinarySearchFunc(many[:end], item, compare)
		copy(many[at+i+1:], many[at:end])
		many[at+i], end = item, at
	}
	return many
}

// sortEntries lists the live entries from first on. It is a counting sort by
// the position of dst, and then a stable one by that of src.
func (s *Set) sortEntries(first int, position []uint32) []uint32 {
	nextBySrc, nextByDst := make([]uint32, len(position)+1), make([]uint32, len(position)+1)
	for i := uint32(first); i < uint32(s.entries.len()); i++ {
		if e := s.entries.at(i); e.basis != dead {
			src, dst := s.orient(position[e.src], position[e.dst])
			nextBySrc[src+1]++
			nextByDst[dst+1]++
		}
	}
	for i := range position {
		nextBySrc[i+1] += nextBySrc[i]
		nextByDst[i+1] += nextByDst[i]
	}
	type placed struct{ src, entry uint32 }
	byDst := pages.Make[placed](int(nextByDst[len(position)]))
	for i := uint32(first); i < uint32(s.entries.len()); i++ {
		if e := s.entries.at(i); e.basis != dead {
			src, dst := s.orient(position[e.src], position[e.dst])
			byDst[nextByDst[dst]] = placed{src, i}
			nextByDst[dst]++
		}
	}
	sorted := pages.Make[uint32](len(byDst))
	for _, p := range byDst {
		sorted[nextBySrc[p.src]] = p.entry
		nextBySrc[p.src]++
	}
	return sorted
}

// adoptOrder notes that a restored set's numbers are in order, as they are unless another program stored it.
func (s *Set) adoptOrder(from *schema.Snapshot) {
	for i := 1; i < len(from.Nodes.Names); i++ {
		if s.rules.compare(&from.Nodes, i-1, &from.Nodes, i) >= 0 {
			return
		}
	}
	s.order.nodes = count(0, s.names.len())
	last := uint64(0)
	for i := range from.Edges.Src {
		src, dst := s.orient(uint32(from.Edges.Src[i]), uint32(from.Edges.Dst[i]))
		ends := uint64(src)<<32 | uint64(dst)
		if ends < last {
			return
		}
		last = ends
	}
	s.order.entries, s.order.seen, s.order.arranged = count(0, s.entries.len()), s.entries.len(), s.entries.len()
}

// Arrange makes later snapshots faster, and has no effect on any result. If many
// entries are out of place, it stores them in the order in which a snapshot reads them.
func (s *Set) Arrange() {
	if s.entries.len()-s.order.arranged > s.entries.len()/4+minGarbage {
		s.arrange()
	}
}

func (s *Set) arrange() {
	nodes, _ := s.sortedLiveNodes()
	s.renumber(nodes, s.order.entries)
	n := s.entries.len()
	s.order = order{nodes: count(0, len(nodes)), entries: count(0, n), seen: n, arranged: n}
}

// count lists the numbers from lo to hi, with room to merge in a few more.
func count(lo, hi int) []uint32 {
	numbers := make([]uint32, hi-lo, hi-lo+(hi-lo)/64)
	for i := range numbers {
		numbers[i] = uint32(lo + i)
	}
	return numbers
}
