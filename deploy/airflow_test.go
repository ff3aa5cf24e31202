package deploy_test

import (
	"encoding/json"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/internal/testutil/testenv"
)

func TestAirflowRunsTheDAG(t *testing.T) {
	python := testenv.Cache(t, "airflow/bin/python", installTools)
	brokers, home := startKafka(t), t.TempDir()
	produce(t, brokers, 0, 200)
	settings := func(out string, shards int, decay float64) string {
		flags := map[string]any{"brokers": brokers, "topic": "edges", "decay": decay}
		return toJSON(t, map[string]any{"binary": e2e.Binary(t), "out": out, "shards": shards, "flags": flags})
	}
	// Neither a shell nor Jinja may read a user's text.
	whole, sharded, report := filepath.Join(home, "it's $HOME {{ ds }}"), filepath.Join(home, "sharded"), filepath.Join(home, "report")
	e2e.Command{
		Path: python,
		Args: []string{here(t, "testdata/run_dag.py"), report, settings(whole, 0, 0.6), settings(sharded, 2, 0.6), settings(whole, 0, 2)},
		Env:  []string{"AIRFLOW_HOME=" + home, "AIRFLOW__CORE__DAGS_FOLDER=" + here(t, "airflow"), "AIRFLOW__CORE__LOAD_EXAMPLES=false"},
	}.Start(t).Wait().Expect(t, 0)

	var got [][]string
	require.NoError(t, json.Unmarshal([]byte(read(t, report)), &got))
	want := [][]string{ // task, state and tries
		{"commit skipped 0", "run success 1", "shard skipped 0", "shard_indexes success 1", "verify success 1"},
		{"commit success 1", "run success 1", "shard success 1", "shard success 1", "shard_indexes success 1", "verify success 1"},
		{"commit upstream_failed 0", "run failed 1", "shard upstream_failed 0", "shard_indexes upstream_failed 0", "verify upstream_failed 0"},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("task states\n%q, want\n%q", got, want)
	}
	expectLatest(t, whole, 1, 200)
	expectLatest(t, sharded, 1, 200)
}
