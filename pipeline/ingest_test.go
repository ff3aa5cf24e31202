package pipeline_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/simrank/simrank/internal/kafka/broker"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/pipeline/internal/machine"
	"github.com/simrank/simrank/sources/kafka"
)

const (
	ingestTopic      = "edges"
	ingestPartitions = 4
	ingestEvents     = 1_000_000
)

// BenchmarkIngest takes the same JSON events from an embedded broker to a live
// edge set, by the stage and by a kafka-go Reader with encoding/json and a map.
// Both figures include the broker's work.
func BenchmarkIngest(b *testing.B) {
	cluster, err := broker.Start(kfake.SeedTopics(ingestPartitions, ingestTopic))
	if err != nil {
		b.Fatal(err)
	}
	defer cluster.Close()
	edges := produceEvents(b, cluster.Addrs())

	var wall, cpu [2]time.Duration
	for b.Loop() {
		for i, ingest := range []func(*testing.B, []string) (int, func() error){ingestByStage, ingestByReader} {
			runtime.GC()
			began, used := time.Now(), machine.CPUTime()
			got, closeSource := ingest(b, cluster.Addrs())
			wall[i] += time.Since(began)
			cpu[i] += machine.CPUTime() - used
			if err := closeSource(); err != nil || got != edges {
				b.Fatalf("ingest %d ended with %d edges of %d, and the error %v", i, got, edges, err)
			}
		}
	}
	b.ReportMetric(float64(b.N)*ingestEvents/wall[0].Seconds(), "events/s")
	b.ReportMetric(float64(b.N)*ingestEvents/wall[1].Seconds(), "baseline-events/s")
	b.ReportMetric(wall[1].Seconds()/wall[0].Seconds(), "speedup")
	b.ReportMetric(cpu[1].Seconds()/cpu[0].Seconds(), "cpu-ratio")
}

// produceEvents keys events by src, makes one in ten a removal, and returns the number of edges left.
func produceEvents(b *testing.B, brokers []string) int {
	client, err := kgo.NewClient(kgo.SeedBrokers(brokers...), kgo.DefaultProduceTopic(ingestTopic))
	if err != nil {
		b.Fatal(err)
	}
	defer client.Close()
	r, live := rand.New(rand.NewPCG(1, 1)), map[[2]int]bool{}
	var added [][2]int
	var results kgo.FirstErrPromise
	for i := range ingestEvents {
		edge, op := [2]int{r.IntN(100_000), r.IntN(1 + r.IntN(50_000))}, "add"
		if i%10 == 9 {
			edge, op = added[r.IntN(len(added))], "remove"
			delete(live, edge)
		} else {
			added, live[edge] = append(added, edge), true
		}
		client.Produce(b.Context(), &kgo.Record{
			Key:   fmt.Appendf(nil, "u%d", edge[0]),
			Value: fmt.Appendf(nil, `{"src":"u%d","dst":"p%d","op":%q,"ts":%d}`, edge[0], edge[1], op, 1_700_000_000_000+i),
		}, results.Promise())
	}
	if err := results.Err(); err != nil {
		b.Fatal(err)
	}
	return len(live)
}

// ingestByStage stops the stage when it has applied the last event.
func ingestByStage(b *testing.B, brokers []string) (edges int, closeSource func() error) {
	source, err := kafka.New(kafka.Config{Connection: kafka.Connection{Brokers: brokers}, Topics: []string{ingestTopic}})
	if err != nil {
		b.Fatal(err)
	}
	ctx, cancel := context.WithCancel(b.Context())
	defer cancel()
	opts := options(pipeline.ModeFollow, everyEvents(2*ingestEvents))
	opts.Observers = []pipeline.Observer{{Ingested: func(s pipeline.Status) {
		edges = int(s.Edges)
		if s.Events.Applied == ingestEvents {
			cancel()
		}
	}}}
	if _, err := pipeline.Run(ctx, source, &memorySink{}, opts); err != nil {
		b.Fatal(err)
	}
	return edges, source.Close
}

// ingestByReader reads the partitions in turn, which spares it the wait to join a group.
func ingestByReader(b *testing.B, brokers []string) (edges int, closeSource func() error) {
	var readers []*kafkago.Reader
	live := map[[2]string]int64{}
	for partition := range ingestPartitions {
		reader := kafkago.NewReader(kafkago.ReaderConfig{
			Brokers: brokers, Topic: ingestTopic, Partition: partition, MaxBytes: 10 << 20, MaxWait: time.Second, QueueCapacity: 4096,
		})
		readers = append(readers, reader)
		for more := true; more; {
			var e struct {
				Src, Dst, Op string
				TS           int64
			}
			message, err := reader.ReadMessage(b.Context())
			err = errors.Join(err, json.Unmarshal(message.Value, &e))
			if err != nil {
				b.Fatal(err)
			}
			if edge := [2]string{e.Src, e.Dst}; e.Op == "remove" {
				delete(live, edge)
			} else {
				live[edge] = e.TS
			}
			more = message.Offset+1 < message.HighWaterMark
		}
	}
	return len(live), func() (err error) {
		for _, reader := range readers {
			err = errors.Join(err, reader.Close())
		}
		return err
	}
}
