package kafkasuite

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/topic"
)

var compacted = []string{"cleanup.policy", "compact"}

func (e env) tryPublisher(tolerance float64) (*topic.Publisher, error) {
	p, err := topic.Open(brokertest.Context(e), topic.Config{Connection: e.Connection(), Topic: e.topic, Tolerance: tolerance})
	if err == nil {
		e.Cleanup(func() { must(e, p.Close()) })
	}
	return p, err
}

func (e env) publisher(tolerance float64) *topic.Publisher {
	e.Helper()
	p, err := e.tryPublisher(tolerance)
	must(e, err)
	return p
}

// stream yields the lists and then the failure, if there is one.
func stream(lists []topic.List, failure error) iter.Seq2[topic.List, error] {
	return func(yield func(topic.List, error) bool) {
		for _, l := range lists {
			if !yield(l, nil) {
				return
			}
		}
		if failure != nil {
			yield(topic.List{}, failure)
		}
	}
}

func (e env) publish(p *topic.Publisher, lists ...topic.List) topic.Stats {
	e.Helper()
	stats, err := p.Publish(brokertest.Context(e), &schema.Manifest{Generation: 1}, stream(lists, nil))
	must(e, err)
	return stats
}

func (e env) wantStats(got, want topic.Stats) {
	e.Helper()
	if got != want {
		e.Errorf("got %+v, want %+v", got, want)
	}
}

// fold reads the topic as a consumer would, and checks that each live key is
// where Java's partitioner puts it.
func (e env) fold() map[string]string {
	e.Helper()
	partitions := make([]map[string]string, e.Partitions(e, e.topic))
	for i := range partitions {
		partitions[i] = map[string]string{}
	}
	for _, r := range e.Records(e, e.topic) {
		partitions[r.Partition][string(r.Key)] = string(r.Value)
		if r.Value == nil {
			delete(partitions[r.Partition], string(r.Key))
		}
	}
	all, java := map[string]string{}, kgo.StickyKeyPartitioner(nil).ForTopic(e.topic)
	for i, values := range partitions {
		for key, value := range values {
			if want := java.Partition(&kgo.Record{Key: []byte(key)}, len(partitions)); i != want {
				e.Fatalf("key %q is in partition %d, want %d", key, i, want)
			}
			all[key] = value
		}
	}
	return all
}

func (e env) folded() map[string]topic.List {
	e.Helper()
	lists := map[string]topic.List{}
	for key, value := range e.fold() {
		var message struct {
			Node      string
			Neighbors []struct {
				Node  string
				Score float32
			}
		}
		must(e, json.Unmarshal([]byte(value), &message))
		l := topic.List{Node: message.Node}
		for _, n := range message.Neighbors {
			l.Neighbors, l.Scores = append(l.Neighbors, n.Node), append(l.Scores, n.Score)
		}
		lists[key] = l
	}
	return lists
}

func (e env) wantLists(lists ...topic.List) {
	e.Helper()
	want := map[string]topic.List{}
	for _, l := range lists {
		want[l.Node] = l
	}
	if got := e.folded(); !reflect.DeepEqual(got, want) {
		e.Fatalf("the topic's %d lists differ from the table's %d", len(got), len(want))
	}
}

func list(node string, score float32, neighbors ...string) topic.List {
	return topic.List{Node: node, Neighbors: neighbors, Scores: slices.Repeat([]float32{score}, len(neighbors))}
}

func randomLists(seed uint64, nodes int) (lists []topic.List) {
	random := rand.New(rand.NewPCG(seed, 0))
	for _, node := range numbered("n", nodes) {
		if random.IntN(5) > 0 {
			lists = append(lists, list(node, 1/float32(1+random.IntN(3)), "é\"<", strings.Repeat("long", 500)))
		}
	}
	return lists
}

func testPublish(e env) {
	p := e.publisher(0) // creates the topic
	a, b, c := list("a", 0.5, "b", "c"), list("b", 0.25, "a"), list("c", 0.125, "a")
	e.wantStats(e.publish(p, a, b, c), topic.Stats{Sent: 3})
	e.wantStats(e.publish(p, a, b, c), topic.Stats{Unchanged: 3})
	reordered, d := list("a", 0.5, "c", "b"), list("d", 1e-9, "a")
	e.wantStats(e.publish(p, reordered, b, list("c", 0), d), topic.Stats{Sent: 2, Unchanged: 1, Removed: 1})
	e.wantLists(reordered, b, d)

	restarted := e.publisher(0) // accepts the topic as compacted
	e.wantStats(e.publish(restarted, reordered, b, d), topic.Stats{Unchanged: 3})
	if n := len(e.Records(e, e.topic)); n != 6 {
		e.Errorf("%d records were sent, want 6", n)
	}
	e.wantStats(e.publish(restarted), topic.Stats{Removed: 3})
	e.wantLists()
}

func testPublishAfterCrash(e env) {
	e.CreateTopic(e, e.topic, 3, compacted...)
	p, crash := e.publisher(0), errors.New("crash")
	e.publish(p, randomLists(0, 1500)...)
	for seed := range uint64(2) {
		before := e.folded()
		_, err := p.Publish(brokertest.Context(e), new(schema.Manifest), stream(randomLists(10+seed, 3000)[:2000], crash))
		if !errors.Is(err, crash) || reflect.DeepEqual(e.folded(), before) {
			e.Fatalf("the crash (%v) did not come midway", err)
		}
		if seed == 0 { // a new process; the second time it is the same one
			p = e.publisher(0)
		}
		latest := randomLists(20+seed, 1500)
		e.publish(p, latest...)
		e.wantLists(latest...)
	}
}

func testPublishDoesNotDrift(e env) {
	p, sent := e.publisher(0.1), 0
	for step := range 12 {
		score := 0.001 * math.Pow(1.04, float64(step))
		sent += e.publish(p, list("a", float32(score), "b")).Sent
		if got := float64(e.folded()["a"].Scores[0]); math.Abs(got-score) > 0.1*score {
			e.Fatalf("the topic has %v for %v", got, score)
		}
	}
	if sent != 4 {
		e.Errorf("sent %d times, want every third", sent)
	}
}

func testPublishSides(e env) {
	p := e.publisher(0)
	user, item := list("7", 0.5, "8"), list("7", 0.25, "9007199254740993")
	item.Side = schema.SideDst
	const (
		userJSON = `{"node":7,"side":"src","generation":3,"neighbors":[{"node":8,"score":0.5}]}`
		itemJSON = `{"node":7,"side":"dst","generation":3,"neighbors":[{"node":9007199254740993,"score":0.25}]}`
	)
	check := func(side string, lists []topic.List, want map[string]string) {
		m := &schema.Manifest{Generation: 3, Config: schema.Config{Graph: "bipartite", Side: side, IDType: "int64"}}
		_, err := p.Publish(brokertest.Context(e), m, stream(lists, nil))
		must(e, err)
		if got := e.fold(); !reflect.DeepEqual(got, want) {
			e.Errorf("--side %s: got %v", side, got)
		}
		stats, err := e.publisher(0).Publish(brokertest.Context(e), m, stream(lists, nil))
		must(e, err)
		e.wantStats(stats, topic.Stats{Unchanged: len(lists)})
	}
	check("both", []topic.List{user, item}, map[string]string{"src:7": userJSON, "dst:7": itemJSON})
	check("dst", []topic.List{item}, map[string]string{"7": itemJSON})
}

func testPublishToChangedTopic(e env) {
	e.CreateTopic(e, e.topic, 2, compacted...)
	p, lists := e.publisher(0), randomLists(1, 40)
	for _, change := range []func(){
		func() {},
		func() { e.GrowTopic(e, e.topic, 5) },
		func() { e.publish(e.publisher(0), list("stray", 1, "x")) },
		func() { e.DeleteTopic(e, e.topic) },
	} {
		change()
		e.publish(p, lists...)
		e.wantLists(lists...)
	}
}

func testPublishRefusesWrongTopics(e env) {
	for i, policy := range []string{"delete", "compact,delete"} {
		other := env{e.T, e.Cluster, fmt.Sprint(e.topic, i)}
		e.CreateTopic(e, other.topic, 1, "cleanup.policy", policy)
		_, err := other.tryPublisher(0)
		wantError(e, err, schema.ErrUsage, "cleanup.policy="+policy)
	}
	e.CreateTopic(e, e.topic, 1, compacted...)
	e.Produce(e, &kgo.Record{Topic: e.topic, Key: []byte("k"), Value: []byte(`{"name":"someone else's"}`)})
	_, err := e.tryPublisher(0)
	wantError(e, err, schema.ErrData, "offset 0", "not a neighbour list")
	_, err = e.tryPublisher(math.NaN())
	wantError(e, err, schema.ErrUsage, "--publish-tolerance")
}
