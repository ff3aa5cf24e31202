package tables

import (
	"context"
	"io"
	"iter"
	"strconv"
	"strings"
	"unsafe"

	"github.com/parquet-go/parquet-go"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/internal/columnar"
)

const (
	batchValues = 2048     // few enough to stay in the processor's cache
	lookupRows  = 64 << 10 // the row group of a table that is searched by node
	groupValues = 1 << 20  // the row group of a table that is read whole
)

// shape is what the tables' schemas depend on.
type shape struct {
	Int64IDs  bool `json:"int64_ids"`
	Bipartite bool `json:"bipartite"`
}

func shapeOf(c schema.Config) shape {
	return shape{Int64IDs: c.IDType == "int64", Bipartite: c.Graph == "bipartite"}
}

// schemaFor picks the schema of a table with ids.
func schemaFor[StringRow, Int64Row any](s shape) *parquet.Schema {
	var without []string
	if !s.Bipartite {
		without = []string{"Side"}
	}
	if s.Int64IDs {
		return columnar.Schema[Int64Row](without...)
	}
	return columnar.Schema[StringRow](without...)
}

// text avoids a copy; the writer only reads the bytes.
func text(s string) parquet.Value {
	return parquet.ByteArrayValue(unsafe.Slice(unsafe.StringData(s), len(s)))
}

func position(i int) parquet.Value { return parquet.Int32Value(int32(i)) }

// labels gives the id and side columns' values by node index.
type labels struct {
	shape
	nodes   schema.Nodes
	numbers []int64
}

func newLabels(s shape, nodes schema.Nodes) (*labels, error) {
	l := &labels{shape: s, nodes: nodes}
	if s.Int64IDs {
		l.numbers = make([]int64, len(nodes.Names))
		for i, name := range nodes.Names {
			var err error
			if l.numbers[i], err = strconv.ParseInt(name, 10, 64); err != nil {
				return nil, schema.DataErrorf("node %q is not a 64-bit integer: use --id-type string", name)
			}
		}
	}
	return l, nil
}

func (l *labels) id(node int) parquet.Value {
	if l.Int64IDs {
		return parquet.Int64Value(l.numbers[node])
	}
	return text(l.nodes.Names[node])
}

func (l *labels) side(node int) parquet.Value { return text(l.nodes.Sides[node].String()) }

// encoder writes a file and returns its number of rows.
type encoder func(io.Writer) (int64, error)

func encodeTable(layout columnar.Layout, rows int, columns ...columnar.Column) encoder {
	return func(out io.Writer) (int64, error) {
		w := columnar.NewWriter(out, layout)
		if err := w.Append(rows, columns...); err != nil {
			return 0, err
		}
		return w.Close()
	}
}

func encodeNodes(l *labels) encoder {
	layout := columnar.Layout{
		Schema:    schemaFor[schema.NodeRow[string], schema.NodeRow[int64]](l.shape),
		GroupRows: lookupRows, BatchRows: batchValues,
	}
	return encodeTable(layout, len(l.nodes.Names), columnar.Each(position), columnar.Each(l.id), columnar.Each(l.side))
}

func encodeEdges(e schema.Edges) encoder {
	layout := columnar.Layout{Schema: columnar.Schema[schema.EdgeRow]("Weight"), GroupRows: groupValues, BatchRows: batchValues}
	if e.Weight != nil {
		layout.Schema = columnar.Schema[schema.EdgeRow]()
	}
	return encodeTable(layout, len(e.Src), columnar.Int32s(e.Src), columnar.Int32s(e.Dst),
		columnar.Each(func(i int) parquet.Value { return parquet.DoubleValue(e.Weight[i]) }))
}

func encodeFactors(l *labels, f schema.Factors) encoder {
	rank := len(f.D)
	layout := columnar.Layout{
		Schema:    schemaFor[schema.FactorRow[string], schema.FactorRow[int64]](l.shape),
		GroupRows: min(lookupRows, max(1, groupValues/max(1, rank))),
		BatchRows: max(1, batchValues/max(1, rank)),
		NoBounds:  []string{"u", "list", "element"},
	}
	return encodeTable(layout, len(l.nodes.Names), columnar.Each(l.id), columnar.FloatLists(f.U, rank), columnar.Each(l.side))
}

func encodeSpectrum(d []float64) encoder {
	layout := columnar.Layout{Schema: columnar.Schema[schema.SpectrumRow](), GroupRows: groupValues, BatchRows: batchValues}
	return encodeTable(layout, len(d), columnar.Each(position),
		columnar.Each(func(i int) parquet.Value { return parquet.DoubleValue(d[i]) }))
}

func encodeRejected(events []schema.Rejected) encoder {
	// One event may be megabytes long.
	layout := columnar.Layout{
		Schema: columnar.Schema[schema.RejectedRow](), GroupRows: 4096, BatchRows: 1, NoBounds: []string{"value"},
	}
	// A reason may quote a bad event, and readers refuse a string that is not UTF-8.
	valid := func(s string) parquet.Value { return text(strings.ToValidUTF8(s, "\uFFFD")) }
	return encodeTable(layout, len(events),
		columnar.Each(func(i int) parquet.Value { return valid(events[i].Source) }),
		columnar.Each(func(i int) parquet.Value { return parquet.Int32Value(events[i].Partition) }),
		columnar.Each(func(i int) parquet.Value { return parquet.Int64Value(events[i].Offset) }),
		columnar.Each(func(i int) parquet.Value { return columnar.OptionalBytes(events[i].Key) }),
		columnar.Each(func(i int) parquet.Value { return columnar.OptionalBytes(events[i].Value) }),
		columnar.Each(func(i int) parquet.Value { return valid(events[i].Reason) }))
}

func encodeBlob(data []byte) encoder {
	return func(w io.Writer) (int64, error) {
		_, err := w.Write(data)
		return 0, err
	}
}

func encodeNeighbors(ctx context.Context, l *labels, all iter.Seq2[schema.Lists, error]) encoder {
	layout := columnar.Layout{
		Schema:    schemaFor[schema.NeighborRow[string], schema.NeighborRow[int64]](l.shape),
		GroupRows: lookupRows, BatchRows: batchValues,
	}
	return func(out io.Writer) (int64, error) {
		w := columnar.NewWriter(out, layout)
		var rows neighborRows
		for lists, err := range all {
			if err == nil {
				err = ctx.Err()
			}
			if err == nil {
				err = rows.write(w, l, lists)
			}
			if err != nil {
				return 0, err
			}
		}
		return w.Close()
	}
}

// neighborRows holds the two columns that schema.Lists leaves implicit.
type neighborRows struct{ nodes, ranks []int32 }

func (r *neighborRows) write(w *columnar.Writer, l *labels, lists schema.Lists) error {
	if len(lists.Start) == 0 {
		return nil
	}
	r.nodes, r.ranks = r.nodes[:0], r.ranks[:0]
	for i, end := range lists.Start[1:] {
		for rank := range end - lists.Start[i] {
			r.nodes = append(r.nodes, lists.First+int32(i))
			r.ranks = append(r.ranks, rank+1)
		}
	}
	neighbors, scores := lists.Neighbors[lists.Start[0]:], lists.Scores[lists.Start[0]:]
	return w.Append(len(r.nodes),
		columnar.Each(func(i int) parquet.Value { return l.id(int(r.nodes[i])) }),
		columnar.Each(func(i int) parquet.Value { return l.id(int(neighbors[i])) }),
		columnar.Int32s(r.ranks),
		columnar.Each(func(i int) parquet.Value { return parquet.FloatValue(scores[i]) }),
		columnar.Each(func(i int) parquet.Value { return l.side(int(r.nodes[i])) }))
}
