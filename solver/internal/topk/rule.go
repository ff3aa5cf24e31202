package topk

import (
	"slices"

	"github.com/simrank/simrank/solver/internal/sparse"
)

// Smallest is the least score that counts as more than zero.
const Smallest = 1e-30

// Tie is how close to the k-th best score a node must be to count as just as good.
const Tie = 0.999

// Rule is what the user asked of the lists, in the graph's inner numbering.
type Rule struct {
	W        *sparse.Transition
	K        int
	MinScore float32 // at least Smallest
	Evidence bool
	// Boost multiplies a node's score in others' lists. It is 0 for a node that may not be listed.
	Boost   []float32
	Uniform bool    // Boost is 1 for every node that has an in-neighbour
	Group   []uint8 // nil, or only nodes of one group list each other
	Twins
}

// SameGroup reports whether u and v may list each other.
func (r *Rule) SameGroup(u, v int32) bool { return r.Group == nil || r.Group[u] == r.Group[v] }

// Candidate reports whether v stands for some node that may be in u's list.
func (r *Rule) Candidate(u, v int32) bool {
	return r.Lead[v] == v && (v != u || r.Next[v] != None) && r.SameGroup(u, v)
}

// PairFactor is what both nodes' lists multiply their similarity by.
func (r *Rule) PairFactor(u, v int32) float32 {
	if !r.Evidence {
		return 1
	}
	few, _ := r.W.In.Row(u)
	many, _ := r.W.In.Row(v)
	if len(few) > len(many) {
		few, many = many, few
	}
	common := 0
	for _, a := range few {
		at, found := slices.BinarySearch(many, a)
		many = many[at:]
		if found {
			common++
		}
	}
	return Evidence(common)
}

// Evidence is the SimRank++ factor 1 - 2^-common.
func Evidence(common int) float32 {
	return 1 - 1/float32(uint32(1)<<min(common, 30))
}

// Offer gives u's list the candidate v and its twins, in the caller's numbering.
func (r *Rule) Offer(list *Heap, u, v int32, score float32) {
	for ; v != None; v = r.Next[v] {
		if v != u && !list.Offer(r.W.Outer[v], score) {
			return // the later ones lose the tie too
		}
	}
}

// Least is the least similarity that a list depends on.
func (r *Rule) Least(list *Heap) float32 {
	if list.Len() < r.K && (list.Len() == 0 || !r.Evidence) { // under evidence, nothing else can be listed
		return r.MinScore
	}
	last := entryOf(slices.Min(list.keys))
	return last.Score / r.Boost[r.W.Inner[last.Node]]
}

// Watch ties a search to the lists that are being mended. It may be nil.
type Watch struct {
	// Known, if set, is some of a source's entries whose scores still hold. A search need not score those again.
	Known func(source int32) []Entry
	// Floor is the score that enters each node's list. It is infinite for a list that takes no offers, and nil if none does.
	Floor []float32
	// Holders is the lists that need a source's new score, whatever it is.
	Holders func(source int32) []int32
}

// WantsOffers reports whether a search must find the other lists that a source bears on.
func (w *Watch) WantsOffers() bool { return w != nil && w.Floor != nil }

// Unsure stands for the score of an offer that only the other list's own search can tell.
const Unsure = -1

// Result is what a search found for one source. It is valid until the search goes on.
type Result struct {
	List []Entry // in the caller's numbering
	// Offers has, under a Watch, inner nodes and the source's score in their lists.
	Offers []Entry
}
