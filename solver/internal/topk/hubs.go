package topk

import (
	"slices"

	"github.com/simrank/simrank/internal/base/pages"
	"github.com/simrank/simrank/solver/internal/sparse"
)

// Hubs holds, for each node in a span, the best of a few busy nodes for its list. A nil one has none.
type Hubs struct {
	nodes []int32 // rising
	span  sparse.Span
	size  int
	keys  []uint64 // for each node a heap of that size, in which 0 is no entry
}

// NewHubs returns empty lists of at most k of the nodes.
func NewHubs(nodes []int32, span sparse.Span, k int) *Hubs {
	size := min(k, len(nodes))
	return &Hubs{nodes, span, size, pages.Make[uint64](span.Len() * size)}
}

// Nodes is the hubs.
func (h *Hubs) Nodes() []int32 {
	if h == nil {
		return nil
	}
	return h.nodes
}

// Has reports whether v is one of them.
func (h *Hubs) Has(v int32) bool {
	_, found := slices.BinarySearch(h.Nodes(), v)
	return found
}

// Bytes is the size of the lists.
func (h *Hubs) Bytes() int64 {
	if h == nil {
		return 0
	}
	return 8 * int64(len(h.keys))
}

func (h *Hubs) heap(u int32) []uint64 { return h.keys[(int(u)-h.span.Lo)*h.size:][:h.size] }

// Offer keeps a hub if it is among u's best, and returns the score that a further one needs. Different nodes may get offers at once.
func (h *Hubs) Offer(u, hub int32, score float32) float32 {
	heap := h.heap(u)
	if key := (Entry{hub, score}).key(); key > heap[0] {
		sink(heap, 0, key)
	}
	return entryOf(heap[0]).Score
}

// Append adds u's hubs to dst, in no order.
func (h *Hubs) Append(dst []Entry, u int32) []Entry {
	if h == nil {
		return dst
	}
	for _, key := range h.heap(u) {
		if key != 0 {
			dst = append(dst, entryOf(key))
		}
	}
	return dst
}

// Score is a hub's score for u, or 0 if it is not among u's best.
func (h *Hubs) Score(u, hub int32) float32 {
	for _, key := range h.heap(u) {
		if e := entryOf(key); e.Node == hub {
			return e.Score
		}
	}
	return 0
}
