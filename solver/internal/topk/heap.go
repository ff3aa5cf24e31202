// Package topk decides which nodes enter a neighbour list.
package topk

import (
	"cmp"
	"math"
	"math/bits"
)

// Entry is a node and its score.
type Entry struct {
	Node  int32
	Score float32
}

// key orders entries from worst to best as one integer. Scores are not negative, so their bits rise with them.
func (e Entry) key() uint64 { return uint64(math.Float32bits(e.Score))<<32 | uint64(^uint32(e.Node)) }

// Compare orders entries from best to worst.
func Compare(a, b Entry) int { return cmp.Compare(b.key(), a.key()) }

func entryOf(key uint64) Entry {
	return Entry{int32(^uint32(key)), math.Float32frombits(uint32(key >> 32))}
}

// Heap keeps the best entries offered to it. Ties go to the lower node.
type Heap struct {
	keys  []uint64 // once there are size of them, a heap with the worst first
	size  int
	floor float32
	sorter
	sorted []Entry
}

// Reset empties the heap. It will keep size entries that score floor or more. floor is not negative.
func (h *Heap) Reset(size int, floor float32) {
	h.keys, h.size, h.floor = h.keys[:0], size, floor
}

// Floor is the score below which an offer is in vain.
func (h *Heap) Floor() float32 { return h.floor }

// Len is the number of entries kept.
func (h *Heap) Len() int { return len(h.keys) }

// Offer keeps the entry if it is among the best so far, and reports whether it did.
func (h *Heap) Offer(node int32, score float32) bool {
	return score >= h.floor && h.insert(Entry{node, score})
}

func (h *Heap) insert(e Entry) bool {
	key := e.key()
	switch {
	case len(h.keys) < h.size:
		h.keys = append(h.keys, key)
		if len(h.keys) < h.size {
			return true
		}
		for at := h.size/2 - 1; at >= 0; at-- {
			sink(h.keys, at, h.keys[at])
		}
	case key > h.keys[0]:
		sink(h.keys, 0, key)
	default:
		return false
	}
	h.floor = entryOf(h.keys[0]).Score
	return true
}

// sink puts key in place of the one at a position, or below it.
func sink(keys []uint64, at int, key uint64) {
	for child := 2*at + 1; child < len(keys); child = 2*at + 1 {
		if child+1 < len(keys) { // which child is worse cannot be predicted, so this takes no branch
			_, right := bits.Sub64(keys[child+1], keys[child], 0)
			child += int(right)
		}
		if keys[child] >= key {
			break
		}
		keys[at], at = keys[child], child
	}
	keys[at] = key
}

// Sorted returns the entries, best first. They are valid until the next call.
func (h *Heap) Sorted() []Entry {
	h.sort(h.keys) // which leaves a heap
	h.sorted = appendFalling(h.sorted[:0], h.keys)
	return h.sorted
}
