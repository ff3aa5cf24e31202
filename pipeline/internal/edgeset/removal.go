package edgeset

import "github.com/simrank/simrank/schema"

func (s *Set) namedKey(src, dst []byte) key {
	return s.edgeKey(nodeKey(src, schema.SideSrc), nodeKey(dst, s.dstSide()))
}

func (s *Set) removeEdge(src, dst []byte, a arrival) {
	s.remember(s.namedKey(src, dst), a)
	if last := s.lastEntry(src, dst); last != none {
		s.entries.killInEdge(last, func(added stamp) bool { return s.undoes(a, added) })
	}
}

func (s *Set) removeNode(name []byte, side schema.Side, a arrival) {
	if len(name) == 0 {
		return
	}
	s.remember(nodeKey(name, side), a)
	if node := s.names.find(name, side).ref; node != none {
		s.incidence.catchUp(&s.entries, s.names.len())
		s.incidence.killAt(node, &s.entries, func(added stamp) bool { return s.undoes(a, added) })
	}
}

func (s *Set) clear(a arrival) {
	if s.supersedes(a, s.cleared) {
		s.cleared = a.stamp
	}
	byTimeAlone := a.basis != distrusted && a.time != schema.NoTime && len(s.clock.loneTimes()) == 0
	s.entries.killInPages(
		func(p pageSummary) bool { return byTimeAlone && p.bases == 1<<a.basis && p.oldest > a.time },
		func(added stamp) bool { return s.undoes(a, added) })
}

// undoes reports whether a removal overrides an earlier add, or an add an
// earlier removal. A lone time must not put an edge out of reach.
func (s *Set) undoes(a arrival, earlier stamp) bool {
	return a.beats(earlier) || s.clock.lone(earlier.time)
}

// supersedes reports whether a removal is the one to remember, in place of an earlier one.
func (s *Set) supersedes(a arrival, earlier stamp) bool {
	return a.time != schema.NoTime && (s.undoes(a, earlier) || s.clock.expired(earlier.time))
}

func (s *Set) remember(k key, a arrival) {
	if at, earlier := s.removals.find(k); s.supersedes(a, earlier) {
		s.removals.set(at, tombstone{k, a.stamp})
	}
}

// removedSince reports whether an add is late: a removal that beats it came first.
func (s *Set) removedSince(e *schema.Event, a arrival) bool {
	earliest := min(a.time, a.written) // the add beats all that is older
	if a.time == schema.NoTime || earliest > max(s.removals.newest, s.cleared.time) {
		return false
	}
	src, dst := nodeKey(e.Src, schema.SideSrc), nodeKey(e.Dst, s.dstSide())
	if s.blockedBy(a, s.edgeKey(src, dst), src, dst) {
		return true
	}
	// A table that is truncated and loaded again repeats its rows' old times.
	reloaded := s.cleared.basis != stated && a.written > s.cleared.time
	return s.blocks(s.cleared, a) && !reloaded
}

// blockedBy reports whether the removal of any of the keys beats an add.
func (s *Set) blockedBy(a arrival, keys ...key) bool {
	for _, k := range keys {
		if s.blocks(s.removals.since(min(a.time, a.written), k), a) {
			return true
		}
	}
	return false
}

func (s *Set) blocks(removal stamp, a arrival) bool {
	return !s.undoes(a, removal) && !s.clock.expired(removal.time)
}

// incidence lists the entries at each node. It is built when a node is first
// removed, so that other graphs do not pay for it. A link is twice an entry's
// number, plus one at its dst.
type incidence struct {
	first []uint32
	next  paged[uint32] // by link
}

func (in *incidence) catchUp(es *entries, nodes int) {
	for len(in.first) < nodes {
		in.first = append(in.first, none)
	}
	for i := uint32(in.next.n / 2); int(i) < es.len(); i++ {
		e := es.at(i)
		for end, node := range [...]uint32{e.src, e.dst} {
			in.next.push(in.first[node])
			in.first[node] = 2*i + uint32(end)
		}
	}
}

// killAt kills the doomed entries at a node.
func (in *incidence) killAt(node uint32, es *entries, doomed func(stamp) bool) {
	for link := &in.first[node]; *link != none; {
		if next := in.next.at(*link); es.killIf(*link/2, doomed) {
			*link = *next
		} else {
			link = next
		}
	}
}

func (in *incidence) bytes() int64 { return 4*int64(cap(in.first)) + in.next.bytes() }
