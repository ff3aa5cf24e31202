package kafkalog

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/simrank/simrank/internal/testutil/brokertest"
)

// Kafka 3.6 and 3.7 read one tiered partition for each fetch, and answer with
// nothing when that takes longer than the fetch may wait.
func TestTieredTopic(t *testing.T) {
	t.Parallel()
	const remoteRead = 2 * time.Second
	c, b := brokertest.Fake(t, kfake.SeedTopics(4, topic))
	c.Produce(t, record(0, "a", 1), record(1, "b", 2), record(2, "c", 3))
	b.ControlKey(kmsg.Fetch.Int16(), func(r kmsg.Request) (kmsg.Response, error, bool) {
		b.KeepControl()
		request := r.(*kmsg.FetchRequest)
		if time.Duration(request.MaxWaitMillis)*time.Millisecond < remoteRead {
			return request.ResponseKind(), nil, true
		}
		request.Topics[0].Partitions = request.Topics[0].Partitions[:1]
		return nil, nil, false
	})
	for _, once := range []bool{true, false} {
		wantValues(t, openReader(t, c, Options{Once: once}), "a", "b", "c")
	}
}

func TestASilentLeaderDelaysNoOther(t *testing.T) {
	t.Parallel()
	c, b := brokertest.Fake(t, kfake.NumBrokers(2), kfake.SeedTopics(2, topic))
	must(t, errors.Join(b.MoveTopicPartition(topic, 0, 0), b.MoveTopicPartition(topic, 1, 1)))
	var held atomic.Int32
	b.ControlKey(kmsg.Fetch.Int16(), func(kmsg.Request) (kmsg.Response, error, bool) {
		b.KeepControl()
		if b.CurrentNode() != 1 {
			return nil, nil, false
		}
		held.Add(1)
		return nil, nil, true // never answered
	})
	r := openReader(t, c, Options{})
	brokertest.Eventually(t, func() error {
		if held.Load() == 0 {
			return errors.New("the silent leader was not asked")
		}
		return nil
	})
	for _, value := range []string{"a", "b", "c"} {
		c.Produce(t, record(0, value, 1))
		wantValues(t, r, value)
	}
	if n := held.Load(); n != 1 {
		t.Errorf("the silent leader was asked %d times, want one fetch that is still open", n)
	}
}

func TestOutageLastsUntilEveryPartitionWorks(t *testing.T) {
	t.Parallel()
	c, b := brokertest.Fake(t, kfake.NumBrokers(2), kfake.SeedTopics(2, topic))
	must(t, errors.Join(b.MoveTopicPartition(topic, 0, 0), b.MoveTopicPartition(topic, 1, 1)))
	r := openReader(t, c, Options{})
	must(t, r.Outage())
	fault := b.Fault(kfake.Fault{Keys: []kmsg.Key{kmsg.Fetch}, Topic: topic, Partitions: []int32{1}, Err: kerr.KafkaStorageError, Count: -1})
	brokertest.Eventually(t, func() error {
		c.Produce(t, record(0, "a", 1))
		wantValues(t, r, "a")
		if err := r.Outage(); err == nil || !strings.Contains(err.Error(), "partition 1") {
			return errors.Join(errors.New("no outage of partition 1"), err)
		}
		return nil
	})
	fault.Remove()
	c.Produce(t, record(1, "b", 2))
	wantValues(t, r, "b")
	brokertest.Eventually(t, r.Outage)
}
