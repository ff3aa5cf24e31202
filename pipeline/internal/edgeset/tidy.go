package edgeset

import "slices"

const (
	// minGarbage keeps a small set from compacting all the time.
	minGarbage = 4 * pageSize
	// minHistory is how many removals, and how many summed adds, are
	// remembered singly in a graph with fewer edges than that.
	minHistory = 1_000_000
)

func (s *Set) expire() {
	if s.clock.expired(s.cleared.time) {
		s.cleared = timeless
	}
	s.entries.killInPages(
		func(p pageSummary) bool { return !s.clock.expired(p.oldest) },
		func(added stamp) bool { return s.clock.expired(added.time) })
}

// sweep compacts the set if enough of it is garbage.
func (s *Set) sweep() {
	s.expire()
	if s.entries.dead > s.entries.len()/4 {
		s.compact()
	}
	s.sweepAt = s.entries.len() + s.entries.live()/2 + minGarbage
}

// compact drops the dead entries and the nodes without a live one.
func (s *Set) compact() {
	if s.entries.dead == 0 {
		return
	}
	s.naming.Wait()
	live := make([]uint32, 0, s.entries.live())
	for i := range uint32(s.entries.len()) {
		if s.entries.at(i).basis != dead {
			live = append(live, i)
		}
	}
	s.renumber(s.liveNodes(), live)
}

// renumber keeps these nodes and entries, which must be the live ones, and numbers them in the order given.
func (s *Set) renumber(nodes, live []uint32) {
	oldNames, renumbered := s.names, make([]uint32, s.names.len())
	s.names, s.numbering = newNames(len(nodes)), s.numbering+1
	for _, node := range nodes {
		renumbered[node] = s.names.intern(oldNames.get(node))
	}
	if s.rows != nil {
		s.rows.renumber(s.entries.len(), live)
	}
	old, edges, rising := s.entries, min(len(live), s.knownEdges()), slices.IsSorted(live)
	s.entries = entries{weighted: old.weighted, chained: old.chained}
	s.edges, s.incidence, s.order = index{}, incidence{}, order{}
	released := uint32(0)
	for group := range slices.Chunk(live, groupSize) {
		for ; rising && released+pageSize <= group[0]; released += pageSize {
			old.releaseBefore(released + pageSize)
		}
		s.touched += old.touch(group)
		for _, i := range group {
			e := old.at(i)
			src, dst := s.orient(renumbered[e.src], renumbered[e.dst])
			s.entries.push(entry{src, dst, e.stamp}, old.weight(i), none)
		}
	}
	s.reindex(edges)
	s.sweepAt = 0
}

// liveNodes lists the nodes that have a live entry, in rising order.
func (s *Set) liveNodes() []uint32 {
	live := make([]bool, s.names.len())
	for i := range uint32(s.entries.len()) {
		if e := s.entries.at(i); e.basis != dead {
			live[e.src], live[e.dst] = true, true
		}
	}
	nodes := make([]uint32, 0, len(live))
	for node, is := range live {
		if is {
			nodes = append(nodes, uint32(node))
		}
	}
	return nodes
}

// prune bounds the history. What it forgets, and when it runs next, depend only
// on the events so far: not on batches, snapshots or restarts.
func (s *Set) prune() {
	s.naming.Wait()
	s.settleKeyless()
	s.expire()
	if s.rows != nil {
		s.pruneRows()
	}
	edges := s.entries.live()
	if s.rules.Sum {
		s.compact()
		edges = s.edges.used
	}
	limit := max(s.minHistory, edges)
	s.removals.keep(limit, &s.clock)
	if s.rules.Sum {
		s.foldRepeats(limit)
	}
	s.untilPrune = int64(max(s.minHistory, s.entries.live())+1) / 2
}

// foldRepeats merges the entries of an edge that have the same stamp. Without a
// window it also merges those older than the newest limit entries of the set.
// The set must be compact.
func (s *Set) foldRepeats(limit int) {
	es := &s.entries
	if es.len() == s.edges.used {
		return
	}
	settled := timeless.time
	if s.rules.Window == 0 && es.len() > limit {
		times := make([]int64, es.len())
		for i := range times {
			times[i] = es.at(uint32(i)).time
		}
		slices.Sort(times)
		settled = times[len(times)-1-limit]
	}
	var repeats []uint32
	for last := range s.edges.refs {
		repeats = repeats[:0]
		for i := last; i != none; i = *es.earlier.at(i) {
			if !es.at(i).ofRow {
				repeats = append(repeats, i)
			}
		}
		if len(repeats) == 0 {
			continue
		}
		es.sortRepeats(repeats)
		for k, i := range repeats[1:] {
			newer := es.at(i).stamp
			if es.killIf(repeats[k], func(older stamp) bool { return older == newer || newer.time <= settled }) {
				es.replace(i, newer, addWeights(es.weight(repeats[k]), es.weight(i)))
			}
		}
	}
}
