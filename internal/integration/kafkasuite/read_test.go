package kafkasuite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
)

// transactor writes transactions to partition 0.
type transactor struct {
	env
	client *kgo.Client
}

func (e env) transactor(name string) transactor {
	return transactor{e, e.Client(e, kgo.TransactionalID(e.topic+name), kgo.TransactionTimeout(brokertest.Patience))}
}

func (x transactor) begin(records ...*kgo.Record) transactor {
	x.Helper()
	must(x, x.client.BeginTransaction())
	must(x, x.client.ProduceSync(brokertest.Context(x), records...).FirstErr())
	return x
}

func (x transactor) end(how kgo.TransactionEndTry) {
	x.Helper()
	must(x, x.client.EndTransaction(brokertest.Context(x), how))
}

// settled reads to the end, once the markers up to the given offset are written.
func (e env) settled(end int64) *reading {
	e.Helper()
	r := e.open(e.live(), nil)
	must(e, r.until(func() bool { return len(r.offsets) > 0 && r.offsets[0].Offset >= end }).err)
	return e.read(e.once(), nil).want(r.names()...).wantOffsets(end)
}

func testTransactions(e env) {
	e.CreateTopic(e, e.topic, 1)
	a, b := e.transactor("a"), e.transactor("b")
	a.begin(e.record(0, "aborted"))
	b.begin(e.record(0, "b1"))
	e.send(0, "plain1")
	a.end(kgo.TryAbort)
	b.end(kgo.TryCommit)
	a.begin(e.record(0, "a1")).end(kgo.TryCommit)
	b.begin(e.record(0, "aborted too")).end(kgo.TryAbort)
	first := e.settled(9).want("b1", "plain1", "a1")

	// An open transaction hides all that follows it, and does not hold up --once.
	a.begin(e.record(0, "a2"))
	e.send(0, "plain2")
	e.read(e.once(), first.offsets).want().wantOffsets(9)
	live := e.open(e.live(), first.offsets)
	a.end(kgo.TryCommit)
	live.count(2).want("a2", "plain2")

	// A position inside an aborted transaction stays blind to the rest of it.
	b.begin(e.record(0, "aborted 1"))
	e.send(0, "plain3")
	must(e, b.client.ProduceSync(brokertest.Context(e), e.record(0, "aborted 2")).FirstErr())
	b.end(kgo.TryAbort)
	inside := e.settled(16).offsets
	inside[0].Offset = 14
	e.read(e.once(), inside).want().wantOffsets(16)
}

func padded(r *kgo.Record, n int) *kgo.Record {
	r.Value = append(r.Value, strings.Repeat(" ", n)...)
	return r
}

func testTransactionsAcrossFetches(e env) {
	e.CreateTopic(e, e.topic, 1)
	x := e.transactor("")
	var want []string
	for round, how := range []kgo.TransactionEndTry{kgo.TryAbort, kgo.TryCommit, kgo.TryAbort} {
		var records []*kgo.Record
		names := numbered(fmt.Sprint(round, "-"), 30)
		for _, name := range names {
			records = append(records, padded(e.record(0, name), 100_000))
		}
		x.begin(records...).end(how)
		if how == kgo.TryCommit {
			want = names
		}
	}
	e.settled(93).want(want...)
}

func testCompaction(e env) {
	e.CreateTopic(e, e.topic, 1, "cleanup.policy", "compact", "segment.ms", "100", "min.cleanable.dirty.ratio", "0")
	keyed := func(key, name string) *kgo.Record {
		r := e.record(0, name)
		r.Key = []byte(key)
		return r
	}
	// Each batch has a producer of its own, so Kafka keeps the emptied ones.
	e.Produce(e, keyed("kept", "kept"), keyed("a", "old"), keyed("b", "old"))
	e.Produce(e, keyed("a", "old"))
	e.Produce(e, keyed("b", "old"))
	e.Produce(e, keyed("deleted", "old"))
	e.Produce(e, keyed("a", "a"), keyed("b", "b"), &kgo.Record{Topic: e.topic, Key: []byte("deleted")})
	end := int64(9)
	config := e.once()
	var got *reading
	brokertest.Eventually(e, func() error {
		e.Produce(e, keyed("filler", "filler")) // rolls the segment
		end++
		e.Compact()
		got = e.read(config, nil).wantOffsets(end)
		if slices.Contains(got.names(), "old") {
			return errors.New("not compacted yet")
		}
		return nil
	})
	isFiller := func(event schema.Event) bool { return string(event.Src) == "filler" }
	got.events = slices.DeleteFunc(got.events, isFiller)
	got.want("kept", "a", "b")

	hole := got.offsets
	hole[0].Offset = 2
	got = e.read(config, hole).wantOffsets(end)
	got.events = slices.DeleteFunc(got.events, isFiller)
	got.want("a", "b")
}

func testTombstones(e env) {
	e.CreateTopic(e, e.topic, 1)
	key := []byte(`{"src":"a","dst":"x"}`)
	e.Produce(e, e.record(0, "a"), &kgo.Record{Topic: e.topic, Key: key}, &kgo.Record{Topic: e.topic, Key: key, Value: []byte{}})
	r := e.open(e.once(), nil).toEnd().want("a", "a")
	if r.events[0].Op != schema.OpAdd || r.events[1].Op != schema.OpRemove {
		e.Errorf("got %q", describe(r.events))
	}
	wantError(e, r.err, schema.ErrData, "offset 2") // an empty value is no tombstone
}

func testCodecs(e env) {
	e.CreateTopic(e, e.topic, 1)
	var want []string
	codecs := []kgo.CompressionCodec{kgo.GzipCompression(), kgo.SnappyCompression(), kgo.Lz4Compression(), kgo.ZstdCompression()}
	for i, codec := range slices.Repeat(codecs, 2) {
		names := numbered(fmt.Sprint(i, "-"), 3000)
		var records []*kgo.Record
		for _, name := range names {
			r := e.record(0, name)
			r.Headers = []kgo.RecordHeader{{Key: "trace", Value: []byte(name)}}
			records = append(records, r)
		}
		must(e, e.Client(e, kgo.ProducerBatchCompression(codec)).ProduceSync(brokertest.Context(e), records...).FirstErr())
		want = append(want, names...)
	}
	middle := e.read(e.once(), nil).want(want...).offsets
	middle[0].Offset = 1234
	e.read(e.once(), middle).want(want[1234:]...)

	// A broker that compresses for itself uses Java's framing.
	for _, codec := range []string{"gzip", "snappy", "lz4", "zstd"} {
		other := env{e.T, e.Cluster, e.topic + "-" + codec}
		e.CreateTopic(e, other.topic, 1, "compression.type", codec)
		other.send(0, want[:5000]...)
		other.read(other.once(), nil).want(want[:5000]...)
	}
}

func testLargeRecords(e env) {
	e.CreateTopic(e, e.topic, 3, "max.message.bytes", "4000000")
	client := e.Client(e, kgo.ProducerBatchMaxBytes(3_500_000), kgo.ProducerLinger(100*time.Millisecond))
	names := numbered("", 24)
	var records []*kgo.Record
	for i, name := range names { // batches of several, each larger than a partition's share of a fetch
		records = append(records, at(padded(e.record(int32(i%3), name), 600_000), int64(i+1)))
	}
	must(e, client.ProduceSync(brokertest.Context(e), records...).FirstErr())
	e.read(e.once(), nil).want(names...)
}

func testMergeOrder(e env) {
	other := env{e.T, e.Cluster, e.topic + "-2"}
	e.CreateTopic(e, e.topic, 4) // partition 3 stays empty
	e.CreateTopic(e, other.topic, 1)
	random := rand.New(rand.NewPCG(1, 2))
	var records []*kgo.Record
	logTime, latest := map[string]int64{}, [4]int64{}
	for i, name := range numbered("", 12_000) {
		lane, millis := random.IntN(4), int64(1+i/10+random.IntN(30))
		r := other.record(0, name)
		if lane < 3 {
			r = padded(e.record(int32(lane), name), 800*lane) // so that they need unequal numbers of fetches
		}
		latest[lane] = max(latest[lane], millis)
		logTime[name] = latest[lane] * 1000
		records = append(records, at(r, millis))
	}
	e.Produce(e, records...)

	config := e.once()
	config.Topics = []string{other.topic, e.topic, e.topic}
	whole := e.read(config, nil)
	if len(whole.events) != len(records) || whole.lag != 0 {
		e.Fatalf("%d events and lag %d", len(whole.events), whole.lag)
	}
	for _, event := range whole.events {
		if want := logTime[string(event.Src)]; event.LogTime != want {
			e.Fatalf("event %s has log time %d, want %d", event.Src, event.LogTime, want)
		}
	}
	if !slices.IsSortedFunc(whole.events, func(a, b schema.Event) int {
		return cmp.Or(cmp.Compare(a.LogTime, b.LogTime), cmp.Compare(a.Lane, b.Lane),
			cmp.Compare(len(a.Src), len(b.Src)), slices.Compare(a.Src, b.Src))
	}) {
		e.Fatal("the events are not in the order of log time, lane and offset")
	}

	// Stopping anywhere changes nothing, and neither does running without --once.
	config.Once = false
	head := e.open(config, nil).count(1)
	if rest := int64(len(records) - len(head.events)); head.lag != rest || rest == 0 {
		e.Fatalf("lag %d with %d records to go", head.lag, rest)
	}
	tail := e.open(config, head.offsets).count(len(records) - len(head.events))
	if !slices.EqualFunc(whole.events, append(head.events, tail.events...), func(a, b schema.Event) bool {
		return string(a.Src) == string(b.Src) && a.LogTime == b.LogTime && a.Lane == b.Lane
	}) {
		e.Fatal("a restart changed the events")
	}
}

func testLogAppendTime(e env) {
	e.CreateTopic(e, e.topic, 1, "message.timestamp.type", "LogAppendTime")
	start := time.Now().Add(-time.Second).UnixMicro()
	e.Produce(e, at(e.record(0, "a"), 1000), at(e.record(0, "b"), 2000))
	for _, event := range e.read(e.once(), nil).want("a", "b").events {
		if event.LogTime < start || event.LogTime > time.Now().UnixMicro() {
			e.Errorf("log time %d is not the broker's", event.LogTime)
		}
	}
}

func testOnceEndsWhereTheLogStood(e env) {
	e.CreateTopic(e, e.topic, 2)
	e.read(e.once(), nil).want().wantOffsets(0, 0)
	names := numbered("", 40)
	for _, name := range names { // more than is fetched ahead
		e.Produce(e, padded(e.record(0, name), 100_000))
	}
	r := e.open(e.once(), nil)
	e.send(0, "late")
	e.send(1, "later")
	r.finish().want(names...).wantOffsets(40, 0)
	e.read(e.once(), r.offsets).want("late", "later").wantOffsets(41, 1)
}

func testNewPartition(e env) {
	e.CreateTopic(e, e.topic, 1)
	e.send(0, "a")
	r := e.open(e.live(), nil).count(1)
	before := r.offsets

	// Giving up on an idle source loses nothing.
	ctx, cancel := context.WithTimeout(e.Context(), 50*time.Millisecond)
	defer cancel()
	if _, err := r.source.Next(ctx); !errors.Is(err, context.DeadlineExceeded) {
		e.Fatalf("an idle source returned %v", err)
	}
	e.GrowTopic(e, e.topic, 3)
	e.send(2, "b")
	r.count(2).want("a", "b").wantOffsets(1, 0, 1)
	e.read(e.once(), before).want("b")

	e.DeleteRecords(e, e.topic, 2, 1)
	wantError(e, e.open(e.once(), before).err, schema.ErrData, "partition 2", "retention")
}

func testOffsetsOfOtherTopicsAreKept(e env) {
	e.CreateTopic(e, e.topic, 1)
	e.send(0, "a")
	old := schema.Offset{Topic: "Archive", Partition: 4, Offset: 77, TopicID: "id", Epoch: 2, LogTime: 5}
	if r := e.read(e.once(), []schema.Offset{old}).want("a").wantOffsets(77, 1); r.offsets[0] != old {
		e.Errorf("%+v became %+v", old, r.offsets[0])
	}
}

func testBadEvents(e env) {
	e.CreateTopic(e, e.topic, 2)
	bad := &kgo.Record{Topic: e.topic, Partition: 1, Key: []byte("k"), Value: []byte(`{"src":`)}
	empty := &kgo.Record{Topic: e.topic, Partition: 1, Value: []byte("[]")}
	e.Produce(e, e.record(1, "a"), e.record(1, "b"), bad, empty, e.record(1, "c"))
	stopped := e.open(e.once(), nil).toEnd().want("a", "b").wantOffsets(0, 2)
	wantError(e, stopped.err, schema.ErrData, e.topic, "partition 1 offset 2", "--on-bad-event skip")

	misnamed := e.once()
	misnamed.Decode.Mapping.Src = "user"
	err := e.open(misnamed, nil).toEnd().err
	wantError(e, err, schema.ErrData, "partition 1 offset 0", "the message has", "the flags that name fields")
	if strings.Contains(err.Error(), "skip") {
		e.Errorf("a wrong flag is met with %q", err)
	}

	config := e.once()
	config.SkipBadEvents = true
	r := e.read(config, stopped.offsets).want("c").wantOffsets(0, 5)
	if len(r.rejected) != 2 {
		e.Fatalf("rejected %+v", r.rejected)
	}
	if got := r.rejected[0]; got.Source != e.topic || got.Partition != 1 || got.Offset != 2 ||
		string(got.Key) != "k" || string(got.Value) != `{"src":` || got.Reason == "" || r.rejected[1].Key != nil {
		e.Errorf("rejected %+v", r.rejected)
	}
}

func testGroupOffsets(e env) {
	e.CreateTopic(e, e.topic, 2)
	e.send(1, "a", "b")
	config := e.once()
	config.Group = e.topic
	r := e.read(config, []schema.Offset{{Topic: "no-longer-there", Offset: 3}})
	must(e, r.source.Committed(brokertest.Context(e), r.offsets))
	if got := e.GroupOffsets(e, config.Group, e.topic); !maps.Equal(got, map[int32]int64{0: 0, 1: 2}) {
		e.Errorf("the group has %v", got)
	}
	e.read(config, nil).want("a", "b") // the group's offsets are never read

	member := e.Client(e, kgo.ConsumerGroup(config.Group), kgo.ConsumeTopics(e.topic))
	e.send(0, "c")
	must(e, member.PollFetches(brokertest.Context(e)).Err())
	wantError(e, r.source.Committed(brokertest.Context(e), r.offsets), schema.ErrUsage, "--group")
}
