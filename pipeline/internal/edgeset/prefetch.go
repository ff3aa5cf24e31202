package edgeset

import "github.com/simrank/simrank/schema"

// An event makes a chain of reads that each miss the cache. Go has no prefetch
// instruction, but the processor overlaps plain reads that nothing waits for.
// So work goes in groups, and short loops first touch what a group will need,
// one link of the chain at a time. None of this has an effect on any result.
const groupSize = 128

// ends is the numbers of an event's nodes.
type ends struct{ src, dst uint32 }

var unknownEnds = ends{none, none}

// prefetch touches the names, index slots and entries that the events will use. It
// sets the ends of each add that no removal can block, and leaves the others unknown.
func (s *Set) prefetch(events []schema.Event, known []ends) {
	var (
		hashBuffer [2 * groupSize]uint64
		nodeBuffer [2 * groupSize]uint32
		sum        uint64
	)
	n, hashes, nodes := &s.names, hashBuffer[:0], nodeBuffer[:0]
	for i := range events {
		hashes = append(hashes, n.hash(events[i].Src, schema.SideSrc), n.hash(events[i].Dst, s.dstSide()))
	}
	sum += n.index.touch(hashes)
	for _, hash := range hashes {
		nodes = append(nodes, n.index.guess(hash))
	}
	for _, node := range nodes {
		if node != none {
			sum += uint64(n.text[n.start[node]])
		}
	}
	// New nodes are numbered now, or the slots of their edges would not be known.
	blockable := len(s.removals.list) > 0 || s.cleared != timeless
	for i := range events {
		known[i] = unknownEnds
		if e := &events[i]; e.Op == schema.OpAdd && e.Change == nil && !blockable {
			nodes[2*i], nodes[2*i+1] = n.internHashed(hashes[2*i], e.Src, schema.SideSrc), n.internHashed(hashes[2*i+1], e.Dst, s.dstSide())
			known[i] = ends{nodes[2*i], nodes[2*i+1]}
		}
	}

	hashes = hashes[:0]
	for i := 0; i < len(nodes); i += 2 {
		hashes = append(hashes, s.edgeHash(s.orient(nodes[i], nodes[i+1])))
	}
	sum += s.edges.touch(hashes)
	found := nodes[:0]
	for _, hash := range hashes {
		if i := s.edges.guess(hash); i != none {
			found = append(found, i)
		}
	}
	for _, i := range found {
		sum += uint64(s.entries.at(i).src)
	}
	s.touched += sum
}

// touch reads the entries with these numbers.
func (es *entries) touch(numbers []uint32) (sum uint64) {
	for _, i := range numbers {
		sum += uint64(es.at(i).time) + uint64(es.weight(i))
	}
	return sum
}

// touch reads the first slot of each hash.
func (x *index) touch(hashes []uint64) (sum uint64) {
	for _, hash := range hashes {
		sum += x.slots[hash>>x.shift]
	}
	return sum
}

// guess is the reference that find would nearly always give.
func (x *index) guess(hash uint64) uint32 {
	return x.find(hash, func(uint32) bool { return true }).ref
}
