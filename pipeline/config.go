package pipeline

import (
	"math"
	"slices"
	"strings"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
)

const (
	maxTopK = 1000
	// maxWindowSeconds, 290 years, is about the longest time.Duration.
	maxWindowSeconds = 290 * 365 * 86400
)

// DefaultConfig returns the default settings.
func DefaultConfig() schema.Config {
	return schema.Config{
		Graph: setting.Directed, Side: setting.SideBoth, IDType: setting.StringIDs, Repeats: setting.RepeatsLast,
		Decay: 0.6, Rank: 64, Oversample: 10, Iterations: 30, Tolerance: 1e-3, Sketch: setting.SketchSubspace,
		TopK: 10, Scoring: setting.ScoringRefined, Precision: 0.99, Seed: 1,
	}
}

// Validate returns a usage error, which names the flag, for settings that
// cannot work. Run calls it too.
func (o *Options) Validate() error {
	c := o.Config
	window := c.WindowSeconds
	for _, r := range append([]rule{
		oneOf("--graph", c.Graph, setting.Directed, setting.Undirected, setting.Bipartite),
		oneOf("--side", c.Side, setting.SideBoth, schema.SideSrc.String(), schema.SideDst.String()),
		oneOf("--id-type", c.IDType, setting.StringIDs, setting.Int64IDs),
		oneOf("--repeats", c.Repeats, setting.RepeatsLast, setting.RepeatsSum),
		oneOf("--sketch", c.Sketch, setting.SketchSubspace, setting.SketchFresh),
		oneOf("--scoring", c.Scoring, setting.ScoringRefined, setting.ScoringOneStep, setting.ScoringFactors),
		{"--side", c.Side, c.Side == setting.SideBoth || c.Graph == setting.Bipartite, "both, unless --graph is bipartite"},
		{"--window", window, window == 0 || window >= 1e-6 && window <= maxWindowSeconds, "a positive time below 290 years"},
		{"--decay", c.Decay, c.Decay > 0 && c.Decay < 1, "above 0 and below 1"},
		{"--rank", c.Rank, c.Rank >= 1 && c.Rank <= math.MaxInt32, "from 1 to 2147483647"},
		{"--oversample", c.Oversample, c.Oversample >= 0 && c.Oversample <= math.MaxInt32, "from 0 to 2147483647"},
		{"--iterations", c.Iterations, c.Iterations >= 1, "1 or more"},
		{"--tolerance", c.Tolerance, c.Tolerance >= 0 && c.Tolerance <= math.MaxFloat64, "finite, and 0 or more"},
		{"--top-k", c.TopK, c.TopK >= 0 && c.TopK <= maxTopK, "from 0 to 1000"},
		{"--min-score", c.MinScore, c.MinScore >= 0 && c.MinScore <= 1, "from 0 to 1"},
		{"--min-degree", c.MinDegree, c.MinDegree >= 0, "0 or more"},
		{"--damping", c.Damping, c.Damping >= 0 && c.Damping <= 1, "from 0 to 1"},
		{"--popularity", c.Popularity, c.Popularity >= 0 && c.Popularity <= 1, "from 0 to 1"},
		{"--precision", c.Precision, c.Precision > 0 && c.Precision <= 1, "above 0 and at most 1"},
		{"--min-precision", c.MinPrecision, c.MinPrecision >= 0 && c.MinPrecision <= 1, "from 0 to 1"},
		{"--every", o.Every, o.Every >= 0, "0 or more"},
		{"--every-events", o.EveryEvents, o.EveryEvents >= 0, "0 or more"},
		{"--every", o.Every, o.Mode != ModeFollow || o.Every > 0 || o.EveryEvents > 0, "above 0, unless --every-events or --once is given"},
		{"--shards", o.Shards, o.Shards >= 0, "0 or more"},
		{"--shards", o.Shards, o.Shards == 0 || o.Mode != ModeFollow, "0 in a continuous run; add --once"},
		{"--workers", o.Workers, o.Workers >= 0, "0 or more"},
		{"--memory-limit", o.MemoryLimit, o.MemoryLimit >= 0, "0 or more"},
	}, recommendRules(c)...) {
		if !r.holds {
			return schema.UsageErrorf("%s is %v, but must be %s", r.flag, r.value, r.want)
		}
	}
	return nil
}

// rule is a condition on a flag's value.
type rule struct {
	flag  string
	value any
	holds bool
	want  string
}

func oneOf(flag, value string, allowed ...string) rule {
	return rule{flag, value, slices.Contains(allowed, value), "one of " + strings.Join(allowed, ", ")}
}
