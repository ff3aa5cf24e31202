package edgeset

import "sort"

// unindexed is the edges of a restored set that are not in the index yet. Their
// entries come first and are sorted, so a small change finds them by bisection,
// and need not wait for all to be hashed.
type unindexed struct {
	start    []uint32 // the first entry of each src, and the end of the last
	edges    int
	searches int // that may still be made
}

// hashedPerSearch is about how many edges can be indexed in the time of one search.
const hashedPerSearch = 16

func (u *unindexed) bytes() int64 { return 4 * int64(len(u.start)) }

// leaveUnindexed reports whether the entries are sorted, and one to an edge, so that they need no index.
func (s *Set) leaveUnindexed(nodes int) bool {
	if s.entries.chained {
		return false
	}
	start, least := make([]uint32, nodes+1), uint64(0)
	for i := range uint32(s.entries.len()) {
		e := s.entries.at(i)
		ends := uint64(e.src)<<32 | uint64(e.dst)
		if ends < least {
			return false
		}
		start[e.src+1], least = i+1, ends+1
	}
	for node := range nodes {
		start[node+1] = max(start[node+1], start[node])
	}
	s.unindexed = unindexed{start, s.entries.len(), s.entries.len() / hashedPerSearch}
	return true
}

// findUnindexed takes the place of an edge that is absent from the index. If the edge has an entry, it goes there.
func (s *Set) findUnindexed(absent place, src, dst uint32) place {
	u := &s.unindexed
	if u.searches == 0 {
		s.reindex(s.knownEdges())
		return s.findEdge(src, dst)
	}
	u.searches--
	if int(src)+1 >= len(u.start) {
		return absent
	}
	first, end := u.start[src], u.start[src+1]
	i := first + uint32(sort.Search(int(end-first), func(k int) bool { return s.entries.at(first+uint32(k)).dst >= dst }))
	if i == end || s.entries.at(i).dst != dst {
		return absent
	}
	u.edges--
	s.edges.set(absent, i)
	return s.findEdge(src, dst)
}
