package recommend

import (
	"math"
	"math/bits"
)

// negligible is less than any sum that counts.
const negligible = 1e-25

// tally adds up sparse rows of items. It is a hash table that is only as large as each
// use needs, so that it stays in cache however many items there are.
type tally struct {
	all     []slot   // enough for every item to have its own
	slots   []slot   // those in use, a power of two
	reached []uint32 // the slots that are taken
}

type slot struct {
	key uint32 // the item plus 1, or 0
	sum float32
}

// probeStep is odd, and leads far from the first slots, which the popular items crowd.
const probeStep = 0x9e3779b1

func newTally(items int) tally {
	return tally{all: make([]slot, 1<<bits.Len(uint(items))), reached: make([]uint32, 0, items+1)}
}

// reset empties the tally, and makes room for so many items.
func (t *tally) reset(items int) {
	for _, at := range t.reached {
		t.slots[at] = slot{}
	}
	const roominess = 2 // at the least; repeats leave it far emptier
	t.slots, t.reached = t.all[:min(len(t.all), 1<<bits.Len(uint(roominess*items)))], t.reached[:0]
}

// find returns the item's slot, or the empty one that it would take.
func find(slots []slot, item int32) uint32 {
	mask, key := uint32(len(slots)-1), uint32(item)+1
	at := key & mask
	for min(slots[at].key, slots[at].key^key) != 0 { // one branch, which can be predicted, in place of two
		at = (at + probeStep) & mask
	}
	return at
}

func (t *tally) add(items []int32, values []float32, scale float32) {
	slots, reached, count := t.slots, t.reached[:cap(t.reached)], len(t.reached)
	values = values[:len(items)]
	for k, item := range items {
		at := find(slots, item)
		s := &slots[at]
		reached[count] = at
		count += int((uint64(s.key) - 1) >> 63) // 1 if it was empty, without a branch
		s.key, s.sum = uint32(item)+1, s.sum+scale*values[k]
	}
	t.reached = reached[:count]
}

// exclude keeps items out of the entries until the next reset.
func (t *tally) exclude(items ...int32) {
	for k := range items {
		t.add(items[k:k+1], []float32{1}, float32(math.Inf(-1)))
	}
}

func (t *tally) sum(item int32) float32 { return t.slots[find(t.slots, item)].sum }

// appendEntries appends the items reached, from the given one on, with their sums.
func (t *tally) appendEntries(entries []entry, from int) []entry {
	for _, at := range t.reached[from:] {
		if s := t.slots[at]; s.sum > negligible {
			entries = append(entries, newEntry(int32(s.key-1), s.sum))
		}
	}
	return entries
}
