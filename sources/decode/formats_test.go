package decode

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/simrank/simrank/internal/kafka/broker"
	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/testutil/testenv"
	"github.com/simrank/simrank/schema"
)

type edgeEvent struct {
	Src string  `json:"src"`
	Dst int64   `json:"dst"`
	Op  string  `json:"op,omitempty"`
	W   float64 `json:"w"`
	TS  int64   `json:"ts"` // milliseconds
}

// shop is a graph's history, with removals and with the ids that get misread.
func shop() (events []edgeEvent) {
	random := rand.New(rand.NewPCG(1, 2))
	users := []string{"7", "007", "Zoë", "李", "a, b", `6" nail`, `back\slash`, "😀", "null", "0", "u1", "u2"}
	items := []int64{0, -1, 7, 1 << 53, 1<<53 + 1, 1<<63 - 1, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19}
	for i := range int64(150) {
		e := edgeEvent{users[random.IntN(len(users))], items[random.IntN(len(items))], "add", float64(1+random.IntN(9)) / 4, 0}
		if i%4 == 3 {
			e = events[random.IntN(len(events))]
			e.Op = "remove"
		}
		e.TS = 1700000000000 + 1001*i
		events = append(events, e)
	}
	return events
}

// everyFormat returns a topic of the events for each FORMAT.VARIANT.
func everyFormat(t *testing.T, registry string, events []edgeEvent) (topics map[string][]Message) {
	t.Helper()
	marshal := func(v any) string {
		text, err := json.Marshal(v)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	var stderr bytes.Buffer
	python := exec.CommandContext(t.Context(), testenv.Python(t), "testdata/serialize.py", registry)
	python.Stdin, python.Stderr = strings.NewReader(marshal(events)), &stderr
	out, err := python.Output()
	if err == nil {
		err = json.Unmarshal(out, &topics)
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, &stderr)
	}
	add := func(topic, value string) { topics[topic] = append(topics[topic], Message{Value: []byte(value)}) }
	for _, e := range events {
		add("json.plain", marshal(e))
		add("lines.csv", fmt.Sprintf(`"%s",%d,%v,%s,%s`,
			strings.ReplaceAll(e.Src, `"`, `""`), e.Dst, e.W, time.UnixMilli(e.TS).Format(time.RFC3339Nano), e.Op))
		deleted := e.Op == "remove"
		e.Op = ""
		change := envelope("c", "null", marshal(e))
		if deleted {
			change = envelope("d", marshal(e), "null")
		}
		add("debezium.wrapped", change)
		add("debezium.schema", `{"schema":{"type":"struct"},"payload":`+change+"}")
		add("debezium.flat", fmt.Sprintf(`{"__deleted":"%v",%s`, deleted, marshal(e)[1:]))
	}
	return topics
}

func formatOf(topic string) (string, schema.Mapping) {
	format, _, _ := strings.Cut(topic, ".")
	if format == "lines" {
		return format, schema.Mapping{Weight: "3", Time: "4", Op: "5"}
	}
	return format, schema.Mapping{Weight: "w"}
}

func TestEveryFormatGivesOneGraph(t *testing.T) {
	events, registry := shop(), newRegistry(t).URL
	topics := everyFormat(t, registry, events)
	t.Run("events", func(t *testing.T) { compareEvents(t, registry, topics, events) })
	t.Run("tables", func(t *testing.T) { compareTables(t, registry, topics, events) })
}

func compareEvents(t *testing.T, registry string, topics map[string][]Message, events []edgeEvent) {
	var want []string
	for _, e := range events {
		event := schema.Event{Src: []byte(e.Src), Dst: fmt.Append(nil, e.Dst), Weight: e.W, Time: 1000 * e.TS}
		if e.Op == "remove" {
			event.Op, event.Weight = schema.OpRemove, 1
		}
		want = append(want, show(&event))
	}
	for topic, messages := range topics {
		format, mapping := formatOf(topic)
		d := newDecoder(t, Config{Format: format, Mapping: mapping, Registry: Registry{URL: registry}})
		var got []string
		for _, m := range messages {
			got = append(got, outcome(t, d, &m))
		}
		if got, want := strings.Join(got, " "), strings.Join(want, " "); got != want {
			t.Errorf("%s:\n got %.1000s\nwant %.1000s", topic, got, want)
		}
	}
}

// compareTables runs the binary on each topic, and compares the tables' checksums.
func compareTables(t *testing.T, registry string, topics map[string][]Message, events []edgeEvent) {
	live := map[edgeEvent]bool{}
	for _, e := range events {
		if edge := (edgeEvent{Src: e.Src, Dst: e.Dst}); e.Op == "add" {
			live[edge] = true
		} else {
			delete(live, edge)
		}
	}
	brokers := load(t, topics)
	var want []schema.File
	for _, topic := range slices.Sorted(maps.Keys(topics)) {
		format, m := formatOf(topic)
		result := e2e.OK(t, "run", "--once", "--json", "--brokers", brokers, "--topic", topic, "--out", t.TempDir(), "--graph", "bipartite",
			"--format", format, "--registry", registry, "--weight", m.Weight, "--time", cmp.Or(m.Time, "ts"), "--op", cmp.Or(m.Op, "op"))
		var manifest schema.Manifest
		if err := json.Unmarshal([]byte(result.Stdout), &manifest); err != nil {
			t.Fatal(err)
		}
		got := slices.DeleteFunc(manifest.Files, func(f schema.File) bool { return strings.HasPrefix(f.Path, "state/") || f.Rows == 0 })
		if want == nil {
			want = got
		}
		if len(got) < 3 || !slices.Equal(got, want) || manifest.Edges != int64(len(live)) || manifest.Events.Applied != int64(len(events)) {
			t.Errorf("%s: %d edges (want %d) from %d events\n got %v\nwant %v", topic, manifest.Edges, len(live), manifest.Events.Applied, got, want)
		}
	}
}

// load starts a broker that holds the topics, and returns its address.
func load(t *testing.T, topics map[string][]Message) string {
	t.Helper()
	b, err := broker.Start(kfake.SeedTopics(3, slices.Collect(maps.Keys(topics))...))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.Close)
	client, err := kgo.NewClient(kgo.SeedBrokers(b.Addrs()...), kgo.RecordPartitioner(kgo.RoundRobinPartitioner()))
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	var records []*kgo.Record
	for topic, messages := range topics {
		for _, m := range messages {
			record := &kgo.Record{Topic: topic, Value: m.Value}
			for _, h := range m.Headers {
				record.Headers = append(record.Headers, kgo.RecordHeader(h))
			}
			records = append(records, record)
		}
	}
	if err := client.ProduceSync(t.Context(), records...).FirstErr(); err != nil {
		t.Fatal(err)
	}
	return b.Addrs()[0]
}
