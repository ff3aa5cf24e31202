package commands

import (
	"math"
	"strings"
	"testing"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/tools/synthetic"
	"github.com/simrank/simrank/internal/tools/truth"
)

func TestPrecisionOnGeneratedGraphs(t *testing.T) {
	for kind, generate := range map[string]func(uint64) ([]synthetic.Edge, error){
		setting.Directed:   synthetic.Community{Nodes: 2000, Edges: 10_000}.Generate,
		setting.Undirected: synthetic.Community{Nodes: 2000, Edges: 12_000}.Generate,
		setting.Bipartite:  synthetic.Shop{Users: 1400, Items: 800, Edges: 9000}.Generate,
	} {
		t.Run(kind, func(t *testing.T) {
			edges, err := generate(1)
			check(t, err)
			reference, err := truth.Exact(t.Context(), kind, edges)
			check(t, err)
			var rows strings.Builder
			check(t, synthetic.WriteCSV(&rows, edges))
			file := writeFile(t, "edges.csv", rows.String())
			grade := func(flags ...string) (truth.Grade, float64) {
				out := t.TempDir()
				e2e.OK(t, append([]string{"compute", file, "--out", out, "--graph", kind}, flags...)...)
				got, err := reference.Grade(t.Context(), out)
				check(t, err)
				return got, *latest(t, out).Manifest.Quality.PrecisionAtK
			}
			got, stated := grade()
			t.Logf("%+v, and the manifest states %v", got, stated)
			if !(got.Precision >= 0.99 && got.ScoreError <= 0.02 && math.Abs(stated-got.Precision) <= 0.01) {
				t.Error("the table misses its target")
			}
			if poor, _ := grade("--scoring=factors"); !(poor.Precision < 0.9) {
				t.Errorf("the factors alone get %+v, so this graph shows nothing", poor)
			}
		})
	}
}
