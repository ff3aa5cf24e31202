package commands

import (
	"context"
	"encoding/json"
	"os"
	"reflect"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/schema"
)

const featureTopic = "neighbors"

var publishExactly = []string{"--publish-topic", featureTopic, "--publish-tolerance", "0"}

// fold reads the feature topic into a map, as a consumer would.
func (c *cluster) fold() (lists map[string]schema.NamedList, records, tombstones int64) {
	c.t.Helper()
	for _, partition := range c.PartitionInfos(featureTopic) {
		records += partition.HighWatermark
	}
	client, err := kgo.NewClient(kgo.SeedBrokers(c.Addrs()...), kgo.ConsumeTopics(featureTopic))
	check(c.t, err)
	defer client.Close()
	ctx, cancel := context.WithTimeout(c.t.Context(), e2e.Patience)
	defer cancel()
	lists = map[string]schema.NamedList{}
	for left := records; left > 0; {
		fetches := client.PollFetches(ctx)
		check(c.t, fetches.Err())
		for _, record := range fetches.Records() {
			left--
			if record.Value == nil {
				delete(lists, string(record.Key))
				tombstones++
			} else {
				lists[string(record.Key)] = parseList(c.t, record.Value)
			}
		}
	}
	return lists, records, tombstones
}

func parseList(t testing.TB, value []byte) schema.NamedList {
	t.Helper()
	var message struct {
		Node      string
		Neighbors []struct {
			Node  string
			Score float32
		}
		Recommendations []struct {
			Item  string
			Score float32
		}
	}
	check(t, json.Unmarshal(value, &message))
	list := schema.NamedList{Node: message.Node}
	for _, n := range message.Neighbors {
		list.Neighbors, list.Scores = append(list.Neighbors, n.Node), append(list.Scores, n.Score)
	}
	for _, r := range message.Recommendations {
		list.Neighbors, list.Scores = append(list.Neighbors, r.Item), append(list.Scores, r.Score)
	}
	return list
}

func (c *cluster) topicMatches(out string) bool {
	c.t.Helper()
	lists, _, _ := c.fold()
	return reflect.DeepEqual(lists, listsOf(c.t, latest(c.t, out)))
}

func TestFeatureTopicConvergesAfterACrash(t *testing.T) {
	c, out := newCluster(t, kfake.NumBrokers(2)), t.TempDir()
	check(t, c.CreateTopic(featureTopic, 2, map[string]string{"cleanup.policy": "compact"}))
	for partition := range int32(2) { // so that publishing takes two requests
		check(t, c.MoveTopicPartition(featureTopic, partition, partition))
	}
	once := c.run(out, append(publishExactly, "--once")...)
	c.send(randomEvents(seeded(1), 2000, 400))
	e2e.OK(t, once...)
	if !c.topicMatches(out) {
		t.Fatal("the topic differs from the first table")
	}
	_, before, _ := c.fold()

	removals := c.all()[:900]
	for i := range removals {
		removals[i].remove = true
	}
	c.send(append(removals, randomEvents(seeded(2), 200, 500)...))

	// The cluster takes one write and never answers the rest.
	var writes atomic.Int32
	var healed atomic.Bool
	c.ControlKey(int16(kmsg.Produce), func(kmsg.Request) (kmsg.Response, error, bool) {
		c.KeepControl()
		return nil, nil, !healed.Load() && writes.Add(1) > 1
	})
	p := e2e.Start(t, once...)
	p.Until("a write that hangs", func() bool { return writes.Load() > 1 })
	p.Stop(os.Kill)
	if _, records, _ := c.fold(); records == before || c.topicMatches(out) {
		t.Fatal("the crash was not in the middle of publishing")
	}
	healed.Store(true)

	p = e2e.Start(t, c.run(out, publishExactly...)...)
	p.UntilLogged("updated the feature topic")
	p.Stop(syscall.SIGTERM).Expect(t, 0)
	_, records, tombstones := c.fold()
	if m := c.expectComplete(out); m.Generation != 2 || tombstones == 0 || !c.topicMatches(out) {
		t.Fatalf("with %d tombstones, the topic does not match generation %d", tombstones, m.Generation)
	}

	e2e.OK(t, once...)
	if _, after, _ := c.fold(); after != records {
		t.Errorf("%d records were sent with nothing new", after-records)
	}
}

func TestComputeAndCommitPublish(t *testing.T) {
	c, out := newCluster(t), t.TempDir()
	publish := append([]string{"--brokers", c.Addrs()[0]}, publishExactly...)
	e2e.OK(t, append([]string{"compute", randomGraph(t, 1, 80), "--out", out}, publish...)...)
	if !c.topicMatches(out) {
		t.Fatal("the topic differs from the table of compute")
	}
	e2e.OK(t, "compute", randomGraph(t, 2, 50), "--out", out, "--shards", "1")
	e2e.OK(t, "shard", out, "0")
	e2e.OK(t, append([]string{"commit", out}, publish...)...)
	if !c.topicMatches(out) {
		t.Fatal("the topic differs from the table of commit")
	}
}
