package deploy_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/prometheus/procfs"

	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/internal/testutil/testenv"
)

func TestSparkClusterSurvivesTheLossOfAnExecutor(t *testing.T) {
	const edgeCount = 40000
	edges, out, scratch, events := edgeFile(t, 0, edgeCount), t.TempDir(), t.TempDir(), t.TempDir()
	command := sparkJob(t, "local-cluster[2,1,1024]", []string{
		"spark.scheduler.minRegisteredResourcesRatio=1", "spark.scheduler.maxRegisteredResourcesWaitingTime=4m",
		"spark.eventLog.enabled=true", "spark.eventLog.dir=" + events,
		"spark.eventLog.compress=false", "spark.eventLog.rolling.enabled=false",
	}, "--binary", e2e.Binary(t), "--out", out, "--shards", "6", "--scratch", scratch,
		"--query", "SELECT _c0 AS src, _c1 AS dst FROM csv.`"+edges+"` WHERE _c0 != 'src'")
	command.Env = append(command.Env, "SPARK_HOME="+sparkHome(t), "SPARK_SCALA_VERSION=2.13")
	job := command.Start(t)

	var shard procfs.Proc
	job.Until("a running shard", func() (found bool) {
		shard, found = freezeShard(out)
		return found
	})
	binary, err := shard.Executable()
	require.NoError(t, err)
	executor, executorID := executorOf(t, shard)
	require.NoError(t, syscall.Kill(executor.PID, syscall.SIGKILL))
	job.Until("the executor's end", func() bool {
		stat, err := executor.Stat()
		return err != nil || stat.State == "Z"
	})
	_ = syscall.Kill(shard.PID, syscall.SIGKILL) // it may have gone with the executor
	job.Wait().Expect(t, 0)

	if binary == e2e.Binary(t) {
		t.Error("the executor ran the driver's binary, not a copy shipped to it")
	}
	expectLostTask(t, events, executorID)
	if left, err := os.ReadDir(scratch); err != nil || len(left) > 0 {
		t.Errorf("the scratch folder holds %v (%v)", left, err)
	}
	expectLatest(t, out, 1, edgeCount)
	unsharded := t.TempDir()
	e2e.OK(t, "compute", edges, "--out", unsharded)
	run(t, testenv.Python(t), here(t, "testdata/same_neighbors.py"), out, unsharded).Expect(t, 0)
}

// sparkHome is a view of the installed Spark in which the workers may write.
func sparkHome(t *testing.T) string {
	t.Helper()
	found := run(t, testenv.Python(t), pythonTool(t, "find_spark_home.py")).Expect(t, 0).Stdout
	home := t.TempDir()
	for _, name := range []string{"bin", "jars", "python"} {
		require.NoError(t, os.Symlink(filepath.Join(strings.TrimSpace(found), name), filepath.Join(home, name)))
	}
	return home
}

// freezeShard stops a shard that is writing to out, so that its task cannot end
// before its executor does.
func freezeShard(out string) (procfs.Proc, bool) {
	all, _ := procfs.AllProcs()
	for _, p := range all {
		args, _ := p.CmdLine()
		if len(args) < 3 || args[1] != "shard" || args[2] != out || syscall.Kill(p.PID, syscall.SIGSTOP) != nil {
			continue
		}
		for stat, err := p.Stat(); err == nil && stat.State != "Z"; stat, err = p.Stat() {
			if stat.State == "T" {
				return p, true
			}
		}
	}
	return procfs.Proc{}, false
}

// executorOf finds the executor's JVM among a process's ancestors.
func executorOf(t *testing.T, p procfs.Proc) (procfs.Proc, string) {
	t.Helper()
	for p.PID != os.Getpid() {
		args, err := p.CmdLine()
		require.NoError(t, err)
		if i := slices.Index(args, "--executor-id"); i >= 0 {
			return p, args[i+1]
		}
		stat, err := p.Stat()
		require.NoError(t, err)
		p, err = procfs.NewProc(stat.PPID)
		require.NoError(t, err)
	}
	t.Fatal("the shard does not run in an executor")
	return p, ""
}

// expectLostTask checks Spark's own record: two executors had joined, one was
// lost with a task, and another then did that task.
func expectLostTask(t *testing.T, events, killed string) {
	t.Helper()
	logs, err := filepath.Glob(filepath.Join(events, "app-*"))
	if err != nil || len(logs) != 1 {
		t.Fatalf("event logs %v (%v), want one", logs, err)
	}
	executors, lost := 0, ""
	for line := range strings.Lines(read(t, logs[0])) {
		var e struct {
			Event string
			Stage int                     `json:"Stage ID"`
			End   struct{ Reason string } `json:"Task End Reason"`
			Task  struct {
				Index    int
				Executor string `json:"Executor ID"`
			} `json:"Task Info"`
		}
		require.NoError(t, json.Unmarshal([]byte(line), &e))
		task := strconv.Itoa(e.Stage) + "/" + strconv.Itoa(e.Task.Index)
		switch {
		case e.Event == "SparkListenerExecutorAdded":
			executors++
		case e.End.Reason == "ExecutorLostFailure" && e.Task.Executor == killed && executors >= 2:
			lost = task
		case e.End.Reason == "Success" && task == lost && e.Task.Executor != killed:
			t.Logf("task %s was lost with executor %s and done by executor %s", task, killed, e.Task.Executor)
			return
		}
	}
	t.Fatalf("no task was lost with executor %s and done again (%d executors, lost %q)", killed, executors, lost)
}
