package edgeset

import (
	"runtime"
	"slices"

	"github.com/simrank/simrank/schema"
)

// ends is the numbers of an event's nodes.
type ends struct {
	src, dst uint32
	sure     bool // or else they are a guess, or none
}

type groupEnds [groupSize]ends

// groups yields a batch's events a group at a time. The slice is reused.
func groups(batch schema.Batch) func(yield func([]schema.Event) bool) {
	return func(yield func([]schema.Event) bool) {
		group := make([]schema.Event, 0, groupSize)
		for e := range batch.All {
			group = append(group, *e)
			if len(group) < groupSize {
				continue
			}
			if !yield(group) {
				return
			}
			group = group[:0]
		}
		if len(group) > 0 {
			yield(group)
		}
	}
}

func isPlainAdd(e *schema.Event) bool { return e.Op == schema.OpAdd && e.Change == nil }

// blocksAdds reports whether a removal could beat an add, whose nodes must then not be kept.
func (s *Set) blocksAdds() bool { return len(s.removals.list) > 0 || s.cleared != timeless }

// findEnds guesses the ends of a group. With numberAdds it makes sure of those of
// plain adds, and numbers their new nodes, without which an edge's slot is not known.
func (s *Set) findEnds(events []schema.Event, numberAdds bool, found *groupEnds) {
	var hashes [2 * groupSize]uint64
	numberAdds = numberAdds && s.names.len() < maxEntries-2*groupSize
	s.prefetchNames(events, &hashes, found)
	for i := range events {
		if e := &events[i]; numberAdds && isPlainAdd(e) {
			found[i] = ends{s.names.internHashed(hashes[2*i], e.Src, schema.SideSrc), s.names.internHashed(hashes[2*i+1], e.Dst, s.dstSide()), true}
		}
	}
}

// leastAhead is the number of events that is worth a second goroutine.
const leastAhead = 8 * groupSize

// findEndsAhead has another goroutine do findEnds for the batch's groups, as far as they have only
// plain adds. To apply those needs no name. It owns the names until it closes the channel; see Set.naming.
func (s *Set) findEndsAhead(batch schema.Batch) <-chan *groupEnds {
	events := 0
	if batch.Events != nil {
		events = int(batch.Events.NumRows())
	}
	found := make(chan *groupEnds, events/groupSize+1) // so that it never waits
	if events < leastAhead || runtime.GOMAXPROCS(0) == 1 || s.blocksAdds() || s.names.len() >= maxEntries-2*(events+groupSize) {
		close(found)
		return found
	}
	s.naming.Go(func() {
		defer close(found)
		for group := range groups(batch) {
			if slices.ContainsFunc(group, func(e schema.Event) bool { return !isPlainAdd(&e) }) {
				return
			}
			next := new(groupEnds)
			s.findEnds(group, true, next)
			found <- next
		}
	})
	return found
}
