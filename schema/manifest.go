package schema

import "time"

// FormatVersion is the stored format that this build writes.
const FormatVersion = 1

// Manifest is a generation's manifest.json.
type Manifest struct {
	FormatVersion   int                    `json:"format_version"`
	Generation      int64                  `json:"generation"`
	CreatedAt       time.Time              `json:"created_at"`
	Version         string                 `json:"simrank_version"`
	Nodes           int64                  `json:"nodes"`
	Edges           int64                  `json:"edges"`
	Events          EventCounts            `json:"events"`
	Offsets         []Offset               `json:"offsets"`
	Config          Config                 `json:"config"`
	Solver          SolverReport           `json:"solver"`
	Neighbors       NeighborsReport        `json:"neighbors"`
	Quality         Quality                `json:"quality"`
	Recommendations *RecommendationsReport `json:"recommendations,omitempty"` // nil without --recommend
	Phases          map[string]float64     `json:"phase_seconds"`
	Files           []File                 `json:"files"`
}

// EventCounts covers all generations so far, repeats included. It starts again
// when files replace the graph.
type EventCounts struct {
	Applied  int64 `json:"applied"`
	Rejected int64 `json:"rejected"`
}

// Config is the settings that decide a generation's contents. Each field is the
// flag of the same name. It never holds a secret.
type Config struct {
	Graph         string  `json:"graph"`
	Side          string  `json:"side"`
	IDType        string  `json:"id_type"`
	Weighted      bool    `json:"weighted"` // --weight was given
	Repeats       string  `json:"repeats"`
	WindowSeconds float64 `json:"window_seconds"`
	Decay         float64 `json:"decay"`
	Rank          int     `json:"rank"`
	Oversample    int     `json:"oversample"`
	Iterations    int     `json:"iterations"`
	Tolerance     float64 `json:"tolerance"`
	Sketch        string  `json:"sketch"`
	TopK          int     `json:"top_k"`
	MinScore      float64 `json:"min_score"`
	MinDegree     int     `json:"min_degree"`
	Evidence      bool    `json:"evidence"`
	Damping       float64 `json:"damping"`
	Popularity    float64 `json:"popularity"`
	Scoring       string  `json:"scoring"`
	Precision     float64 `json:"precision"`
	MinPrecision  float64 `json:"min_precision"`
	Seed          uint64  `json:"seed"`

	Recommend         int               `json:"recommend"`
	RecommendSettings RecommendSettings `json:"recommend_settings,omitzero"`
}

// SolverReport describes the low-rank iteration.
type SolverReport struct {
	WarmStart  bool      `json:"warm_start"`
	Iterations int       `json:"iterations"`
	Converged  bool      `json:"converged"`
	Seconds    float64   `json:"seconds"`
	Kernel     string    `json:"kernel"`
	Rank       int       `json:"rank"`
	Energy     []float64 `json:"energy"` // the sum of D² after each iteration
}

// NeighborsReport is what the pilot chose. The next generation starts from it.
type NeighborsReport struct {
	Method   string `json:"method"`
	Depth    int    `json:"depth"`
	Walkers  int    `json:"walkers"`
	Budget   int    `json:"budget"`
	Screened bool   `json:"screened"`
	Width    int    `json:"width"`
	Shards   int    `json:"shards"`
	// CPUSeconds is the process's CPU time during the neighbour phase; 0 when sharded.
	CPUSeconds float64 `json:"cpu_seconds"`
	// IndexSeconds is the part of the pilot phase that made what the lists use, as opposed to choosing it.
	IndexSeconds float64 `json:"index_seconds"`
	// Each node that may have a list had it searched anew, had some entries mended, or kept it as it was.
	Recomputed int64 `json:"recomputed"`
	Mended     int64 `json:"mended"`
	Carried    int64 `json:"carried"`
	// RefreshTurn, from 0 to 1, is how far the refresh of the stalest lists has come.
	RefreshTurn float64 `json:"refresh_turn"`
	// PrecisionFloor is the audited precision below which every list is recomputed; 0 if they just were.
	PrecisionFloor float64 `json:"precision_floor"`
}

// Quality is the audit's result. With SampledNodes 0 nothing was measured and
// the figures are null.
type Quality struct {
	K             int      `json:"k"`
	SampledNodes  int      `json:"sampled_nodes"`
	PrecisionAtK  *float64 `json:"precision_at_k"`
	PrecisionLow  *float64 `json:"precision_low"` // 95% confidence interval
	PrecisionHigh *float64 `json:"precision_high"`
	ScoreError    *float64 `json:"score_error"` // mean relative error over the hits
	// Places in the sample's right lists, and the sum of each list's misses squared,
	// let the next generation pool its own sample with this one.
	Places          float64 `json:"places"`
	ClusteredMisses float64 `json:"clustered_misses"`
}

// File is one file of a generation.
type File struct {
	Path   string `json:"path"` // from the generation's folder, with slashes
	Rows   int64  `json:"rows"`
	Bytes  int64  `json:"bytes"`
	SHA256 string `json:"sha256"`
}
