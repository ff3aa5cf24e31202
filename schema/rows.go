package schema

// The Parquet tables of a generation. A side column is present only for
// bipartite graphs, and weight only for weighted ones.

// ID is the type of a node id in the tables, as --id-type chooses.
type ID interface{ string | int64 }

// NeighborRow is a row of neighbors, which is sorted by node, side and rank.
type NeighborRow[T ID] struct {
	Node     T       `parquet:"node"`
	Neighbor T       `parquet:"neighbor"`
	Rank     int32   `parquet:"rank"` // from 1
	Score    float32 `parquet:"score"`
	Side     string  `parquet:"side"`
}

// FactorRow is a row of factors: one node's row of U.
type FactorRow[T ID] struct {
	Node T         `parquet:"node"`
	U    []float32 `parquet:"u,list,uncompressed"`
	Side string    `parquet:"side"`
}

// SpectrumRow is a row of spectrum: one value of D.
type SpectrumRow struct {
	Component  int32   `parquet:"component"` // from 0
	Eigenvalue float64 `parquet:"eigenvalue"`
}

// RejectedRow is a row of rejected. Its fields are those of Rejected.
type RejectedRow struct {
	Source    string `parquet:"source"`
	Partition int32  `parquet:"partition"`
	Offset    int64  `parquet:"offset"`
	Key       []byte `parquet:"key,optional"`
	Value     []byte `parquet:"value,optional"`
	Reason    string `parquet:"reason"`
}

// NodeRow is a row of state/nodes.
type NodeRow[T ID] struct {
	Index int32  `parquet:"node_index,uncompressed"`
	Node  T      `parquet:"node"`
	Side  string `parquet:"side"`
}

// EdgeRow is a row of state/edges. Its ends are values of NodeRow.Index.
type EdgeRow struct {
	Src    int32   `parquet:"src_index,snappy"`
	Dst    int32   `parquet:"dst_index,snappy"`
	Weight float64 `parquet:"weight,snappy"`
}
