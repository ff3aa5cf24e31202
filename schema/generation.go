package schema

// Side tells the two kinds of node of a bipartite graph apart.
type Side uint8

// The sides.
const (
	SideSrc Side = iota
	SideDst
)

// String is the value of the side column.
func (s Side) String() string {
	if s == SideDst {
		return "dst"
	}
	return "src"
}

// Nodes lists a generation's nodes by id (bytewise, or numerically for int64
// ids) and then by side. A node's position here is its index everywhere else.
type Nodes struct {
	Names []string // int64 ids in their shortest decimal form
	Sides []Side   // nil unless the graph is bipartite
}

// Edges lists the live edges by node index. An undirected edge appears once.
type Edges struct {
	Src, Dst []int32
	Weight   []float64 // nil when the graph is unweighted
}

// Factors is S ≈ I + U·diag(D)·Uᵀ.
type Factors struct {
	U []float32 // one row of len(D) values for each node
	D []float64
}

// Snapshot is everything in a generation that a restart needs.
type Snapshot struct {
	Manifest Manifest
	Nodes    Nodes
	Edges    Edges
	// History is the pipeline's own record of event times and recent removals,
	// in the order of Edges. Sinks store it unchanged.
	History []byte
	Factors Factors
}

// Lists holds the neighbour lists of consecutive nodes, best neighbour first.
// Node First+i has the entries Start[i] to Start[i+1]; that may be none.
type Lists struct {
	First     int32
	Start     []int32
	Neighbors []int32
	Scores    []float32
}

// Draft names a generation that is being written and that no reader sees yet.
type Draft struct {
	Generation int64  `json:"generation"`
	ID         string `json:"id"` // the sink's own
}

// Staged is a draft that waits for its shards.
type Staged struct {
	Draft    Draft
	Manifest Manifest
	Shards   int
}

// NamedList is one node's rows of the neighbour table, best neighbour first.
// An int64 id is in its shortest decimal form.
type NamedList struct {
	Node      string
	Side      string // "src" or "dst"; empty unless the graph is bipartite
	Neighbors []string
	Scores    []float32
}
