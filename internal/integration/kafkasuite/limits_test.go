package kafkasuite

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"

	"github.com/segmentio/kafka-go/compress"

	"github.com/simrank/simrank/internal/kafka/producer"
	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/topic"
)

var smallMessages = []string{"max.message.bytes", "102400"}

// hashes are ids that hardly compress.
func hashes(n int) (ids []string) {
	for i := range n {
		ids = append(ids, fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, i))))
	}
	return ids
}

func testProduceSplitsBatches(e env) {
	codecs := map[string]compress.Compression{
		"none": compress.None, "gzip": compress.Gzip, "snappy": compress.Snappy, "lz4": compress.Lz4, "zstd": compress.Zstd,
	}
	together(e, slices.Sorted(maps.Keys(codecs)), func(e env, codec string) {
		e.CreateTopic(e, e.topic, 1, smallMessages...)
		names, ctx := hashes(5000), brokertest.Context(e)
		var events []schema.Event
		for _, name := range names {
			events = append(events, event(schema.OpAdd, name, "x"))
		}
		config := producer.Config{Connection: e.Connection(), Topic: e.topic}
		config.Connection.Compression = codec
		p, err := producer.Open(ctx, config)
		must(e, err)
		must(e, p.Write(ctx, batchOf(events...)))
		must(e, p.Close())
		e.read(e.once(), nil).want(names...)
		records := e.Records(e, e.topic)
		if got := compress.Compression(records[0].Attrs.CompressionType()); got != codecs[codec] || len(records) != len(names) {
			e.Errorf("another client read %d records in %v", len(records), got)
		}
	})
}

func testPublishSplitsBatchesAndNamesAnOversizedList(e env) {
	e.CreateTopic(e, e.topic, 1, slices.Concat(compacted, smallMessages)...)
	ids := hashes(5000)
	var lists []topic.List
	for i, id := range ids[1:] {
		lists = append(lists, topic.List{Node: id, Neighbors: ids[i : i+1], Scores: []float32{0.5}})
	}
	p := e.publisher(0)
	e.wantStats(e.publish(p, lists...), topic.Stats{Sent: len(lists)})
	if got := len(e.fold()); got != len(lists) {
		e.Errorf("the topic holds %d of %d lists", got, len(lists))
	}

	hub := topic.List{Node: "hub", Neighbors: ids, Scores: make([]float32, len(ids))}
	_, err := p.Publish(brokertest.Context(e), &schema.Manifest{Generation: 2}, stream(append(lists, hub), nil))
	wantError(e, err, schema.ErrData, `"hub"`, "max.message.bytes", "--top-k")
}
