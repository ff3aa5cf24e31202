package downstream

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/testenv"
)

// The checks are in Python, in one process, so that Spark starts only once.
func TestReadersAndRecipes(t *testing.T) {
	python := testenv.Python(t)
	testenv.Java(t)
	root := testenv.Root(t)
	script := filepath.Join(root, "internal", "integration", "downstream", "testdata", "readers.py")
	recipes := filepath.Join(root, "docs", "recipes.md")
	// go test reruns a test when a file that it has read changes.
	for _, input := range []string{script, recipes} {
		if _, err := os.ReadFile(input); err != nil {
			t.Fatal(err)
		}
	}
	bin := t.TempDir()
	if err := os.Symlink(e2e.Binary(t), filepath.Join(bin, "simrank")); err != nil {
		t.Fatal(err)
	}
	cmd := exec.CommandContext(t.Context(), python, script, "-v")
	cmd.Dir = t.TempDir()
	cmd.Env = append(os.Environ(), "RECIPES="+recipes, "PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"),
		"SPARK_LOCAL_IP=127.0.0.1", "PYSPARK_PYTHON="+python, "PYTHONUTF8=1")
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	t.Logf("%s", output)
}
