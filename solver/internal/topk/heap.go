// Package topk decides which nodes enter a neighbour list.
package topk

// Entry is a node and its score.
type Entry struct {
	Node  int32
	Score float32
}

func (e Entry) worse(than Entry) bool {
	return e.Score < than.Score || e.Score == than.Score && e.Node > than.Node
}

// Heap keeps the best entries offered to it. Ties go to the lower node.
type Heap struct {
	entries []Entry // the worst is first
	size    int
	floor   float32
}

// Reset empties the heap. It will keep size entries that score floor or more.
func (h *Heap) Reset(size int, floor float32) {
	h.entries, h.size, h.floor = h.entries[:0], size, floor
}

// Floor is the score below which an offer is in vain.
func (h *Heap) Floor() float32 { return h.floor }

// Len is the number of entries kept.
func (h *Heap) Len() int { return len(h.entries) }

// Offer keeps the entry if it is among the best so far.
func (h *Heap) Offer(node int32, score float32) {
	if score >= h.floor {
		h.insert(Entry{node, score})
	}
}

func (h *Heap) insert(e Entry) {
	switch {
	case len(h.entries) < h.size:
		at := len(h.entries)
		h.entries = append(h.entries, e)
		for ; at > 0 && e.worse(h.entries[(at-1)/2]); at = (at - 1) / 2 {
			h.entries[at] = h.entries[(at-1)/2]
		}
		h.entries[at] = e
	case h.entries[0].worse(e):
		sink(h.entries, e)
	}
	if len(h.entries) == h.size {
		h.floor = h.entries[0].Score
	}
}

// sink puts e in place of the worst entry.
func sink(entries []Entry, e Entry) {
	at := 0
	for child := 1; child < len(entries); child = 2*at + 1 {
		if child+1 < len(entries) && entries[child+1].worse(entries[child]) {
			child++
		}
		if !entries[child].worse(e) {
			break
		}
		entries[at], at = entries[child], child
	}
	entries[at] = e
}

// Sorted returns the entries, best first. They are valid until the next Reset,
// which must come before the next Offer.
func (h *Heap) Sorted() []Entry {
	for last := len(h.entries) - 1; last > 0; last-- {
		worst := h.entries[0]
		sink(h.entries[:last], h.entries[last])
		h.entries[last] = worst
	}
	return h.entries
}
