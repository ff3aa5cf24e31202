package cdcsuite

import (
	"bytes"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
	"github.com/simrank/simrank/sources/decode"
	"github.com/simrank/simrank/sources/kafka"
)

const partitions = 6

var must = brokertest.Must

// stored lists the latest generation's edges as src>dst, with =weight if there are weights.
func stored(t *testing.T, out string) (string, schema.Manifest) {
	t.Helper()
	dir, err := tables.Open(t.Context(), out, tables.Options{})
	must(t, err)
	defer func() { must(t, dir.Close()) }()
	g, err := dir.Generation(t.Context(), 0)
	must(t, err)
	nodes, edges, err := g.Graph(t.Context())
	must(t, err)
	var list []string
	for i, src := range edges.Src {
		edge := nodes.Names[src] + ">" + nodes.Names[edges.Dst[i]]
		if edges.Weight != nil {
			edge += fmt.Sprint("=", edges.Weight[i])
		}
		list = append(list, edge)
	}
	return sorted(list), g.Manifest
}

func sorted(edges []string) string {
	slices.Sort(edges)
	return strings.Join(edges, " ")
}

// stage reads made-up change events from topics of its own. Its rows have the
// columns id, u and i, and where a test needs them w, status and at.
type stage struct {
	*testing.T
	cluster *brokertest.Cluster
	topics  []string
	out     string
	mapping schema.Mapping
	window  time.Duration
	skip    bool
	log     bytes.Buffer
	pending []*kgo.Record
	clock   time.Time
}

func newStage(t *testing.T, cluster *brokertest.Cluster, mapping schema.Mapping) *stage {
	mapping.Src, mapping.Dst = "u", "i"
	return &stage{T: t, cluster: cluster, out: t.TempDir(), mapping: mapping, clock: time.Now().Add(-time.Hour)}
}

// send queues a record that is read after those before it. An empty key or value is null.
func (s *stage) send(topic string, partition int, key, value string) {
	topic = strings.ReplaceAll(s.Name(), "/", ".") + "." + topic
	if !slices.Contains(s.topics, topic) {
		s.cluster.CreateTopic(s, topic, partitions)
		s.topics = append(s.topics, topic)
	}
	s.clock = s.clock.Add(time.Millisecond)
	record := &kgo.Record{Topic: topic, Partition: int32(partition), Timestamp: s.clock}
	if key != "" {
		record.Key = []byte(key)
	}
	if value != "" {
		record.Value = []byte(value)
	}
	s.pending = append(s.pending, record)
}

// run starts from the stored state, reads what was sent, and stops.
func (s *stage) run() error {
	s.cluster.Produce(s, s.pending...)
	s.pending = nil
	log := slog.New(slog.NewTextHandler(&s.log, &slog.HandlerOptions{Level: slog.LevelWarn}))
	source, err := kafka.New(kafka.Config{
		Connection: s.cluster.Connection(), Topics: s.topics, Once: true, SkipBadEvents: s.skip,
		Decode: decode.Config{Format: "debezium", Mapping: s.mapping},
	})
	must(s, err)
	defer func() { must(s, source.Close()) }()
	sink, err := tables.Open(s.Context(), s.out, tables.Options{})
	must(s, err)
	defer func() { must(s, sink.Close()) }()
	c := pipeline.DefaultConfig()
	c.Rank, c.TopK, c.Weighted, c.WindowSeconds = 1, 0, s.mapping.Weight != "", s.window.Seconds()
	if s.mapping.Summed {
		c.Repeats = setting.RepeatsSum
	}
	_, err = pipeline.Run(s.Context(), source, sink, pipeline.Options{Config: c, Mode: pipeline.ModeOnce, Runtime: pipeline.Runtime{Logger: log}})
	return err
}

func (s *stage) expect(want string) schema.Manifest {
	s.Helper()
	must(s, s.run())
	got, manifest := stored(s.T, s.out)
	if got != want {
		s.Fatalf("edges:\n got %s\nwant %s", got, want)
	}
	return manifest
}

// A dialect writes the fields of source that hold a position: a transaction, and
// a step in it. Step 0 is a snapshot from just before the transaction.
type dialect func(transaction, step int) string

// postgreSQL's later transactions may have written earlier, as when they ran at the same time.
func postgreSQL(transaction, step int) string {
	lsn := 1000*transaction + step
	if step == 0 {
		return fmt.Sprintf(`"schema":"public","lsn":%d,"sequence":"[null,\"%[1]d\"]"`, lsn)
	}
	if transaction%2 == 0 {
		lsn -= 1500
	}
	return fmt.Sprintf(`"schema":"public","lsn":%d,"sequence":"[\"%d\",\"%[1]d\"]"`, lsn, 1000*transaction)
}

// mySQL's file numbers outgrow their six digits.
func mySQL(transaction, step int) string {
	return fmt.Sprintf(`"file":"mysql-bin.%06d","pos":%d,"row":%d`, 999_997+transaction/4, 4+transaction%4*1000+max(step-1, 0)/3*10, max(step-1, 0)%3)
}

func sqlServer(transaction, step int) string {
	if step == 0 {
		return fmt.Sprintf(`"schema":"dbo","change_lsn":null,"commit_lsn":"%08x:000000f0:0001","event_serial_no":null`, transaction)
	}
	return fmt.Sprintf(`"schema":"dbo","change_lsn":"%08x:00000001:%04x","commit_lsn":"%08x:000000f0:0002","event_serial_no":%d`,
		transaction-transaction%2*2, step/2, transaction, 1+step%2)
}

func mongoDB(transaction, step int) string {
	if step == 0 {
		return `"ord":-1`
	}
	return fmt.Sprintf(`"ord":%d`, transaction%10*1000+step)
}

// event is a wrapped change event. Ten transactions share a second.
func event(d dialect, transaction, step int, table, op, before, after string) string {
	return fmt.Sprintf(`{"before":%s,"after":%s,"op":%q,"source":{"name":"db","db":"shop","table":%q,"ts_ms":%d,%s}}`,
		before, after, op, table, 1_700_000_000_000+transaction/10*1000, d(transaction, step))
}
