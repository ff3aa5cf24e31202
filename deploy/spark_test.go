package deploy_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/testenv"
)

// sparkJob is spark-submit with the job's arguments, on loopback only.
func sparkJob(t *testing.T, master string, conf []string, job ...string) e2e.Command {
	t.Helper()
	testenv.Java(t)
	python := testenv.Python(t)
	args := []string{"--master", master}
	const shortLived = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
	for _, setting := range append([]string{
		"spark.driver.host=127.0.0.1", "spark.ui.enabled=false", "spark.master.rest.enabled=false",
		"spark.driver.extraJavaOptions=" + shortLived, "spark.executor.extraJavaOptions=" + shortLived,
	}, conf...) {
		args = append(args, "--conf", setting)
	}
	return e2e.Command{
		Path: pythonTool(t, "spark-submit"),
		Args: slices.Concat(args, []string{here(t, "spark/simrank_job.py")}, job),
		Env: []string{
			"PYSPARK_PYTHON=" + python, "PYSPARK_DRIVER_PYTHON=" + python, "SPARK_LOCAL_IP=127.0.0.1",
			"SPARK_LOCAL_DIRS=" + t.TempDir(),
		},
	}
}

func TestSparkJobReadsKafka(t *testing.T) {
	brokers, out := startKafka(t), t.TempDir()
	produce(t, brokers, 0, 200)
	e2e.OK(t, "run", "--once", "--brokers", brokers, "--topic", "edges", "--out", out)
	produce(t, brokers, 200, 300)
	args := []string{"--binary", e2e.Binary(t), "--out", out, "--shards", "2", "--", "--brokers", brokers, "--evidence", "--keep", "1", "--topic=edges"}
	sparkJob(t, "local[1]", nil, args...).Start(t).Wait().Expect(t, 0)
	expectLatest(t, out, 2, 300)
	expectPruned(t, out)

	// These end before they need Spark.
	job := append([]string{here(t, "spark/simrank_job.py")}, args...)
	if got := run(t, testenv.Python(t), job...).Expect(t, 0).Stdout; !strings.Contains(got, "Nothing new") {
		t.Errorf("the second run printed %q", got)
	}
	run(t, testenv.Python(t), append(job, "--decay=2")...).Expect(t, 2, "--decay")
	expectLatest(t, out, 2, 300)
}

func TestSparkRetriesOnlyWhatARetryCanMend(t *testing.T) {
	brokers, dir := startKafka(t), t.TempDir()
	produce(t, brokers, 0, 200)
	// The shard's first try crashes, and its second meets a damaged plan.
	// As under YARN, Spark has to be up, with its block manager, before the staging.
	binary := write(t, filepath.Join(dir, "simrank"), `#!/bin/sh
if [ "$1" = run ]; then
	ls -d "$LOCAL_DIRS"/blockmgr-* >&2 || exit 9
elif [ "$1" = shard ]; then
	echo try >>"$TRIES"
	[ "$(wc -l <"$TRIES")" -gt 1 ] || kill -ABRT $$
	find "$2" -type f -name '*plan*' -exec sh -c 'echo damage >"$0"' {} \;
fi
exec "$REAL_BINARY" "$@"
`)
	job := sparkJob(t, "local[1,4]", nil, "--binary", binary, "--out", dir+"/out", "--shards", "1", "--", "--brokers", brokers, "--topic", "edges")
	job.Env = append(job.Env, "TRIES="+dir+"/tries", "CONTAINER_ID=container_1", "LOCAL_DIRS="+dir, "REAL_BINARY="+e2e.Binary(t))
	if result := job.Start(t).Wait().Expect(t, 3); !strings.Contains(result.Stdout+result.Stderr, "simrank job: shard 0 ended with status 3") {
		t.Errorf("the job did not name the shard:\n%s", result.Stdout)
	}
	if tries := strings.Count(read(t, dir+"/tries"), "try"); tries != 2 {
		t.Errorf("%d tries, want 2", tries)
	}
	if _, err := os.Stat(dir + "/out/latest.json"); !os.IsNotExist(err) {
		t.Errorf("a generation was published (%v)", err)
	}
}
