package tables

import (
	"io"
	"strconv"
	"strings"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/internal/columnar"
)

// The sizes of row groups.
const (
	lookupRows   = 64 << 10  // in a table that is searched by node
	groupValues  = 1 << 20   // in a table that is read whole
	rejectedRows = 4096      // one event may be megabytes long
	edgeRows     = 256 << 10 // few enough for a middling graph to be read on several cores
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

// encodeTable asks for the columns of each row group, which has the rows from lo to hi.
func encodeTable(name string, rows, groupRows int, columns func(lo, hi int) []columnar.Column) encoder {
	return func(out io.Writer) (int64, error) {
		w := columnar.NewWriter(out, name)
		for lo := 0; ; {
			hi := min(rows, lo+w.GroupRows(groupRows))
			if err := w.Group(hi-lo, columns(lo, hi)...); err != nil {
				return 0, err
			}
			if hi == rows {
				return w.Close()
			}
			lo = hi
		}
	}
}

// nodeTables encodes the tables that hold ids.
type nodeTables struct {
	shape
	ids   *columnar.Values
	sides []schema.Side
}

func newNodeTables(s shape, nodes schema.Nodes) (*nodeTables, error) {
	if !s.Int64IDs {
		return &nodeTables{s, columnar.Texts(nodes.Names), nodes.Sides}, nil
	}
	numbers := make([]int64, len(nodes.Names))
	for i, name := range nodes.Names {
		var err error
		numbers[i], err = strconv.ParseInt(name, 10, 64)
		if err != nil {
			return nil, schema.DataErrorf("node %q is not a 64-bit integer: use --id-type string", name)
		}
	}
	return &nodeTables{s, columnar.Integers(numbers), nodes.Sides}, nil
}

// sideNames is sorted, so that the column gets statistics.
var sideNames = columnar.Texts([]string{schema.SideDst.String(), schema.SideSrc.String()})

// withSide adds the side column of a bipartite graph, for rows about the given nodes.
func (t *nodeTables) withSide(nodes []int32, columns ...columnar.Column) []columnar.Column {
	if !t.Bipartite {
		return columns
	}
	names := make([]int32, len(nodes))
	for i, node := range nodes {
		if t.sides[node] == schema.SideSrc {
			names[i] = 1
		}
	}
	return append(columns, sideNames.Pick("side", names))
}

// count lists the numbers from lo to hi.
func count(lo, hi int) []int32 {
	numbers := make([]int32, hi-lo)
	for i := range numbers {
		numbers[i] = int32(lo + i)
	}
	return numbers
}

func (t *nodeTables) nodes() encoder {
	return encodeTable("nodes", t.ids.Len(), lookupRows, func(lo, hi int) []columnar.Column {
		nodes := count(lo, hi)
		return t.withSide(nodes, columnar.Rising("node_index", nodes), t.ids.Range("node", lo, hi))
	})
}

func (t *nodeTables) factors(f schema.Factors) encoder {
	rank := len(f.D)
	return encodeTable(factorsTable, t.ids.Len(), min(lookupRows, 1+groupValues/(1+rank)), func(lo, hi int) []columnar.Column {
		return t.withSide(count(lo, hi), t.ids.Range("node", lo, hi), columnar.Vectors("u", f.U[lo*rank:hi*rank], hi-lo, rank))
	})
}

func encodeEdges(e schema.Edges) encoder {
	return encodeTable("edges", len(e.Src), edgeRows, func(lo, hi int) []columnar.Column {
		columns := []columnar.Column{columnar.Rising("src_index", e.Src[lo:hi]), columnar.Rising("dst_index", e.Dst[lo:hi])}
		if e.Weight != nil {
			columns = append(columns, columnar.Repetitive("weight", e.Weight[lo:hi]))
		}
		return columns
	})
}

func encodeSpectrum(d []float64) encoder {
	return encodeTable(spectrumTable, len(d), groupValues, func(lo, hi int) []columnar.Column {
		return []columnar.Column{columnar.Numbers("component", count(lo, hi)), columnar.Numbers("eigenvalue", d[lo:hi])}
	})
}

func encodeRejected(events []schema.Rejected) encoder {
	return encodeTable(rejectedTable, len(events), rejectedRows, func(lo, hi int) []columnar.Column {
		var (
			sources, reasons []string
			partitions       []int32
			offsets          []int64
			keys, values     [][]byte
		)
		for _, e := range events[lo:hi] {
			// A reason may quote a bad event, and readers refuse a string that is not UTF-8.
			sources, reasons = append(sources, strings.ToValidUTF8(e.Source, "\uFFFD")), append(reasons, strings.ToValidUTF8(e.Reason, "\uFFFD"))
			partitions, offsets = append(partitions, e.Partition), append(offsets, e.Offset)
			keys, values = append(keys, e.Key), append(values, e.Value)
		}
		return []columnar.Column{
			columnar.Texts(sources).Range("source", 0, hi-lo), columnar.Repetitive("partition", partitions), columnar.Repetitive("offset", offsets),
			columnar.Blobs("key", keys), columnar.Blobs("value", values), columnar.Texts(reasons).Range("reason", 0, hi-lo),
		}
	})
}

func encodeBlob(data []byte) encoder {
	return func(w io.Writer) (int64, error) {
		_, err := w.Write(data)
		return 0, err
	}
}
