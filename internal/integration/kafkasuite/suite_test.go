package kafkasuite

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"golang.org/x/sync/errgroup"

	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/kafka"
)

var must = brokertest.Must

// env is one test's view of the cluster, with a topic name of its own.
type env struct {
	*testing.T
	*brokertest.Cluster
	topic string
}

func newEnv(t *testing.T, c *brokertest.Cluster) env {
	return env{t, c, regexp.MustCompile(`\W`).ReplaceAllString(t.Name(), "-")}
}

var suite = map[string]func(env){
	"transactions":           testTransactions,
	"transactions in pieces": testTransactionsAcrossFetches,
	"compaction":             testCompaction,
	"tombstones":             testTombstones,
	"codecs":                 testCodecs,
	"large records":          testLargeRecords,
	"merge order":            testMergeOrder,
	"once":                   testOnceEndsWhereTheLogStood,
	"new partition":          testNewPartition,
	"other topics":           testOffsetsOfOtherTopicsAreKept,
	"bad events":             testBadEvents,
	"group":                  testGroupOffsets,
	"missing topic":          testMissingTopic,
	"retention":              testRetention,
	"re-creation":            testRecreation,
	"re-creation, running":   testRecreationWhileRunning,
	"past the end":           testOffsetPastTheEnd,
	"sasl":                   testSASL,
	"mutual tls":             testMutualTLS,
	"wrong security":         testWrongSecurity,
	"produce":                testProduce,
	"produce in order":       testProduceOrdersNodeRemovals,
	"produce, split":         testProduceSplitsBatches,
	"publish, split":         testPublishSplitsBatchesAndNamesAnOversizedList,
	"publish":                testPublish,
	"publish, crash":         testPublishAfterCrash,
	"publish, drift":         testPublishDoesNotDrift,
	"publish, sides":         testPublishSides,
	"publish, changed topic": testPublishToChangedTopic,
	"publish, wrong topic":   testPublishRefusesWrongTopics,
}

// together runs subtests a few at a time whatever -parallel says, as they mostly wait.
func together(e env, names []string, test func(e env, name string)) {
	var running errgroup.Group
	running.SetLimit(5)
	for _, name := range names {
		running.Go(func() error {
			e.Run(name, func(t *testing.T) { test(newEnv(t, e.Cluster), name) })
			return nil
		})
	}
	must(e, running.Wait())
}

func runSuite(t *testing.T, c *brokertest.Cluster) {
	together(newEnv(t, c), slices.Sorted(maps.Keys(suite)), func(e env, name string) { suite[name](e) })
	t.Run("restart", func(t *testing.T) { testRestart(newEnv(t, c)) })
}

func TestEmbedded(t *testing.T) {
	t.Parallel()
	c, _ := brokertest.Fake(t, kfake.NumBrokers(3), kfake.AllowAutoTopicCreation(), kfake.DataDir(t.TempDir()))
	runSuite(t, c)
}

func TestApacheKafka(t *testing.T) {
	t.Parallel()
	c := brokertest.Real(t)
	runSuite(t, c)
	// The embedded broker has neither of these.
	t.Run("log append time", func(t *testing.T) { testLogAppendTime(newEnv(t, c)) })
	t.Run("oauthbearer", func(t *testing.T) { testOAuthBearer(newEnv(t, c), c.Secured(t, brokertest.SASL), c.Certs.CA) })
}

// record is an event whose src is name, which is how the tests tell events apart.
func (e env) record(partition int32, name string) *kgo.Record {
	return &kgo.Record{Topic: e.topic, Partition: partition, Value: fmt.Appendf(nil, `{"src":%q,"dst":"x"}`, name)}
}

func (e env) send(partition int32, names ...string) {
	e.Helper()
	var records []*kgo.Record
	for _, name := range names {
		records = append(records, e.record(partition, name))
	}
	e.Produce(e, records...)
}

func (e env) live() kafka.Config {
	return kafka.Config{Connection: e.Connection(), Topics: []string{e.topic}}
}

func (e env) once() kafka.Config {
	c := e.live()
	c.Once = true
	return c
}

// reading is a source and all that it has delivered.
type reading struct {
	env
	source   *kafka.Source
	events   []schema.Event
	rejected []schema.Rejected
	offsets  []schema.Offset
	lag      int64
	err      error // the first
}

func (e env) open(c kafka.Config, from []schema.Offset) *reading {
	r := &reading{env: e}
	r.source, r.err = kafka.New(c)
	if r.err == nil {
		e.Cleanup(func() { must(e, r.source.Close()) })
		r.err = r.source.Open(brokertest.Context(e), from)
	}
	return r
}

// until reads until done says so or the source fails.
func (r *reading) until(done func() bool) *reading {
	ctx := brokertest.Context(r)
	for r.err == nil && !done() {
		var batch schema.Batch
		batch, r.err = r.source.Next(ctx)
		if r.err != nil {
			break
		}
		for event := range batch.All {
			r.events = append(r.events, *event)
		}
		r.rejected, r.offsets, r.lag = append(r.rejected, batch.Rejected...), batch.Offsets, batch.Lag
	}
	return r
}

func (r *reading) toEnd() *reading { return r.until(func() bool { return false }) }

func (r *reading) count(n int) *reading {
	r.Helper()
	must(r, r.until(func() bool { return len(r.events) >= n }).err)
	return r
}

// read takes a bounded source to its end.
func (e env) read(c kafka.Config, from []schema.Offset) *reading {
	e.Helper()
	return e.open(c, from).finish()
}

func (r *reading) finish() *reading {
	r.Helper()
	r.toEnd()
	if !errors.Is(r.err, io.EOF) {
		r.Fatalf("after %d events: %v", len(r.events), r.err)
	}
	return r
}

func (r *reading) names() (names []string) {
	for _, event := range r.events {
		names = append(names, string(event.Src))
	}
	return names
}

func (r *reading) want(names ...string) *reading {
	r.Helper()
	if got := r.names(); !slices.Equal(got, names) {
		r.Fatalf("got %d events %.500s, want %d %.500s", len(got), fmt.Sprint(got), len(names), fmt.Sprint(names))
	}
	return r
}

func (r *reading) wantSet(names ...string) {
	r.Helper()
	slices.SortFunc(r.events, func(a, b schema.Event) int { return slices.Compare(a.Src, b.Src) })
	r.want(slices.Sorted(slices.Values(names))...)
}

func (r *reading) wantOffsets(want ...int64) *reading {
	r.Helper()
	var got []int64
	for _, o := range r.offsets {
		got = append(got, o.Offset)
	}
	if !slices.Equal(got, want) {
		r.Fatalf("offsets %v, want %v", got, want)
	}
	return r
}

// wantError checks err's kind, which is nil for one worth retrying, and its words.
func wantError(t testing.TB, err, kind error, words ...string) {
	t.Helper()
	if err == nil || errors.Is(err, io.EOF) {
		t.Fatalf("got %v, want an error about %q", err, words)
	}
	for _, k := range []error{schema.ErrUsage, schema.ErrData} {
		if errors.Is(err, k) != errors.Is(kind, k) {
			t.Errorf("%q is not of kind %v", err, kind)
		}
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			t.Errorf("%q does not say %q", err, word)
		}
	}
	if strings.Contains(err.Error(), brokertest.Password) {
		t.Errorf("%q shows the password", err)
	}
}

func numbered(prefix string, n int) (names []string) {
	for i := range n {
		names = append(names, fmt.Sprint(prefix, i))
	}
	return names
}

func at(r *kgo.Record, millis int64) *kgo.Record {
	r.Timestamp = time.UnixMilli(millis)
	return r
}
