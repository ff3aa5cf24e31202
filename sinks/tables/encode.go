package tables

import (
	"context"
	"io"
	"iter"
	"strconv"
	"strings"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/internal/columnar"
)

const (
	lookupRows  = 64 << 10 // the row group of a table that is searched by node
	groupValues = 1 << 20  // the row group of a table that is read whole
)

// shape is what the tables' schemas depend on.
type shape struct {
	Int64IDs  bool `json:"int64_ids"`
	Bipartite bool `json:"bipartite"`
}

func shapeOf(c schema.Config) shape {
	return shape{Int64IDs: c.IDType == setting.Int64IDs, Bipartite: c.Graph == setting.Bipartite}
}

// encoder writes a file and returns its number of rows.
type encoder func(io.Writer) (int64, error)

func encodeTable[Row any](layout columnar.Layout, rows int, fill func(*Row, int)) encoder {
	return func(out io.Writer) (int64, error) {
		w := columnar.NewWriter[Row](out, layout)
		if err := w.Append(rows, fill); err != nil {
			return 0, err
		}
		return w.Close()
	}
}

// nodeTables encodes the tables that hold ids, whatever their type.
type nodeTables interface {
	nodes() encoder
	factors(schema.Factors) encoder
	neighbors(context.Context, iter.Seq2[schema.Lists, error]) encoder
}

func newNodeTables(s shape, nodes schema.Nodes) (nodeTables, error) {
	if !s.Int64IDs {
		return &labels[string]{nodes.Names, nodes.Sides, s.Bipartite}, nil
	}
	numbers := make([]int64, len(nodes.Names))
	for i, name := range nodes.Names {
		var err error
		numbers[i], err = strconv.ParseInt(name, 10, 64)
		if err != nil {
			return nil, schema.DataErrorf("node %q is not a 64-bit integer: use --id-type string", name)
		}
	}
	return &labels[int64]{numbers, nodes.Sides, s.Bipartite}, nil
}

type labels[T schema.ID] struct {
	ids       []T
	sides     []schema.Side
	bipartite bool
}

func (l *labels[T]) side(node int) string {
	if !l.bipartite {
		return ""
	}
	return l.sides[node].String()
}

func (l *labels[T]) layout(groupRows int, noBounds ...string) columnar.Layout {
	layout := columnar.Layout{GroupRows: groupRows, NoBounds: noBounds}
	if !l.bipartite {
		layout.Without = []string{"Side"}
	}
	return layout
}

func (l *labels[T]) nodes() encoder {
	return encodeTable(l.layout(lookupRows), len(l.ids), func(row *schema.NodeRow[T], i int) {
		row.Index, row.Node, row.Side = int32(i), l.ids[i], l.side(i)
	})
}

func (l *labels[T]) factors(f schema.Factors) encoder {
	rank := len(f.D)
	layout := l.layout(min(lookupRows, 1+groupValues/(1+rank)), "u", "list", "element")
	return encodeTable(layout, len(l.ids), func(row *schema.FactorRow[T], i int) {
		row.Node, row.U, row.Side = l.ids[i], f.U[i*rank:(i+1)*rank], l.side(i)
	})
}

func (l *labels[T]) neighbors(ctx context.Context, all iter.Seq2[schema.Lists, error]) encoder {
	return func(out io.Writer) (int64, error) {
		w := columnar.NewWriter[schema.NeighborRow[T]](out, l.layout(lookupRows))
		for lists, err := range all {
			if err == nil {
				err = ctx.Err()
			}
			if err == nil && len(lists.Start) > 0 {
				err = l.appendLists(w, lists)
			}
			if err != nil {
				return 0, err
			}
		}
		return w.Close()
	}
}

func (l *labels[T]) appendLists(w *columnar.Writer[schema.NeighborRow[T]], lists schema.Lists) error {
	first, end := lists.Start[0], lists.Start[len(lists.Start)-1]
	list := 0
	return w.Append(int(end-first), func(row *schema.NeighborRow[T], i int) {
		entry := first + int32(i)
		for entry >= lists.Start[list+1] {
			list++
		}
		node := int(lists.First) + list
		row.Node, row.Neighbor, row.Side = l.ids[node], l.ids[lists.Neighbors[entry]], l.side(node)
		row.Rank, row.Score = entry-lists.Start[list]+1, lists.Scores[entry]
	})
}

func encodeEdges(e schema.Edges) encoder {
	layout := columnar.Layout{GroupRows: groupValues}
	if e.Weight == nil {
		layout.Without = []string{"Weight"}
	}
	return encodeTable(layout, len(e.Src), func(row *schema.EdgeRow, i int) {
		row.Src, row.Dst = e.Src[i], e.Dst[i]
		if e.Weight != nil {
			row.Weight = e.Weight[i]
		}
	})
}

func encodeSpectrum(d []float64) encoder {
	return encodeTable(columnar.Layout{GroupRows: groupValues}, len(d), func(row *schema.SpectrumRow, i int) {
		row.Component, row.Eigenvalue = int32(i), d[i]
	})
}

func encodeRejected(events []schema.Rejected) encoder {
	// One event may be megabytes long.
	layout := columnar.Layout{GroupRows: 4096, NoBounds: []string{"value"}}
	return encodeTable(layout, len(events), func(row *schema.RejectedRow, i int) {
		*row = schema.RejectedRow(events[i])
		// A reason may quote a bad event, and readers refuse a string that is not UTF-8.
		row.Source, row.Reason = strings.ToValidUTF8(row.Source, "\uFFFD"), strings.ToValidUTF8(row.Reason, "\uFFFD")
	})
}

func encodeBlob(data []byte) encoder {
	return func(w io.Writer) (int64, error) {
		_, err := w.Write(data)
		return 0, err
	}
}
