package commands

import (
	"fmt"
	"hash/crc32"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/simrank/simrank/internal/kafka/broker"
	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

type edge struct{ src, dst string }

type edgeSet map[edge]bool

type event struct {
	edge
	remove bool
}

func (s edgeSet) apply(events []event) edgeSet {
	for _, e := range events {
		if e.remove {
			delete(s, e.edge)
		} else {
			s[e.edge] = true
		}
	}
	return s
}

// file writes the edges as CSV.
func (s edgeSet) file(t testing.TB) string {
	t.Helper()
	var lines []string
	for e := range s {
		lines = append(lines, e.src+","+e.dst+"\n")
	}
	slices.Sort(lines)
	return writeFile(t, "edges.csv", "src,dst\n"+strings.Join(lines, ""))
}

func writeFile(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// randomEvents gives each node only a few possible edges, so that many removals
// hit and nodes come and go.
func randomEvents(random *rand.Rand, count, nodes int) []event {
	events := make([]event, count)
	for i := range events {
		src := random.IntN(nodes)
		dst := (src + 1 + random.IntN(4)*random.IntN(4)) % nodes
		events[i] = event{edge{fmt.Sprint("n", src), fmt.Sprint("n", dst)}, random.IntN(3) == 0}
	}
	return events
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func randomGraph(t testing.TB, seed uint64, nodes int) string {
	t.Helper()
	return edgeSet{}.apply(randomEvents(seeded(seed), 6*nodes, nodes)).file(t)
}

const (
	inputTopic = "edges"
	partitions = 3
)

// cluster is a broker with one input topic, and a record of what that holds. It
// is written with franz-go, which shares no code with the product's producer.
type cluster struct {
	*broker.Broker
	t      testing.TB
	client *kgo.Client
	logs   [partitions][]event
}

func newCluster(t testing.TB, options ...kfake.Opt) *cluster {
	t.Helper()
	b, err := broker.Start(append(options, kfake.SeedTopics(partitions, inputTopic))...)
	check(t, err)
	t.Cleanup(b.Close)
	client, err := kgo.NewClient(kgo.SeedBrokers(b.Addrs()...), kgo.RecordPartitioner(kgo.ManualPartitioner()), kgo.ProducerLinger(0))
	check(t, err)
	t.Cleanup(client.Close)
	return &cluster{Broker: b, t: t, client: client}
}

func (c *cluster) send(events []event) {
	c.t.Helper()
	var records []*kgo.Record
	for _, e := range events {
		key, op := []byte(e.src+">"+e.dst), map[bool]string{false: "add", true: "remove"}[e.remove]
		partition := crc32.ChecksumIEEE(key) % partitions
		c.logs[partition] = append(c.logs[partition], e)
		value := fmt.Appendf(nil, `{"src":%q,"dst":%q,"op":%q}`, e.src, e.dst, op)
		records = append(records, &kgo.Record{Topic: inputTopic, Partition: int32(partition), Key: key, Value: value})
	}
	check(c.t, c.client.ProduceSync(c.t.Context(), records...).FirstErr())
}

// run is the arguments of simrank run on this cluster.
func (c *cluster) run(out string, more ...string) []string {
	return append([]string{"run", "--brokers", c.Addrs()[0], "--topic", inputTopic, "--out", out, "--rank", "8"}, more...)
}

func (c *cluster) all() []event { return slices.Concat(c.logs[:]...) }

// expectExact checks that the latest generation is exactly the events before its offsets.
func (c *cluster) expectExact(out string) schema.Manifest {
	c.t.Helper()
	g := latest(c.t, out)
	var events []event
	for _, o := range g.Manifest.Offsets {
		events = append(events, c.logs[o.Partition][:o.Offset]...)
	}
	if got := g.Manifest.Events.Applied; got != int64(len(events)) {
		c.t.Fatalf("generation %d has applied %d events, but its offsets cover %d", g.Manifest.Generation, got, len(events))
	}
	if got, want := edgesOf(c.t, g), (edgeSet{}).apply(events); !maps.Equal(got, want) || g.Manifest.Edges != int64(len(want)) {
		c.t.Fatalf("generation %d has %d edges that differ from the model's %d", g.Manifest.Generation, len(got), len(want))
	}
	return g.Manifest
}

// expectComplete is expectExact for everything that was sent.
func (c *cluster) expectComplete(out string) schema.Manifest {
	c.t.Helper()
	m := c.expectExact(out)
	if sent := len(c.all()); m.Events.Applied != int64(sent) {
		c.t.Fatalf("%d events applied, of %d sent", m.Events.Applied, sent)
	}
	return m
}

// untilCaughtUp waits for a generation with everything that was sent.
func (c *cluster) untilCaughtUp(p *e2e.Process, out string) {
	c.t.Helper()
	dir := openDir(c.t, out)
	p.Until("a generation with all events", func() bool {
		g, err := dir.Generation(c.t.Context(), 0)
		return err == nil && g.Manifest.Events.Applied >= int64(len(c.all()))
	})
}

func openDir(t testing.TB, out string) *tables.Dir {
	t.Helper()
	dir, err := tables.Open(t.Context(), out, tables.Options{})
	check(t, err)
	t.Cleanup(func() { check(t, dir.Close()) })
	return dir
}

func latest(t testing.TB, out string) *tables.Generation {
	t.Helper()
	g, err := openDir(t, out).Generation(t.Context(), 0)
	check(t, err)
	return g
}

func published(out string) bool {
	_, err := os.Stat(filepath.Join(out, "latest.json"))
	return err == nil
}

func edgesOf(t testing.TB, g *tables.Generation) edgeSet {
	t.Helper()
	nodes, edges, err := g.Graph(t.Context())
	check(t, err)
	set := edgeSet{}
	for i, src := range edges.Src {
		set[edge{nodes.Names[src], nodes.Names[edges.Dst[i]]}] = true
	}
	return set
}

func listsOf(t testing.TB, g *tables.Generation) map[string]schema.NamedList {
	t.Helper()
	lists := map[string]schema.NamedList{}
	for list, err := range g.Lists(t.Context()) {
		check(t, err)
		lists[list.Node] = list
	}
	if len(lists) == 0 {
		t.Fatal("the neighbour table is empty")
	}
	return lists
}

func expectText(t testing.TB, got string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if !strings.Contains(got, text) {
			t.Fatalf("no %q in:\n%s", text, got)
		}
	}
}
