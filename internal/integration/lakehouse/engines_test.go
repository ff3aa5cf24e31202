package lakehouse

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/simrank/simrank/internal/storage/lake/laketest"
	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/internal/testutil/testenv"
)

// The checks are in Python, in one process, so that Spark starts only once.
func TestEngines(t *testing.T) {
	python, jars := testenv.Python(t), testenv.Cache(t, "lakehouse/jars", "scripts/install-lakehouse.sh")
	testenv.Java(t)
	script, err := filepath.Abs("testdata/engines.py")
	require.NoError(t, err)
	// go test reruns a test when a file that it has read changes.
	_, err = os.ReadFile(script)
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), python, script, "-v")
	cmd.Dir = t.TempDir()
	cmd.Env = append(os.Environ(), "BINARY="+e2e.Binary(t), "JARS="+jars, "REST_URL="+laketest.NewREST(t, folder(t, "served"), nil).URL,
		"SIMRANK_CATALOG_TOKEN="+laketest.Token, "SPARK_LOCAL_IP=127.0.0.1", "PYSPARK_PYTHON="+python, "AWS_EC2_METADATA_DISABLED=true")
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	t.Logf("%s", output)
}
