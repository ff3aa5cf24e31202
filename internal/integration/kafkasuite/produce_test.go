package kafkasuite

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/simrank/simrank/internal/kafka/producer"
	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
)

func event(op schema.Op, src, dst string) schema.Event {
	return schema.Event{Op: op, Src: []byte(src), Dst: []byte(dst), Weight: 1, Time: schema.NoTime}
}

func batchOf(events ...schema.Event) schema.Batch {
	b := schema.NewEventBuilder()
	for i := range events {
		b.Append(&events[i])
	}
	return schema.Batch{Events: b.Finish()}
}

func adds(name string) schema.Batch { return batchOf(event(schema.OpAdd, name, "x")) }

func sleepPastTimestamp() { time.Sleep(10 * time.Millisecond) }

func (e env) produce(partitions int, events ...schema.Event) {
	e.Helper()
	ctx := brokertest.Context(e)
	p, err := producer.Open(ctx, producer.Config{Connection: e.Connection(), Topic: e.topic, Partitions: partitions, Weighted: true})
	must(e, err)
	must(e, p.Write(ctx, batchOf(events...)))
	must(e, p.Close())
}

func describe(events []schema.Event) (lines []string) {
	for _, e := range events {
		lines = append(lines, fmt.Sprintf("%d %q %q %v %d", e.Op, e.Src, e.Dst, e.Weight, e.Time))
	}
	return lines
}

func testProduce(e env) {
	var sent []schema.Event
	for _, name := range append(numbered("n", 30_000), `"quoted"\`, "tab\tand\nline", "日本語", "007") {
		sent = append(sent, event(schema.OpAdd, name, "m"), event(schema.OpRemove, "m", name))
	}
	sent[0].Weight, sent[2].Weight, sent[4].Weight = 0.1, 1e21, math.SmallestNonzeroFloat32
	sent[0].Time, sent[1].Time, sent[2].Time = 1, -86_400_000_000, 1_700_000_000_123_456
	e.produce(5, sent...)

	config := e.once()
	config.Decode.Mapping.Weight = "weight"
	r := e.read(config, nil)
	if !slices.Equal(slices.Sorted(slices.Values(describe(r.events))), slices.Sorted(slices.Values(describe(sent)))) {
		e.Fatalf("read %d events that differ from the %d sent", len(r.events), len(sent))
	}
	added, partitions := map[string]uint32{}, map[uint32]bool{}
	for _, got := range r.events {
		partitions[got.Lane] = true
		if got.Op == schema.OpAdd {
			added[string(got.Src)] = got.Lane
		} else if partition, ok := added[string(got.Dst)]; !ok || partition != got.Lane {
			e.Fatalf("the two directions of %s are out of order or in different partitions", got.Dst)
		}
	}
	keys := map[string]bool{}
	for _, record := range e.Records(e, e.topic) {
		keys[string(record.Key)] = true
	}
	if len(partitions) != 5 || len(keys) != len(sent) {
		e.Errorf("%d partitions and %d keys for %d edges", len(partitions), len(keys), len(sent))
	}
}

func testProduceOrdersNodeRemovals(e env) {
	var sent []schema.Event
	for _, name := range numbered("n", 10) {
		sent = append(sent, event(schema.OpAdd, name, "a"), event(schema.OpRemoveNode, "", name),
			event(schema.OpAdd, name, "b"), event(schema.OpClear, "", ""))
	}
	e.produce(4, sent...)
	if got := describe(e.read(e.once(), nil).events); !slices.Equal(got, describe(sent)) {
		e.Errorf("got %q", got)
	}
}
