package tables

import (
	"math/bits"
	"math/rand/v2"
	"strconv"

	"github.com/zeebo/xxh3"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/schema"
)

// unknown is the number of an id that no node has.
const unknown = -1

// numbering finds a node by its id. It is an open-addressing table, and several
// times faster than a map because the slot alone settles most ids.
type numbering struct {
	nodes schema.Nodes
	slots []numberSlot
	shift int
	seed  uint64
}

type numberSlot struct {
	key  uint64 // an integer id, a short id with its length, or a long one's hash
	node int32  // plus one, so that 0 is empty
}

// shortID is the most bytes that fit in a key beside their count.
const shortID = 7

func newNumbering(s shape, nodes schema.Nodes) *numbering {
	width := bits.Len(uint(len(nodes.Names) * 3 / 2))
	n := &numbering{nodes: nodes, slots: pages.Make[numberSlot](1 << width), shift: 64 - width, seed: rand.Uint64() | 1}
	var id []byte
	for node, name := range nodes.Names {
		id = append(id[:0], name...)
		key := textKey(id)
		if s.Int64IDs {
			number, _ := strconv.ParseInt(name, 10, 64) // or it is in no table
			key = uint64(number)
		}
		i := n.home(key)
		for n.slots[i].node != 0 {
			i = n.next(i)
		}
		n.slots[i] = numberSlot{key, int32(node) + 1}
	}
	return n
}

func textKey(id []byte) uint64 {
	if len(id) > shortID {
		return xxh3.Hash(id) | 1<<63
	}
	key := uint64(len(id))
	for _, b := range id {
		key = key<<8 | uint64(b)
	}
	return key
}

func (n *numbering) home(key uint64) uint64 {
	const golden = 0x9e3779b97f4a7c15
	key *= n.seed
	return (key ^ key>>32) * golden >> n.shift
}

func (n *numbering) next(i uint64) uint64 { return (i + 1) & uint64(len(n.slots)-1) }

// OfText is the first node with this id, or unknown.
func (n *numbering) OfText(id []byte) int32 {
	key := textKey(id)
	for i := n.home(key); ; i = n.next(i) {
		slot := n.slots[i]
		if slot.node == 0 || slot.key == key && (len(id) <= shortID || n.nodes.Names[slot.node-1] == string(id)) {
			return slot.node - 1
		}
	}
}

// OfInteger is the first node with this id, or unknown.
func (n *numbering) OfInteger(id int64) int32 {
	for i := n.home(uint64(id)); ; i = n.next(i) {
		if slot := n.slots[i]; slot.node == 0 || slot.key == uint64(id) {
			return slot.node - 1
		}
	}
}

// onSide goes from the first node with an id to the one on the given side.
func (n *numbering) onSide(node int32, side schema.Side) int32 {
	names, sides := n.nodes.Names, n.nodes.Sides
	switch {
	case node == unknown || sides[node] == side:
		return node
	case int(node)+1 < len(names) && names[node+1] == names[node]:
		return node + 1
	}
	return unknown
}

// sideNumbering reads a side column as values of schema.Side.
type sideNumbering struct{}

func (sideNumbering) OfInteger(int64) int32 { return unknown }

func (sideNumbering) OfText(name []byte) int32 {
	if string(name) == schema.SideDst.String() {
		return int32(schema.SideDst)
	}
	return int32(schema.SideSrc)
}
