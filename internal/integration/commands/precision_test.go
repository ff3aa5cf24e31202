package commands

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/testenv"
	"github.com/simrank/simrank/internal/tools/truth"
)

func TestPrecisionOnPublicGraphs(t *testing.T) {
	sum := 0.0
	for _, c := range truth.Public {
		reference, err := truth.Read(testenv.Shared(t, "truth/"+c.Name+".csv.gz"))
		check(t, err)
		out := t.TempDir()
		e2e.OK(t, append([]string{"compute", testenv.Shared(t, "graphs/"+c.File), "--out", out}, c.Flags...)...)
		got, err := reference.Grade(t.Context(), out)
		check(t, err)
		stated := *latest(t, out).Manifest.Quality.PrecisionAtK
		if !(got.Precision >= 0.985 && got.ScoreError <= 0.02 && math.Abs(stated-got.Precision) <= 0.015) {
			t.Errorf("%s: %+v, and the manifest states %v", c.Name, got, stated)
		}
		sum += got.Precision
	}
	if mean := sum / float64(len(truth.Public)); mean < 0.99 {
		t.Errorf("the mean precision is %v", mean)
	}
}

func TestAgreesWithNetworkX(t *testing.T) {
	python, script := testenv.Python(t), filepath.Join(testenv.Root(t), "internal/integration/commands/testdata/networkx_scores.py")
	const nodes = 60
	random, seen := seeded(4), map[[2]int]bool{}
	var rows strings.Builder
	for len(seen) < 3*nodes {
		a, b := random.IntN(1+random.IntN(nodes)), random.IntN(nodes)
		if pair := [2]int{min(a, b), max(a, b)}; !seen[pair] {
			seen[pair] = true
			fmt.Fprintf(&rows, "n%d,n%d,%g\n", a, b, math.Exp(random.NormFloat64()))
		}
	}
	edges := writeFile(t, "edges.csv", "src,dst,w\nn7,n7,2\n"+rows.String())
	for _, kind := range []string{"directed", "undirected"} {
		for _, weight := range []string{"", "w"} {
			out := t.TempDir()
			e2e.OK(t, "compute", edges, "--out", out, "--graph", kind, "--weight="+weight, "--top-k", "100")
			got := map[edge]float64{}
			for node, list := range listsOf(t, latest(t, out)) {
				for i, neighbor := range list.Neighbors {
					got[edge{node, neighbor}] = float64(list.Scores[i])
				}
			}
			cmd := exec.Command(python, script, edges, kind, weight)
			cmd.Stderr = os.Stderr
			scores, err := cmd.Output()
			check(t, err)
			worst := 0.0
			for line := range strings.Lines(string(scores)) {
				var pair edge
				var want float64
				_, err := fmt.Sscan(line, &pair.src, &pair.dst, &want)
				check(t, err)
				worst = max(worst, math.Abs(got[pair]-want))
				delete(got, pair)
			}
			t.Logf("%s, weight %q: the largest difference is %.2g", kind, weight, worst)
			if worst > 1e-4 || len(got) > 0 {
				t.Errorf("%s, weight %q: off by %v, and %d pairs are listed that score zero", kind, weight, worst, len(got))
			}
		}
	}
}
