package kafkalog

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
	"github.com/twmb/franz-go/pkg/kversion"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
)

const topic = "edges"

var must = brokertest.Must

func connect(t *testing.T, c *brokertest.Cluster) *kafkaconn.Client {
	client, err := kafkaconn.New(c.Connection(), []string{topic}, nil)
	must(t, err)
	t.Cleanup(client.Close)
	return client
}

func openReader(t *testing.T, c *brokertest.Cluster, options Options) *Reader {
	t.Helper()
	r, err := NewReader(brokertest.Context(t), connect(t, c), options)
	must(t, err)
	t.Cleanup(r.Close)
	return r
}

func openWriter(t *testing.T, c *brokertest.Cluster, partitions int) *Writer {
	client, ctx := connect(t, c), brokertest.Context(t)
	layout, err := client.EnsureTopic(ctx, partitions, nil)
	must(t, err)
	w, err := NewWriter(ctx, client, layout)
	must(t, err)
	return w
}

// take returns the next n values, or fewer and the error that ended them.
func take(t *testing.T, r *Reader, n int) (values []string, err error) {
	for ctx := brokertest.Context(t); len(values) < n && err == nil; {
		if record := r.Peek(); record != nil {
			values = append(values, string(bytes.TrimSpace(record.Value)))
			r.Advance()
		} else {
			r.Position()
			err = r.Wait(ctx)
		}
	}
	return values, err
}

func wantValues(t *testing.T, r *Reader, want ...string) {
	t.Helper()
	if got, err := take(t, r, len(want)); err != nil || !slices.Equal(got, want) {
		t.Fatalf("got %q and %v, want %q", got, err, want)
	}
}

func wantEnd(t *testing.T, r *Reader) {
	t.Helper()
	if got, err := take(t, r, 1); !errors.Is(err, io.EOF) {
		t.Fatalf("got %q and %v, want the end", got, err)
	}
}

func record(partition int32, value string, millis int64) *kgo.Record {
	return &kgo.Record{Topic: topic, Partition: partition, Value: []byte(value), Timestamp: time.UnixMilli(millis)}
}

func TestLeaderMoves(t *testing.T) {
	t.Parallel()
	c, b := brokertest.Fake(t, kfake.NumBrokers(3))
	w := openWriter(t, c, 4)
	r := openReader(t, c, Options{})
	for i := range 12 {
		b.ShufflePartitionLeaders()
		if i == 6 { // for good, and the one that was asked first
			must(t, b.RemoveNode(0))
		}
		must(t, w.Write(t.Context(), int32(i%4), nil, fmt.Append(nil, i)))
		must(t, w.Flush(brokertest.Context(t)))
		wantValues(t, r, strconv.Itoa(i))
	}
}

func TestMergeWaitsForAPartitionThatIsBehind(t *testing.T) {
	t.Parallel()
	c, b := brokertest.Fake(t, kfake.SeedTopics(3, topic))
	c.Produce(t, record(0, "b", 2), record(0, "d", 4), record(1, "a", 1), record(1, "c", 3))
	failing := func(partition int32, count int) {
		b.Fault(kfake.Fault{
			Keys: []kmsg.Key{kmsg.Fetch}, Topic: topic, Partitions: []int32{partition}, Err: kerr.KafkaStorageError, Count: count,
		})
	}
	failing(1, 3)
	failing(2, -1) // it has nothing to wait for
	wantValues(t, openReader(t, c, Options{}), "a", "b", "c", "d")
}

func TestTruncationUnderANewLeader(t *testing.T) {
	t.Parallel()
	c, b := brokertest.Fake(t, kfake.NumBrokers(2), kfake.SeedTopics(1, topic))
	c.Produce(t, record(0, "a", 1), record(0, "b", 1))
	r := openReader(t, c, Options{Once: true})
	wantValues(t, r, "a", "b")
	stored, _ := r.Position()
	must(t, b.MoveTopicPartition(topic, 0, 1-b.LeaderFor(topic, 0)))
	c.Produce(t, record(0, "c", 1), record(0, "d", 1), record(0, "e", 1))
	wantValues(t, openReader(t, c, Options{From: stored}), "c", "d", "e")

	// The old leader had two more records, which the new one never got.
	stored[0].Offset += 2
	_, err := NewReader(brokertest.Context(t), connect(t, c), Options{From: stored})
	if !errors.Is(err, schema.ErrData) || !strings.Contains(err.Error(), "truncated at offset 2") {
		t.Fatalf("got %v", err)
	}
	r = openReader(t, c, Options{From: stored, ResumeAtGaps: true})
	wantValues(t, r, "c", "d", "e")
	resumed, _ := r.Position()
	wantEnd(t, openReader(t, c, Options{From: resumed, Once: true}))
}

func TestBuffersAreBoundedAndRetentionCanOvertakeThem(t *testing.T) {
	t.Parallel()
	const records = 40
	c, _ := brokertest.Fake(t, kfake.SeedTopics(2, topic))
	var backlog []*kgo.Record
	for i := range records {
		backlog = append(backlog, record(0, strconv.Itoa(i)+strings.Repeat(" ", maxShareBytes/2), 1))
	}
	c.Produce(t, backlog...)
	r := openReader(t, c, Options{})
	wantValues(t, r, "0")

	// The other partition is served meanwhile, so the fetcher has had every chance.
	for i := range int64(8) {
		c.Produce(t, record(1, "other", 2))
		brokertest.Eventually(t, func() error {
			must(t, r.Wait(t.Context()))
			if _, lag := r.Position(); lag != records+i {
				return fmt.Errorf("the lag is %d", lag)
			}
			return nil
		})
	}
	c.DeleteRecords(t, topic, 0, records-1)
	got, err := take(t, r, records)
	if len(got) > 6 || !errors.Is(err, schema.ErrData) || !strings.Contains(err.Error(), fmt.Sprintf("offsets %d to %d", len(got)+1, records-2)) {
		t.Fatalf("got %q and %v", got, err)
	}
}

func TestBrokerWithoutTopicIDs(t *testing.T) {
	t.Parallel()
	c, _ := brokertest.Fake(t, kfake.MaxVersions(kversion.V2_4_0()))
	w := openWriter(t, c, 2)
	must(t, w.Write(t.Context(), 1, nil, []byte("a")))
	must(t, w.Flush(brokertest.Context(t)))
	r := openReader(t, c, Options{Once: true})
	wantValues(t, r, "a")
	stored, _ := r.Position()
	wantEnd(t, openReader(t, c, Options{From: stored, Once: true}))

	c.DeleteTopic(t, topic)
	c.CreateTopic(t, topic, 2)
	if _, err := NewReader(brokertest.Context(t), connect(t, c), Options{From: stored}); !errors.Is(err, schema.ErrData) {
		t.Errorf("got %v for a re-created topic", err)
	}
}

// forgetful is a listener whose connections hang up in place of answering every
// other produce request, after the broker has carried it out.
type forgetful struct {
	net.Listener
	produces *atomic.Int32
}

func (l forgetful) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return &forgetfulConn{Conn: conn, produces: l.produces}, err
}

type forgetfulConn struct {
	net.Conn
	produces *atomic.Int32
	unread   bytes.Buffer
	forget   atomic.Bool
}

func (c *forgetfulConn) Read(p []byte) (int, error) {
	if c.unread.Len() == 0 {
		if _, err := io.CopyN(&c.unread, c.Conn, 4); err != nil {
			return 0, err
		}
		if _, err := io.CopyN(&c.unread, c.Conn, int64(binary.BigEndian.Uint32(c.unread.Bytes()))); err != nil {
			return 0, err
		}
		c.forget.Store(kmsg.Key(binary.BigEndian.Uint16(c.unread.Bytes()[4:])) == kmsg.Produce && c.produces.Add(1)%2 == 1)
	}
	return c.unread.Read(p)
}

func (c *forgetfulConn) Write(p []byte) (int, error) {
	if c.forget.Load() {
		return 0, errors.Join(net.ErrClosed, c.Close())
	}
	return c.Conn.Write(p)
}

func TestLostAcknowledgementsRepeatNothing(t *testing.T) {
	t.Parallel()
	var produces atomic.Int32
	c, _ := brokertest.Fake(t, kfake.ListenFn(func(network, address string) (net.Listener, error) {
		l, err := net.Listen(network, address)
		return forgetful{l, &produces}, err
	}))
	w, want := openWriter(t, c, 1), []string{"a", "b", "c"}
	for _, value := range want {
		must(t, w.Write(t.Context(), 0, nil, []byte(value)))
		must(t, w.Flush(brokertest.Context(t)))
	}
	if n := produces.Load(); n != 6 {
		t.Errorf("%d produce requests, want each sent twice", n)
	}
	r := openReader(t, c, Options{Once: true})
	wantValues(t, r, want...)
	wantEnd(t, r)
}
