package topk

import (
	"math"
	"math/bits"
	"slices"

	"github.com/simrank/simrank/solver/internal/sparse"
)

// None ends a chain of twins.
const None = -1

// Twins are nodes with the same in-edges, boost and group. They score alike with
// every other node, so one of them, the lead, is searched and scored for all.
type Twins struct {
	Lead []int32 // the twin with the lowest number, which may be the node itself
	Next []int32 // the next twin by number, or None
}

// FindTwins sets r.Twins for the nodes in span. The others have no twin. It counts the leads in span.
func (r *Rule) FindTwins(span sparse.Span) (leads int) {
	leads = span.Len()
	n := r.W.Nodes()
	r.Lead, r.Next = make([]int32, n), slices.Repeat([]int32{None}, n)
	for v := range r.Lead {
		r.Lead[v] = int32(v)
	}
	width := bits.Len(uint(span.Len())) + 1
	latest := slices.Repeat([]int32{None}, 1<<width) // a hash table of each chain's end
	for v := int32(span.Lo); v < int32(span.Hi); v++ {
		cols, _ := r.W.In.Row(v)
		if len(cols) == 0 {
			continue
		}
		const multiplier = 0x9e3779b97f4a7c15
		hash := uint64(math.Float32bits(r.Boost[v]))
		for k, a := range cols {
			hash = (hash + uint64(a) + uint64(math.Float32bits(r.W.In.Val[r.W.In.Start[v]+int64(k)]))<<32) * multiplier
		}
		slot := int(hash >> (64 - width))
		for latest[slot] != None && !r.alike(latest[slot], v) {
			slot = (slot + 1) % len(latest)
		}
		if twin := latest[slot]; twin != None {
			r.Lead[v], r.Next[twin] = r.Lead[twin], v
			leads--
		}
		latest[slot] = v
	}
	return leads
}

func (r *Rule) alike(u, v int32) bool {
	cols, vals := r.W.In.Row(u)
	otherCols, otherVals := r.W.In.Row(v)
	return r.Boost[u] == r.Boost[v] && r.SameGroup(u, v) && slices.Equal(cols, otherCols) && slices.Equal(vals, otherVals)
}

// ForTwin appends to dst the list of u, given that of its lead.
func (r *Rule) ForTwin(dst, leads []Entry, u int32) []Entry {
	lead, outer := r.Lead[u], r.W.Outer
	from := len(dst)
	dst = append(dst, leads...)
	if u == lead {
		return dst
	}
	second := slices.IndexFunc(leads, func(e Entry) bool { return e.Node == outer[r.Next[lead]] })
	if second < 0 {
		return dst
	}
	// The lead joins the twins that made the list, and u or else the last entry leaves.
	joining := Entry{outer[lead], leads[second].Score}
	at, _ := slices.BinarySearchFunc(leads, joining, Compare)
	list := slices.DeleteFunc(slices.Insert(dst, from+at, joining)[from:], func(e Entry) bool { return e.Node == outer[u] })
	return append(dst[:from], list[:len(leads)]...)
}
