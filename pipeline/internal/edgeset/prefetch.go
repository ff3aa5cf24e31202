package edgeset

import "github.com/simrank/simrank/schema"

// An event makes a chain of reads that each miss the cache. Go has no prefetch
// instruction, but the processor overlaps plain reads that nothing waits for.
// So work goes in groups, and short loops first touch what a group will need,
// one link of the chain at a time. None of this has an effect on any result.
const groupSize = 128

// prefetchNames touches the names that the events will use, and guesses their numbers.
func (s *Set) prefetchNames(events []schema.Event, hashes *[2 * groupSize]uint64, guesses *groupEnds) {
	n := &s.names
	for i := range events {
		hashes[2*i], hashes[2*i+1] = n.hash(events[i].Src, schema.SideSrc), n.hash(events[i].Dst, s.dstSide())
	}
	sum := n.index.touch(hashes[:2*len(events)])
	for i := range events {
		guesses[i] = ends{src: n.index.guess(hashes[2*i]), dst: n.index.guess(hashes[2*i+1])}
	}
	for _, e := range guesses[:len(events)] {
		if e.src != none {
			sum += uint64(n.text[n.start[e.src]])
		}
		if e.dst != none {
			sum += uint64(n.text[n.start[e.dst]])
		}
	}
	n.touched += sum
}

// prefetchEdges touches the index slots and the entries of edges.
func (s *Set) prefetchEdges(edges []ends) {
	var (
		hashBuffer  [groupSize]uint64
		entryBuffer [groupSize]uint32
	)
	hashes, found := hashBuffer[:0], entryBuffer[:0]
	for _, e := range edges {
		hashes = append(hashes, s.edgeHash(s.orient(e.src, e.dst)))
	}
	sum := s.edges.touch(hashes)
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
