package tables

import (
	"context"
	"iter"
	"slices"
	"strconv"

	"github.com/parquet-go/parquet-go"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/internal/columnar"
)

// Lists yields the list of every node that has one, in the order of
// schema.Nodes. It holds one row group at a time. The lists may be kept, but
// their strings share memory: clone those that outlive the rest.
func (g *Generation) Lists(ctx context.Context) iter.Seq2[schema.NamedList, error] {
	return g.allLists(ctx, neighborLists)
}

func (g *Generation) lists(ctx context.Context, table listTable, wanted func(*columnar.Group) bool) iter.Seq2[schema.NamedList, error] {
	return func(yield func(schema.NamedList, error) bool) {
		lists := listJoiner{table: table, bipartite: g.shape().Bipartite, more: true, yield: yield}
		err := g.readTable(ctx, table.name, func(group *columnar.Group) bool {
			return !wanted(group) || lists.read(group)
		})
		if err == nil {
			lists.flush()
		} else if lists.more {
			yield(schema.NamedList{}, err)
		}
	}
}

// listJoiner makes lists from rows. A list may span row groups.
type listJoiner struct {
	table     listTable
	bipartite bool
	open      schema.NamedList
	more      bool
	yield     func(schema.NamedList, error) bool
}

func (j *listJoiner) read(group *columnar.Group) bool {
	nodes := group.Strings(nil, j.table.owner)
	neighbors := group.Strings(make([]string, 0, len(nodes)), j.table.entry)
	scores := group.Floats(make([]float32, 0, len(nodes)), "score")
	sides := j.sides(group, len(nodes))
	for lo := 0; lo < len(nodes) && j.more && group.Err() == nil; {
		hi := lo + 1
		for hi < len(nodes) && nodes[hi] == nodes[lo] && sides[hi] == sides[lo] {
			hi++
		}
		if nodes[lo] == j.open.Node && sides[lo] == j.open.Side {
			j.open.Neighbors = append(j.open.Neighbors, neighbors[lo:hi]...)
			j.open.Scores = append(j.open.Scores, scores[lo:hi]...)
		} else {
			j.flush()
			j.open = schema.NamedList{Node: nodes[lo], Side: sides[lo], Neighbors: neighbors[lo:hi:hi], Scores: scores[lo:hi:hi]}
		}
		lo = hi
	}
	return j.more
}

func (j *listJoiner) sides(group *columnar.Group, rows int) []string {
	if j.table.sides != nil {
		return slices.Repeat([]string{j.table.sides[0].String()}, rows)
	}
	return sidesOf(group, j.bipartite, rows)
}

func (j *listJoiner) flush() {
	if j.more && len(j.open.Neighbors) > 0 {
		j.more = j.yield(j.open, nil)
	}
}

func sidesOf(group *columnar.Group, bipartite bool, rows int) []string {
	if bipartite {
		return group.Strings(make([]string, 0, rows), "side")
	}
	return make([]string, rows)
}

// Lookup returns a list, perhaps empty, for each node with the given id: none
// for an unknown id, and two if it is on both sides of a bipartite graph. It
// reads only the row groups whose statistics allow the id.
func (g *Generation) Lookup(ctx context.Context, id string) ([]schema.NamedList, error) {
	return g.lookup(ctx, neighborLists, id)
}

func (g *Generation) lookup(ctx context.Context, table listTable, id string) ([]schema.NamedList, error) {
	value := parquet.ByteArrayValue([]byte(id))
	if g.shape().Int64IDs {
		number, notNumber := strconv.ParseInt(id, 10, 64)
		if notNumber != nil {
			return nil, nil //nolint:nilerr // such an id is simply unknown
		}
		id, value = strconv.FormatInt(number, 10), parquet.Int64Value(number)
	}
	mayHold := func(group *columnar.Group) bool { return group.MayHold("node", value) }
	found, err := g.findNodes(ctx, id, mayHold)
	if err != nil || found == nil {
		return nil, err
	}
	for list, err := range g.lists(ctx, table, mayHold) {
		if err != nil {
			return nil, err
		}
		for i := range found {
			if list.Node == id && list.Side == found[i].Side {
				found[i] = list
			}
		}
	}
	return found, nil
}

func (g *Generation) findNodes(ctx context.Context, id string, mayHold func(*columnar.Group) bool) ([]schema.NamedList, error) {
	var found []schema.NamedList
	err := g.readTable(ctx, nodesTable, func(group *columnar.Group) bool {
		if !mayHold(group) {
			return true
		}
		names := group.Strings(nil, "node")
		sides := sidesOf(group, g.shape().Bipartite, len(names))
		for i, name := range names {
			if name == id && group.Err() == nil {
				found = append(found, schema.NamedList{Node: id, Side: sides[i]})
			}
		}
		return true
	})
	return found, err
}
