package tables

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path"
	"slices"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/internal/columnar"
)

// listTable describes a table with a row for each entry of each node's list, in
// the order of schema.Nodes. It has a score column beside the two named here.
type listTable struct {
	name         string
	owner, entry string // the columns of ids
	// sides are those of owner and entry in a bipartite graph. Nil means that
	// both are on the side that the row names.
	sides *[2]schema.Side
}

var neighborLists = listTable{name: neighborsTable, owner: "node", entry: "neighbor"}

// Neighbors reads a generation's whole neighbour table, with each id replaced by
// its index in nodes, which must be that generation's. It verifies the checksums.
func (d *Dir) Neighbors(ctx context.Context, generation int64, nodes schema.Nodes) (schema.Lists, error) {
	return d.numberedLists(ctx, generation, neighborLists, nodes)
}

func (d *Dir) numberedLists(ctx context.Context, generation int64, table listTable, nodes schema.Nodes) (schema.Lists, error) {
	g, err := d.Generation(ctx, generation)
	if err != nil {
		return schema.Lists{}, err
	}
	rows := g.Rows(table.name)
	if rows > math.MaxInt32 {
		return schema.Lists{}, fmt.Errorf("tables: %s has %d rows, too many to hold at once", d.locate(g.name(table.name)), rows)
	}
	if err := checkGraph(g.shape(), nodes, schema.Edges{}); err != nil {
		return schema.Lists{}, fmt.Errorf("tables: the node list %w", err)
	}
	r := listsReader{
		table: table, bipartite: g.shape().Bipartite, ids: newNumbering(g.shape(), nodes),
		owners: make([]int32, rows), entries: make([]int32, rows), scores: make([]float32, rows),
	}
	if err := g.readChecked(ctx, table.name, r.read); err != nil {
		return schema.Lists{}, err
	}
	if slices.Contains(r.owners, unknown) || slices.Contains(r.entries, unknown) || !slices.IsSorted(r.owners) {
		return schema.Lists{}, d.damaged(g.name(table.name), errors.New("does not match the generation's nodes"))
	}
	start := make([]int32, len(nodes.Names)+1)
	for _, owner := range r.owners {
		start[owner+1]++
	}
	for i := range nodes.Names {
		start[i+1] += start[i]
	}
	return schema.Lists{Start: start, Neighbors: r.entries, Scores: r.scores}, nil
}

// listsReader has a place for each row, so row groups may come in any order.
type listsReader struct {
	table           listTable
	bipartite       bool
	ids             *numbering
	owners, entries []int32
	scores          []float32
}

func (r *listsReader) read(group *columnar.Group, lo, hi int64) {
	owners := group.Numbers(r.owners[lo:lo:hi], r.table.owner, r.ids)
	entries := group.Numbers(r.entries[lo:lo:hi], r.table.entry, r.ids)
	group.Floats(r.scores[lo:lo:hi], "score")
	if !r.bipartite {
		return
	}
	var named []int32
	if r.table.sides == nil {
		named = group.Numbers(make([]int32, 0, hi-lo), "side", sideNumbering{})
	}
	if group.Err() != nil {
		return
	}
	for i := range owners {
		sides := r.table.sides
		if sides == nil {
			sides = &[2]schema.Side{schema.Side(named[i]), schema.Side(named[i])}
		}
		owners[i], entries[i] = r.ids.onSide(owners[i], sides[0]), r.ids.onSide(entries[i], sides[1])
	}
}

// readChecked verifies a table's files, and visits several of its row groups at
// a time. A group holds the table's rows from lo to hi.
func (g *Generation) readChecked(ctx context.Context, table string, visit func(group *columnar.Group, lo, hi int64)) error {
	var before int64
	for _, want := range g.Manifest.Files {
		if path.Dir(want.Path) != table {
			continue
		}
		name := g.name(want.Path)
		err := g.dir.checkFile(ctx, name, want)
		if err == nil {
			err = g.dir.useFile(ctx, name, want, func(f store.File) error {
				return columnar.ReadAll(f, f.Size(), want.Rows, func(group *columnar.Group) {
					if ctx.Err() == nil {
						visit(group, before+group.First(), before+group.First()+group.Rows())
					}
				})
			})
		}
		if err != nil {
			return g.unlessPruned(ctx, err)
		}
		before += want.Rows
	}
	return ctx.Err()
}
