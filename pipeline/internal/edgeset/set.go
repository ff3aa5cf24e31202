// Package edgeset holds the live graph and applies events to it, by the rules
// in docs/guarantees.md.
//
// Each add that counts is an entry in an append-only list. A removal only marks
// entries dead; they, and the names that only they used, go when the list is
// compacted. Compaction never changes a result, so it may happen at any time.
// Pruning the history can, so it happens after a counted number of events.
//
// Events from a database's change log are weighed by their rows instead of their
// stamps: see rows.go.
package edgeset

import (
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/simrank/simrank/schema"
)

// Rules says what events mean.
type Rules struct {
	Undirected bool
	Bipartite  bool
	NumericIDs bool  // sort names as int64
	Weighted   bool  // keep weights; implied by Sum
	Sum        bool  // repeats add up
	Window     int64 // in microseconds; 0 keeps edges for good
}

// Set is the live graph. It is not safe for concurrent use.
type Set struct {
	rules     Rules
	names     names
	naming    sync.WaitGroup // within Apply, wait for this before any use of names
	numbering int            // changes when the nodes get new numbers
	entries   entries
	edges     index // the last entry of each edge, which may be dead
	unindexed unindexed
	seed      uint64
	incidence incidence
	order     order
	removals  tombstones
	cleared   stamp // of the winning clear
	clock     clock
	future    Future
	rows      *rows // nil until an event has a Change
	findings  Findings
	doubts    int // in the batch so far

	sweepAt    int   // the length of entries at which to look for garbage
	minHistory int   // how many removals and repeats are remembered at least
	untilPrune int64 // removals, summed adds and changes of rows
	now        func() time.Time
	touched    uint64 // keeps the compiler from dropping a prefetch
}

// maxEntries leaves a bit free in an entry's number, for incidence.
const maxEntries = math.MaxInt32 - 1

// New returns an empty set.
func New(rules Rules) *Set {
	rules.Weighted = rules.Weighted || rules.Sum
	return &Set{
		rules:      rules,
		names:      newNames(0),
		entries:    entries{weighted: rules.Weighted, chained: rules.Sum},
		edges:      newIndex(0),
		seed:       rand.Uint64(),
		removals:   newTombstones(nil),
		cleared:    timeless,
		clock:      newClock(rules.Window),
		sweepAt:    minGarbage,
		minHistory: minHistory,
		untilPrune: minHistory,
		now:        time.Now,
	}
}

// Apply applies the batch's events in order. After an error the set must not be used.
func (s *Set) Apply(batch schema.Batch) error {
	s.findings, s.doubts = Findings{}, 0
	now, numbering, ahead := s.now().UnixMicro(), s.numbering, s.findEndsAhead(batch)
	defer s.naming.Wait()
	var own groupEnds
	for group := range groups(batch) {
		found := <-ahead
		if found == nil || s.numbering != numbering {
			found = &own
			s.findEnds(group, !s.blocksAdds(), found)
		}
		if err := s.applyGroup(group, found[:len(group)], now); err != nil {
			return err
		}
	}
	return nil
}

func (s *Set) applyGroup(events []schema.Event, found []ends, now int64) error {
	s.prefetchEdges(found)
	numbering := s.numbering
	for i, known := range found {
		known.sure = known.sure && s.numbering == numbering
		if err := s.apply(&events[i], known, now); err != nil {
			return err
		}
	}
	return nil
}

func (s *Set) apply(e *schema.Event, known ends, now int64) error {
	a := arrive(e, now)
	switch {
	case a.basis == distrusted:
		s.future.note(max(e.Time, e.LogTime))
	case a.basis == logged && e.Op != schema.OpAdd:
		// Tombstones have no time even among old events that do, and must not move the clock to today.
	case a.time != schema.NoTime:
		s.clock.observe(a.time)
	case s.rules.Window > 0:
		return schema.DataErrorf("the row for %q -> %q has no time, but --window needs one for every edge: name its column with --time", e.Src, e.Dst)
	}
	if e.Op == schema.OpAdd && (s.entries.len() >= maxEntries || !known.sure && s.names.len() >= maxEntries) {
		return schema.DataErrorf("the graph has more than %d edges or nodes, which is the most that fit: narrow it with --window or --filter", maxEntries)
	}
	switch {
	case e.Change != nil && e.Op != schema.OpRemoveNode && e.Op <= schema.OpRemoveRow:
		s.applyChange(e, a)
	case e.Op == schema.OpAdd:
		s.add(e, known, a)
	case e.Op == schema.OpRemove:
		s.removeEdge(e.Src, e.Dst, a)
	case e.Op == schema.OpRemoveNode:
		s.removeNode(e.Src, schema.SideSrc, a)
		s.removeNode(e.Dst, s.dstSide(), a)
	case e.Op == schema.OpClear:
		s.clear(a)
	default:
		return schema.DataErrorf("an event has the unknown operation %d", e.Op)
	}
	if e.Op != schema.OpAdd || s.rules.Sum || e.Change != nil {
		s.untilPrune--
		if s.untilPrune <= 0 {
			s.prune()
		}
	}
	if s.entries.len() >= s.sweepAt || s.entries.dead > s.entries.len()/2+minGarbage {
		s.sweep()
	}
	return nil
}

func (s *Set) add(e *schema.Event, known ends, a arrival) {
	if s.removedSince(e, a) {
		return
	}
	if !known.sure {
		known.src, known.dst = s.names.intern(e.Src, schema.SideSrc), s.names.intern(e.Dst, s.dstSide())
	}
	src, dst := s.orient(known.src, known.dst)
	at := s.findEdge(src, dst)
	if at.ref != none && !s.rules.Sum {
		if i := s.entries.plainInEdge(at.ref); i != none {
			if old := s.entries.at(i); a.beats(old.stamp) || s.clock.expired(old.time) {
				s.entries.replace(i, a.stamp, e.Weight)
			}
			return
		}
	}
	s.pushEntry(at, entry{src, dst, a.stamp}, e.Weight)
}

// pushEntry makes e the last entry of the edge that was found at a place.
func (s *Set) pushEntry(at place, e entry, weight float64) uint32 {
	i := s.entries.push(e, weight, at.ref)
	s.edges.set(at, i)
	return i
}

// lastEntry returns none for an edge that has no entry.
func (s *Set) lastEntry(srcName, dstName []byte) uint32 {
	src, dst := s.names.find(srcName, schema.SideSrc).ref, s.names.find(dstName, s.dstSide()).ref
	if src == none || dst == none {
		return none
	}
	return s.findEdge(s.orient(src, dst)).ref
}

// reindex builds the index, and the chains of repeats, for about so many edges.
func (s *Set) reindex(edges int) {
	s.edges, s.unindexed = newIndex(edges), unindexed{}
	hashes := make([]uint64, 0, groupSize)
	for first := 0; first < s.entries.len(); first += groupSize {
		from, to := uint32(first), uint32(min(first+groupSize, s.entries.len()))
		hashes = hashes[:0]
		for i := from; i < to; i++ {
			hashes = append(hashes, s.edgeHash(s.entries.at(i).src, s.entries.at(i).dst))
		}
		s.touched += s.edges.touch(hashes)
		for i := from; i < to; i++ {
			at := s.findEdge(s.entries.at(i).src, s.entries.at(i).dst)
			if s.entries.chained {
				*s.entries.earlier.at(i) = at.ref
			}
			s.edges.set(at, i)
		}
	}
}

func (s *Set) findEdge(src, dst uint32) place {
	at := s.edges.find(s.edgeHash(src, dst), func(i uint32) bool {
		e := s.entries.at(i)
		return e.src == src && e.dst == dst
	})
	if at.ref == none && s.unindexed.edges > 0 {
		return s.findUnindexed(at, src, dst)
	}
	return at
}

// knownEdges counts the edges that have an entry, live or dead.
func (s *Set) knownEdges() int { return s.edges.used + s.unindexed.edges }

func (s *Set) edgeHash(src, dst uint32) uint64 {
	return mix(s.seed ^ (uint64(src)<<32 | uint64(dst)))
}

// orient gives both spellings of an undirected edge the same order.
func (s *Set) orient(src, dst uint32) (uint32, uint32) {
	if s.rules.Undirected {
		return min(src, dst), max(src, dst)
	}
	return src, dst
}

func (s *Set) dstSide() schema.Side {
	if s.rules.Bipartite {
		return schema.SideDst
	}
	return schema.SideSrc
}

// Size bounds the numbers of nodes and edges from above: some that were removed
// or have expired count until the next compaction.
func (s *Set) Size() (nodes, edges int64) {
	edges = int64(min(s.knownEdges(), s.entries.live()))
	return min(int64(s.names.len()), 2*edges), edges
}

// Bytes is the memory that the set holds.
func (s *Set) Bytes() int64 {
	return s.names.bytes() + s.entries.bytes() + s.edges.bytes() + s.unindexed.bytes() +
		s.incidence.bytes() + s.order.bytes() + s.removals.bytes() + s.rows.bytes()
}

// Future counts events whose time was too far ahead to be believed.
type Future struct {
	Events int64
	Last   time.Time
}

func (f *Future) note(t int64) {
	f.Events++
	f.Last = time.UnixMicro(t).UTC()
}

// TakeFuture reports the events from the future since the last call.
func (s *Set) TakeFuture() Future {
	f := s.future
	s.future = Future{}
	return f
}

// Lone lists the times that the window's clock passes over because no other is near.
func (s *Set) Lone() []time.Time {
	var lone []time.Time
	for _, t := range s.clock.loneTimes() {
		lone = append(lone, time.UnixMicro(t).UTC())
	}
	return lone
}
