package schema

// RecommendSettings shape the recommendations table. Each field is a flag: Rank is
// --recommend-rank. The zero value stands for the defaults.
type RecommendSettings struct {
	Rank       int     `json:"rank"`
	Damping    float64 `json:"damping"`
	Popularity float64 `json:"popularity"`
	Smoothing  float64 `json:"smoothing"`
	Sharpening float64 `json:"sharpening"`
}

// RecommendationsReport describes the recommendations table.
type RecommendationsReport struct {
	Lists      int64 `json:"lists"`      // one for each src node
	Recomputed int64 `json:"recomputed"` // the others are those of the generation before
	Rank       int   `json:"rank"`
	WarmStart  bool  `json:"warm_start"` // the factors come from the generation before
	Fitted     bool  `json:"fitted"`     // they were iterated, and not just carried over
	// Grade is nil unless the generation before had recommendations too.
	Grade *Grade `json:"grade"`
}

// Grade says how well the recommendations of the generation before foresaw this one's new edges.
type Grade struct {
	NewEdges int64 `json:"new_edges"`
	// GradedEdges is the new edges from src nodes that the generation before had.
	GradedEdges int64 `json:"graded_edges"`
	// Hits is the graded edges that it recommended, and PopularHits those that
	// equally long lists of its most popular dst nodes would have.
	Hits        int64 `json:"hits"`
	PopularHits int64 `json:"most_popular_hits"`
	// The rates are shares of GradedEdges, and null without any.
	HitRate        *float64 `json:"hit_rate"`
	PopularHitRate *float64 `json:"most_popular_hit_rate"`
}

// RecommendationRow is a row of recommendations, which is sorted by node and rank.
// Node is on the src side, and Item on the dst side.
type RecommendationRow[T ID] struct {
	Node  T       `parquet:"node"`
	Item  T       `parquet:"item"`
	Rank  int32   `parquet:"rank"` // from 1
	Score float32 `parquet:"score"`
}

// Recommendations is what the next generation takes over from one that has them.
type Recommendations struct {
	Nodes Nodes
	Edges Edges
	Lists Lists // of all nodes; their Neighbors are the items
	// State is the solver's own record. Sinks store it unchanged.
	State []byte
}
