// Package setting names the values of schema.Config's text fields, which flags
// and manifests spell the same way.
package setting

// The values of Graph.
const (
	Directed   = "directed"
	Undirected = "undirected"
	Bipartite  = "bipartite"
)

// The values of Side.
const (
	SideSrc  = "src"
	SideDst  = "dst"
	SideBoth = "both"
)

// The values of IDType.
const (
	StringIDs = "string"
	Int64IDs  = "int64"
)

// The values of Repeats.
const (
	RepeatsLast = "last"
	RepeatsSum  = "sum"
)

// The values of Sketch.
const (
	SketchSubspace = "subspace"
	SketchFresh    = "fresh"
)

// The values of Scoring.
const (
	ScoringRefined = "refined"
	ScoringOneStep = "one-step"
	ScoringFactors = "factors"
)
