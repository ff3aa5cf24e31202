package commands

import (
	"os"
	"reflect"
	"testing"

	"github.com/simrank/simrank/internal/testutil/e2e"
)

func TestShardedEqualsUnsharded(t *testing.T) {
	whole, sharded := t.TempDir(), t.TempDir()
	for generation := int64(1); generation <= 2; generation++ { // cold, then warm
		graph := randomGraph(t, uint64(generation), 1500)
		e2e.OK(t, "compute", graph, "--out", whole, "--rank", "16")
		expectText(t, e2e.OK(t, "compute", graph, "--out", sharded, "--rank", "16", "--shards", "4").Stdout, "staged", "0 to 3")
		e2e.Run(t, "shard", sharded, "4").Expect(t, 2, "no shard 4")

		e2e.Start(t, "shard", sharded, "0").Stop(os.Kill)
		e2e.OK(t, "shard", sharded, "0")
		e2e.OK(t, "shard", sharded, "2", "--workers", "1")
		if result := e2e.Run(t, "commit", sharded); result.Code == 0 {
			t.Fatal("committed without shards 1 and 3")
		} else {
			expectText(t, result.Stderr, "missing", "1, 3")
		}
		if published(sharded) && latest(t, sharded).Manifest.Generation == generation {
			t.Fatal("the staged generation is visible")
		}

		var atOnce []*e2e.Process
		for _, index := range []string{"1", "1", "3", "3", "2"} {
			atOnce = append(atOnce, e2e.Start(t, "shard", sharded, index))
		}
		for _, p := range atOnce {
			p.Wait().Expect(t, 0)
		}
		expectText(t, e2e.OK(t, "commit", sharded, "--keep", "1").Stdout, "Published")
		expectText(t, e2e.OK(t, "commit", sharded).Stdout, "Nothing new")
		e2e.OK(t, "shard", sharded, "3") // a straggler

		got := latest(t, sharded)
		if got.Manifest.Generation != generation || !reflect.DeepEqual(listsOf(t, got), listsOf(t, latest(t, whole))) {
			t.Fatalf("generation %d differs from the unsharded generation %d", got.Manifest.Generation, generation)
		}
	}
	e2e.OK(t, "verify", sharded)
	if kept, err := openDir(t, sharded).Generations(t.Context()); err != nil || !reflect.DeepEqual(kept, []int64{2}) {
		t.Errorf("--keep 1 left %v, %v", kept, err)
	}
}

func TestShardedRunLosesNoEvent(t *testing.T) {
	c, out := newCluster(t), t.TempDir()
	c.send(randomEvents(seeded(1), 500, 100))
	e2e.OK(t, c.run(out, "--once", "--shards", "2")...)
	c.send(randomEvents(seeded(2), 100, 100))
	e2e.OK(t, "shard", out, "0")
	e2e.OK(t, "shard", out, "1")
	e2e.OK(t, "commit", out)
	if m := c.expectExact(out); m.Events.Applied != 500 {
		t.Errorf("the staged generation has %d events", m.Events.Applied)
	}
	e2e.OK(t, c.run(out, "--once")...)
	c.expectComplete(out)
}
