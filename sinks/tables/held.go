package tables

import (
	"context"
	"iter"
	"slices"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/internal/columnar"
)

// heldLists is a copy of one part of a table of lists, for Options.HoldLists.
type heldLists struct {
	draft  string
	nodes  schema.Nodes
	pieces []schema.Lists
	rows   int64
}

func (h *heldLists) copying(all iter.Seq2[schema.Lists, error]) iter.Seq2[schema.Lists, error] {
	return func(yield func(schema.Lists, error) bool) {
		h.pieces, h.rows = nil, 0
		for lists, err := range all {
			if err == nil && len(lists.Start) > 0 {
				h.add(lists)
			}
			if !yield(lists, err) {
				return
			}
		}
	}
}

func (h *heldLists) add(lists schema.Lists) {
	lo, hi := lists.Start[0], lists.Start[len(lists.Start)-1]
	piece := schema.Lists{
		First: lists.First, Start: slices.Clone(lists.Start),
		Neighbors: slices.Clone(lists.Neighbors[lo:hi]), Scores: slices.Clone(lists.Scores[lo:hi]),
	}
	for i := range piece.Start {
		piece.Start[i] -= lo
	}
	h.pieces, h.rows = append(h.pieces, piece), h.rows+int64(hi-lo)
}

// allLists takes a table from memory if all of it is there.
func (g *Generation) allLists(ctx context.Context, table listTable) iter.Seq2[schema.NamedList, error] {
	return func(yield func(schema.NamedList, error) bool) {
		stored, _ := g.dir.held.Load(table.name)
		if h, ok := stored.(*heldLists); ok && h.draft == g.draft && h.rows == g.Rows(table.name) {
			g.dir.held.CompareAndDelete(table.name, h)
			h.named(g.shape().Bipartite, yield)
			return
		}
		g.lists(ctx, table, func(*columnar.Group) bool { return true })(yield)
	}
}

func (h *heldLists) named(bipartite bool, yield func(schema.NamedList, error) bool) {
	const slab = 4096 // names in one allocation
	var names []string
	for _, piece := range h.pieces {
		for i, hi := range piece.Start[1:] {
			lo, node := piece.Start[i], int(piece.First)+i
			if lo == hi {
				continue
			}
			if cap(names) < int(hi-lo) {
				names = make([]string, 0, max(slab, hi-lo))
			}
			for _, entry := range piece.Neighbors[lo:hi] {
				names = append(names, h.nodes.Names[entry])
			}
			list := schema.NamedList{Node: h.nodes.Names[node], Neighbors: slices.Clip(names), Scores: piece.Scores[lo:hi:hi]}
			names = names[len(names):]
			if bipartite {
				list.Side = h.nodes.Sides[node].String()
			}
			if !yield(list, nil) {
				return
			}
		}
	}
}
