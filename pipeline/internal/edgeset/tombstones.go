package edgeset

import (
	"cmp"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"unsafe"

	"github.com/zeebo/xxh3"

	"github.com/simrank/simrank/schema"
)

// key stands for a removed node or edge, so that its names need not be kept.
// Keys are stored: how they are made is part of the format.
type key xxh3.Uint128

const edgeSeed = 2 // the sides are the seeds 0 and 1

func nodeKey(name []byte, side schema.Side) key { return key(xxh3.Hash128Seed(name, uint64(side))) }

func (s *Set) edgeKey(src, dst key) key {
	if s.rules.Undirected && src.compare(dst) > 0 {
		src, dst = dst, src
	}
	var both [2 * keyBytes]byte
	return key(xxh3.Hash128Seed(dst.appendTo(src.appendTo(both[:0])), edgeSeed))
}

const keyBytes = 16

func (k key) appendTo(b []byte) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(b, k.Hi), k.Lo)
}

func (k key) compare(l key) int { return cmp.Or(cmp.Compare(k.Hi, l.Hi), cmp.Compare(k.Lo, l.Lo)) }

type tombstone struct {
	key key
	stamp
}

func (t tombstone) compareTo(u tombstone) int {
	if t.time != u.time {
		return cmp.Compare(t.time, u.time)
	}
	return t.key.compare(u.key)
}

// tombstones remembers removals, against adds that arrive late.
type tombstones struct {
	list   []tombstone
	index  index
	seed   uint64
	newest int64
	// newestIn is newest for each group of keys. It stays in the cache, and
	// spares an add that is only a little late the search of the index.
	newestIn *[keyGroups]int64
}

const keyGroups = 1 << 11

func newTombstones(list []tombstone) tombstones {
	t := tombstones{list: list, index: newIndex(len(list)), seed: rand.Uint64(), newest: schema.NoTime}
	t.newestIn = (*[keyGroups]int64)(slices.Repeat([]int64{schema.NoTime}, keyGroups))
	for i, stone := range list {
		t.index.add(t.hash(stone.key), uint32(i))
		t.noteTime(stone)
	}
	return t
}

func (t *tombstones) noteTime(stone tombstone) {
	group := &t.newestIn[stone.key.Lo%keyGroups]
	t.newest, *group = max(t.newest, stone.time), max(*group, stone.time)
}

// since returns the stamp of k's removal. It may return timeless for one before the given time.
func (t *tombstones) since(time int64, k key) stamp {
	if t.newestIn[k.Lo%keyGroups] < time {
		return timeless
	}
	_, removal := t.find(k)
	return removal
}

func (t *tombstones) hash(k key) uint64 { return mix(k.Lo ^ t.seed) }

// find returns the stamp of k's removal, or timeless when there is none.
func (t *tombstones) find(k key) (place, stamp) {
	at := t.index.find(t.hash(k), func(i uint32) bool { return t.list[i].key == k })
	if at.ref == none {
		return at, timeless
	}
	return at, t.list[at.ref].stamp
}

func (t *tombstones) set(at place, stone tombstone) {
	t.noteTime(stone)
	if at.ref != none {
		// Replacing it in place would spoil the order that keep has made.
		t.list[at.ref].basis = dead
	}
	t.list = append(t.list, stone)
	t.index.set(at, uint32(len(t.list)-1))
}

// keep sorts the list by time and key, and cuts it to the newest limit that
// have not expired.
func (t *tombstones) keep(limit int, c *clock) {
	list := slices.DeleteFunc(t.list, func(stone tombstone) bool { return stone.basis == dead || c.expired(stone.time) })
	sorted := min(1, len(list))
	for sorted < len(list) && list[sorted-1].compareTo(list[sorted]) < 0 {
		sorted++
	}
	if sorted == len(t.list) && sorted <= limit {
		return
	}
	if worthMerging(sorted, len(list)) {
		list = merge(list[:sorted], slices.SortedFunc(slices.Values(list[sorted:]), tombstone.compareTo), tombstone.compareTo)
	} else {
		slices.SortFunc(list, tombstone.compareTo)
	}
	list = slices.Delete(list, 0, max(len(list)-limit, 0))
	if len(list) < cap(list)/4 {
		list = append([]tombstone(nil), list...)
	}
	*t = newTombstones(list)
}

func (t *tombstones) bytes() int64 {
	return int64(cap(t.list))*int64(unsafe.Sizeof(tombstone{})) + t.index.bytes()
}
