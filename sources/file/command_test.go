package file_test

import (
	"os/exec"
	"testing"

	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/testenv"
)

// TestAgainstDuckDB runs the binary on published data, and has DuckDB work out the answer from the same file.
func TestAgainstDuckDB(t *testing.T) {
	for _, c := range []struct {
		name, file string
		args       []string
	}{
		{"movies", "graphs/ml-latest-small-ratings.csv", []string{"--graph", "bipartite", "--side", "dst"}},
		{"window", "graphs/CollegeMsg.txt.gz", []string{"--window", "30d"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			python, path, out := testenv.Python(t), testenv.Shared(t, c.file), t.TempDir()
			e2e.OK(t, append([]string{"compute", path, "--out", out}, c.args...)...)
			if report, err := exec.CommandContext(t.Context(), python, "testdata/compare.py", c.name, path, out).CombinedOutput(); err != nil {
				t.Fatalf("%v\n%s", err, report)
			}
		})
	}
}
