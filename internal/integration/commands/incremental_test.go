package commands

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/tools/synthetic"
	"github.com/simrank/simrank/internal/tools/truth"
	"github.com/simrank/simrank/schema"
)

// web is a directed graph that is large enough for a few events to leave most lists alone.
type web struct {
	t      *testing.T
	random *rand.Rand
	edges  []synthetic.Edge
	nodes  int32
}

func newWeb(t *testing.T) *web {
	const nodes = 400
	w := &web{t: t, random: seeded(1), nodes: nodes}
	for len(w.edges) < 6*nodes {
		dst := w.random.Int32N(nodes)
		src := dst/20*20 + w.random.Int32N(20)
		if w.random.IntN(2) == 0 {
			src = w.random.Int32N(nodes)
		}
		if e := (synthetic.Edge{Src: src, Dst: dst}); src != dst && !slices.Contains(w.edges, e) {
			w.edges = append(w.edges, e)
		}
	}
	return w
}

func eventOf(e synthetic.Edge, remove bool) event {
	return event{edge{fmt.Sprint(e.Src), fmt.Sprint(e.Dst)}, remove}
}

func (w *web) all() (events []event) {
	for _, e := range w.edges {
		events = append(events, eventOf(e, false))
	}
	return events
}

func (w *web) file() string { return edgeSet{}.apply(w.all()).file(w.t) }

// change removes an edge, and gives its source an edge to a new node.
func (w *web) change() []event {
	at := w.random.IntN(len(w.edges))
	old := w.edges[at]
	w.edges[at].Dst = w.nodes
	w.nodes++
	return []event{eventOf(old, true), eventOf(w.edges[at], false)}
}

// erase removes the node that the most lists hold, among those with so few out-edges that the change is small.
func (w *web) erase(out string) string {
	held, outDegree := map[string]int{}, map[int32]int{}
	for _, list := range listsOf(w.t, latest(w.t, out)) {
		for _, neighbor := range list.Neighbors {
			held[neighbor]++
		}
	}
	for _, e := range w.edges {
		outDegree[e.Src]++
	}
	node, most := int32(0), 0
	for v := range w.nodes {
		if count := held[fmt.Sprint(v)]; outDegree[v] == 2 && count > most {
			node, most = v, count
		}
	}
	if most < 5 {
		w.t.Fatal("no node's erasure would show anything")
	}
	w.edges = slices.DeleteFunc(w.edges, func(e synthetic.Edge) bool { return e.Src == node || e.Dst == node })
	return fmt.Sprint(node)
}

// expectRight holds the latest lists, and what the manifest says of them, to exact SimRank.
func (w *web) expectRight(step, out string) schema.NeighborsReport {
	w.t.Helper()
	reference, err := truth.Exact(w.t.Context(), setting.Directed, w.edges)
	check(w.t, err)
	got, err := reference.Grade(w.t.Context(), out)
	check(w.t, err)
	g := latest(w.t, out)
	m := g.Manifest
	if stated := *m.Quality.PrecisionAtK; m.Edges != int64(len(w.edges)) || !(got.Precision >= 0.99 && got.ScoreError <= 0.02 && math.Abs(stated-got.Precision) <= 0.01) {
		w.t.Fatalf("%s: %+v with %d edges of %d, and the manifest states %v", step, got, m.Edges, len(w.edges), stated)
	}
	sources := map[string]bool{}
	for _, e := range w.edges {
		sources[fmt.Sprint(e.Dst)] = true
	}
	for node, list := range listsOf(w.t, g) {
		if !sources[node] || slices.ContainsFunc(list.Neighbors, func(v string) bool { return !sources[v] }) {
			w.t.Fatalf("%s: a node without in-edges is in %+v", step, list)
		}
	}
	if n := m.Neighbors; n.Recomputed+n.Mended+n.Carried != int64(len(sources)) {
		w.t.Fatalf("%s: %+v, for %d lists", step, n, len(sources))
	}
	return m.Neighbors
}

func (w *web) expectMended(step, out string) {
	w.t.Helper()
	if n := w.expectRight(step, out); n.Recomputed == 0 || n.Carried <= n.Recomputed || n.RefreshTurn == 0 {
		w.t.Fatalf("%s: want most lists carried over, got %+v", step, n)
	}
}

func (w *web) expectFull(step, out string) {
	w.t.Helper()
	if n := w.expectRight(step, out); n.Mended+n.Carried > 0 {
		w.t.Fatalf("%s: want every list recomputed, got %+v", step, n)
	}
}

func changesFile(t *testing.T, events []event) string {
	rows := "src,dst,op\n"
	for _, e := range events {
		rows += e.src + "," + e.dst + map[bool]string{false: ",add\n", true: ",remove\n"}[e.remove]
	}
	return writeFile(t, "changes.csv", rows)
}

func computeInto(t *testing.T, out, file string, more ...string) {
	t.Helper()
	e2e.OK(t, append([]string{"compute", file, "--out", out, "--rank", "8"}, more...)...)
}

func TestComputeMendsAfterASmallChange(t *testing.T) {
	w, out := newWeb(t), t.TempDir()
	computeInto(t, out, w.file())
	w.expectFull("the first", out)

	computeInto(t, out, changesFile(t, w.change()), "--append")
	w.expectMended("--append", out)

	w.change()
	computeInto(t, out, w.file())
	w.expectMended("a changed file", out)

	computeInto(t, out, writeFile(t, "erase.csv", "src,dst,op\n"+w.erase(out)+",,erase\n"), "--append")
	w.expectMended("an erasure", out)

	whole := t.TempDir()
	check(t, os.CopyFS(whole, os.DirFS(out)))
	changes := changesFile(t, w.change())
	computeInto(t, whole, changes, "--append")
	computeInto(t, out, changes, "--append", "--shards", "3")
	for shard := range 3 {
		e2e.OK(t, "shard", out, strconv.Itoa(shard))
	}
	e2e.OK(t, "commit", out, "--keep", "1")
	w.expectMended("--shards", out)
	if !reflect.DeepEqual(listsOf(t, latest(t, out)), listsOf(t, latest(t, whole))) {
		t.Error("the shards' lists differ from those of one process")
	}
	e2e.OK(t, "verify", out)

	computeInto(t, out, changesFile(t, w.change()), "--append", "--full")
	w.expectFull("--full", out)
}

func TestAChangedSettingRecomputesEveryList(t *testing.T) {
	w, first := newWeb(t), t.TempDir()
	const quick = "--precision=0.9"
	computeInto(t, first, w.file(), quick)
	changes := changesFile(t, w.change())
	for flag, mends := range map[string]bool{
		"--rank=6": true, "--workers=1": true,
		"--top-k=11": false, "--min-score=0.01": false, "--min-degree=2": false, "--evidence": false,
		"--decay=0.61": false, "--damping=0.01": false, "--popularity=0.01": false, "--precision=0.91": false, "--seed=2": false,
	} {
		out := t.TempDir()
		check(t, os.CopyFS(out, os.DirFS(first)))
		computeInto(t, out, changes, "--append", quick, flag)
		if n := latest(t, out).Manifest.Neighbors; (n.Mended+n.Carried > 0) != mends {
			t.Errorf("%s: %+v", flag, n)
		}
	}
}

func TestExpiredEdgesLeaveCarriedLists(t *testing.T) {
	w, out := newWeb(t), t.TempDir()
	// One edge is a day older than the rest, and so are those of a node that many list.
	computeInto(t, out, w.file(), "--precision=0.9")
	all := slices.Clone(w.edges)
	w.erase(out)
	w.edges = w.edges[1:]
	var rows strings.Builder
	for _, e := range all {
		day := 1
		if slices.Contains(w.edges, e) {
			day = 2
		}
		fmt.Fprintf(&rows, "%d,%d,2024-01-0%d\n", e.Src, e.Dst, day)
	}
	out = t.TempDir()
	computeInto(t, out, writeFile(t, "edges.csv", "src,dst,ts\n"+rows.String()), "--window", "180h")
	if edges := latest(t, out).Manifest.Edges; edges != int64(len(all)) {
		t.Fatalf("%d edges before any expires, want %d", edges, len(all))
	}
	again := fmt.Sprintf("src,dst,ts\n%d,%d,2024-01-09\n", w.edges[0].Src, w.edges[0].Dst)
	computeInto(t, out, writeFile(t, "later.csv", again), "--append", "--window", "180h")
	w.expectMended("expiry", out)
}

func TestRunMendsWithinAndAcrossProcesses(t *testing.T) {
	w, c, out := newWeb(t), newCluster(t), t.TempDir()
	c.send(w.all())
	e2e.OK(t, c.run(out, "--once")...)
	w.expectFull("the first", out)
	for _, stop := range []os.Signal{os.Kill, syscall.SIGTERM} {
		c.send(w.change())
		e2e.OK(t, c.run(out, "--once")...)
		w.expectMended("--once", out)

		p := e2e.Start(t, c.run(out, "--every", "20ms")...)
		for range 3 { // the first reads the lists back, and the others have them
			c.send(w.change())
			c.untilCaughtUp(p, out)
			w.expectMended("a continuous run", out)
		}
		p.Stop(stop)
	}
	erasure := &kgo.Record{Topic: inputTopic, Value: fmt.Appendf(nil, `{"src":%q,"op":"erase"}`, w.erase(out))}
	check(t, c.client.ProduceSync(t.Context(), erasure).FirstErr())
	e2e.OK(t, c.run(out, "--once")...)
	w.expectMended("an erasure", out)
	e2e.OK(t, "verify", out)
}

// testdata/format1-web is newWeb's graph as the first release stored it, at --rank 2. It is never written again.
func TestFormat1ListsAreMended(t *testing.T) {
	w, out := newWeb(t), t.TempDir()
	check(t, os.CopyFS(out, os.DirFS("testdata/format1-web")))
	for _, step := range []string{"from the stored lists", "from the mended ones"} {
		computeInto(t, out, changesFile(t, w.change()), "--append")
		w.expectMended(step, out)
	}
	e2e.OK(t, "verify", out)
}
