package edgeset

import (
	"bytes"
	"hash/maphash"

	"github.com/simrank/simrank/schema"
)

// names numbers the nodes in order of arrival.
type names struct {
	text    []byte // each node's side and name
	start   []int  // where each node starts in text, and the end of the last
	index   index
	seed    maphash.Seed
	touched uint64 // keeps the compiler from dropping a prefetch
}

func newNames(nodes int) names {
	return names{start: make([]int, 1, nodes+1), index: newIndex(nodes), seed: maphash.MakeSeed()}
}

func (n *names) len() int { return len(n.start) - 1 }

func (n *names) get(node uint32) ([]byte, schema.Side) {
	record := n.text[n.start[node]:n.start[node+1]]
	return record[1:], schema.Side(record[0])
}

func (n *names) hash(name []byte, side schema.Side) uint64 {
	return maphash.Bytes(n.seed, name) ^ uint64(side)<<63
}

func (n *names) find(name []byte, side schema.Side) place {
	return n.findHashed(n.hash(name, side), name, side)
}

func (n *names) findHashed(hash uint64, name []byte, side schema.Side) place {
	return n.index.find(hash, func(node uint32) bool {
		has, on := n.get(node)
		return on == side && bytes.Equal(has, name)
	})
}

func (n *names) intern(name []byte, side schema.Side) uint32 {
	return n.internHashed(n.hash(name, side), name, side)
}

func (n *names) internHashed(hash uint64, name []byte, side schema.Side) uint32 {
	at := n.findHashed(hash, name, side)
	if at.ref != none {
		return at.ref
	}
	node := uint32(n.len())
	n.text = append(append(n.text, byte(side)), name...)
	n.start = append(n.start, len(n.text))
	n.index.set(at, node)
	return node
}

// reindex indexes names that were added without it. It returns a node whose name an earlier one has, or none.
func (n *names) reindex() uint32 {
	hashes := make([]uint64, 0, groupSize)
	for first := uint32(0); int(first) < n.len(); first += groupSize {
		hashes = hashes[:0]
		for node := first; int(node) < min(int(first)+groupSize, n.len()); node++ {
			hashes = append(hashes, n.hash(n.get(node)))
		}
		n.touched += n.index.touch(hashes)
		for i, hash := range hashes {
			name, side := n.get(first + uint32(i))
			at := n.findHashed(hash, name, side)
			if at.ref != none {
				return first + uint32(i)
			}
			n.index.set(at, first+uint32(i))
		}
	}
	return none
}

func (n *names) bytes() int64 { return int64(cap(n.text)+8*cap(n.start)) + n.index.bytes() }
