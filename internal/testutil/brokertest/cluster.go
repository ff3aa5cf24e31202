// Package brokertest gives tests a Kafka cluster, embedded or real, and an
// independent client to prepare and inspect it with.
package brokertest

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
)

// Patience bounds every wait. It is long for the sake of busy machines.
const Patience = 2 * time.Minute

// Security is a kind of listener.
type Security int

// The listeners. SASL runs over TLS, and its sessions last SessionLifetime.
const (
	SASL Security = iota
	MutualTLS
)

// The SASL account, for PLAIN and both SCRAM mechanisms.
const (
	User            = "ada"
	Password        = "correct-horse-7"
	SessionLifetime = time.Second
)

type server interface {
	stop(t testing.TB)
	start(t testing.TB)
	compact()
	secured(t testing.TB, s Security) []string
}

// Cluster is a running cluster. Its methods end the test when they fail.
type Cluster struct {
	Brokers []string // plaintext
	Certs   Certs
	server  server
}

// Connection reaches the plaintext listener.
func (c *Cluster) Connection() kafkaconn.Config { return kafkaconn.Config{Brokers: c.Brokers} }

// Secured returns the addresses of another kind of listener. It may have topics
// of its own.
func (c *Cluster) Secured(t testing.TB, s Security) []string { return c.server.secured(t, s) }

// Restart stops the cluster and starts it again with its data.
func (c *Cluster) Restart(t testing.TB) {
	c.server.stop(t)
	c.server.start(t)
}

// Context ends with the test, or after Patience.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	t.Cleanup(cancel)
	return ctx
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits until attempt succeeds.
func Eventually(t testing.TB, attempt func() error) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for err := attempt(); err != nil; err = attempt() {
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// Client writes each record to the partition that it names, unless the options
// say otherwise.
func (c *Cluster) Client(t testing.TB, options ...kgo.Opt) *kgo.Client {
	t.Helper()
	client, err := kgo.NewClient(append([]kgo.Opt{
		kgo.SeedBrokers(c.Brokers...), kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.DisableClientMetrics(),
		kgo.ProducerBatchCompression(kgo.NoCompression()), kgo.MetadataMinAge(20 * time.Millisecond),
		kgo.UnknownTopicRetries(-1), kgo.FetchMaxWait(100 * time.Millisecond),
	}, options...)...)
	Must(t, err)
	t.Cleanup(client.Close)
	return client
}

// Produce appends records and waits for them.
func (c *Cluster) Produce(t testing.TB, records ...*kgo.Record) {
	t.Helper()
	client := c.Client(t)
	defer client.Close()
	Must(t, client.ProduceSync(Context(t), records...).FirstErr())
}

func ask[Response any](t testing.TB, c *Cluster, request kmsg.Request) Response {
	t.Helper()
	client := c.Client(t)
	defer client.Close()
	response, err := client.Request(Context(t), request)
	Must(t, err)
	return response.(Response)
}

const adminMillis = 60_000

// CreateTopic takes its settings as names and values in turn.
func (c *Cluster) CreateTopic(t testing.TB, topic string, partitions int32, settings ...string) {
	t.Helper()
	spec := kmsg.CreateTopicsRequestTopic{Topic: topic, NumPartitions: partitions, ReplicationFactor: 1}
	for i := 0; i < len(settings); i += 2 {
		spec.Configs = append(spec.Configs, kmsg.CreateTopicsRequestTopicConfig{Name: settings[i], Value: &settings[i+1]})
	}
	response := ask[*kmsg.CreateTopicsResponse](t, c, &kmsg.CreateTopicsRequest{
		TimeoutMillis: adminMillis, Topics: []kmsg.CreateTopicsRequestTopic{spec},
	})
	Must(t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
	c.awaitPartitions(t, topic, partitions)
}

// DeleteTopic waits until the topic is gone.
func (c *Cluster) DeleteTopic(t testing.TB, topic string) {
	t.Helper()
	response := ask[*kmsg.DeleteTopicsResponse](t, c, &kmsg.DeleteTopicsRequest{
		TimeoutMillis: adminMillis, TopicNames: []string{topic}, Topics: []kmsg.DeleteTopicsRequestTopic{{Topic: &topic}},
	})
	Must(t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
	c.awaitPartitions(t, topic, 0)
}

// GrowTopic adds partitions up to the given number.
func (c *Cluster) GrowTopic(t testing.TB, topic string, partitions int32) {
	t.Helper()
	response := ask[*kmsg.CreatePartitionsResponse](t, c, &kmsg.CreatePartitionsRequest{
		TimeoutMillis: adminMillis, Topics: []kmsg.CreatePartitionsRequestTopic{{Topic: topic, Count: partitions}},
	})
	Must(t, kerr.ErrorForCode(response.Topics[0].ErrorCode))
	c.awaitPartitions(t, topic, partitions)
}

// Partitions is 0 for a topic that does not exist.
func (c *Cluster) Partitions(t testing.TB, topic string) int32 {
	t.Helper()
	response := ask[*kmsg.MetadataResponse](t, c, &kmsg.MetadataRequest{Topics: []kmsg.MetadataRequestTopic{{Topic: &topic}}})
	return int32(len(response.Topics[0].Partitions))
}

func (c *Cluster) awaitPartitions(t testing.TB, topic string, want int32) {
	t.Helper()
	Eventually(t, func() error {
		if c.Partitions(t, topic) != want {
			return errors.New("the topic's partitions have not changed")
		}
		return nil
	})
}

// DeleteRecords does what retention does to the records before an offset.
func (c *Cluster) DeleteRecords(t testing.TB, topic string, partition int32, before int64) {
	t.Helper()
	response := ask[*kmsg.DeleteRecordsResponse](t, c, &kmsg.DeleteRecordsRequest{
		TimeoutMillis: adminMillis,
		Topics: []kmsg.DeleteRecordsRequestTopic{{
			Topic: topic, Partitions: []kmsg.DeleteRecordsRequestTopicPartition{{Partition: partition, Offset: before}},
		}},
	})
	Must(t, kerr.ErrorForCode(response.Topics[0].Partitions[0].ErrorCode))
}

// Compact hastens compaction. A real broker does it in its own time.
func (c *Cluster) Compact() { c.server.compact() }

// GroupOffsets is a group's committed offsets in one topic, by partition.
func (c *Cluster) GroupOffsets(t testing.TB, group, topic string) map[int32]int64 {
	t.Helper()
	response := ask[*kmsg.OffsetFetchResponse](t, c, &kmsg.OffsetFetchRequest{Group: group})
	offsets := map[int32]int64{}
	for _, got := range response.Topics {
		for _, p := range got.Partitions {
			if got.Topic == topic {
				offsets[p.Partition] = p.Offset
			}
		}
	}
	return offsets
}

// Records is all of a topic that has no transactions, in order within each partition.
func (c *Cluster) Records(t testing.TB, topic string) []*kgo.Record {
	t.Helper()
	asked := kmsg.ListOffsetsRequestTopic{Topic: topic}
	for p := range c.Partitions(t, topic) {
		asked.Partitions = append(asked.Partitions, kmsg.ListOffsetsRequestTopicPartition{Partition: p, CurrentLeaderEpoch: -1, Timestamp: -1})
	}
	response := ask[*kmsg.ListOffsetsResponse](t, c, &kmsg.ListOffsetsRequest{ReplicaID: -1, Topics: []kmsg.ListOffsetsRequestTopic{asked}})
	ends := map[int32]int64{}
	for _, p := range response.Topics[0].Partitions {
		Must(t, kerr.ErrorForCode(p.ErrorCode))
		if p.Offset > 0 {
			ends[p.Partition] = p.Offset
		}
	}
	client, ctx := c.Client(t, kgo.ConsumeTopics(topic)), Context(t)
	defer client.Close()
	var records []*kgo.Record
	for len(ends) > 0 {
		fetches := client.PollFetches(ctx)
		Must(t, fetches.Err())
		fetches.EachRecord(func(r *kgo.Record) {
			records = append(records, r)
			if r.Offset+1 >= ends[r.Partition] {
				delete(ends, r.Partition)
			}
		})
	}
	return records
}
