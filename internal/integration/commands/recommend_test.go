package commands

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/simrank/simrank/internal/testutil/e2e"
	"github.com/simrank/simrank/internal/tools/synthetic"
	"github.com/simrank/simrank/schema"
)

// purchases has the same ids on both sides.
func purchases(t testing.TB) (events []event) {
	t.Helper()
	edges, err := synthetic.Shop{Users: 900, Items: 1200, Edges: 15_000}.Generate(1)
	check(t, err)
	for _, e := range edges {
		events = append(events, event{edge: edge{fmt.Sprint(e.Src), fmt.Sprint(e.Dst)}})
	}
	return events
}

func fileOf(t testing.TB, events []event) string { return edgeSet{}.apply(events).file(t) }

var recommending = []string{"--graph", "bipartite", "--side", "dst", "--top-k", "0", "--rank", "8", "--recommend", "5", "--recommend-rank", "16"}

func computeRecommending(t testing.TB, file, out string, more ...string) e2e.Result {
	t.Helper()
	return e2e.OK(t, slices.Concat([]string{"compute", file, "--out", out}, recommending, more)...)
}

// recommended returns the latest lists, once they are whole and hold only what their users lack.
func recommended(t testing.TB, out string) map[string]schema.NamedList {
	t.Helper()
	g := latest(t, out)
	edges, users, items := edgesOf(t, g), map[string]bool{}, map[string]bool{}
	for e := range edges {
		users[e.src], items[e.dst] = true, true
	}
	lists := map[string]schema.NamedList{}
	for list, err := range g.Recommendations(t.Context()) {
		check(t, err)
		wrong := func(item string) bool { return edges[edge{list.Node, item}] || !items[item] }
		if !users[list.Node] || len(list.Neighbors) != g.Manifest.Config.Recommend || slices.ContainsFunc(list.Neighbors, wrong) {
			t.Fatalf("generation %d has the list %v", g.Manifest.Generation, list)
		}
		list.Side = ""
		lists[list.Node] = list
	}
	if len(lists) != len(users) || g.Manifest.Recommendations.Lists != int64(len(users)) {
		t.Fatalf("%d lists for %d users: %+v", len(lists), len(users), g.Manifest.Recommendations)
	}
	return lists
}

func TestRecommendationsFollowSmallChangesInShardsToo(t *testing.T) {
	all, whole, sharded := purchases(t), t.TempDir(), t.TempDir()
	publish := func(file string, more ...string) *schema.RecommendationsReport {
		computeRecommending(t, file, whole, more...)
		computeRecommending(t, file, sharded, append(more, "--shards", "2")...)
		e2e.OK(t, "shard", sharded, "1")
		e2e.Run(t, "commit", sharded).Expect(t, 3, "missing")
		e2e.OK(t, "shard", sharded, "0")
		e2e.OK(t, "commit", sharded)
		if !reflect.DeepEqual(recommended(t, whole), recommended(t, sharded)) {
			t.Fatal("the sharded table differs")
		}
		return latest(t, whole).Manifest.Recommendations
	}
	if r := publish(fileOf(t, all)); r.Recomputed != r.Lists || r.WarmStart || r.Grade != nil {
		t.Fatalf("the first report is %+v", r)
	}
	before := recommended(t, whole)
	taken, erased := before["1"].Neighbors[0], before["2"].Neighbors[4]
	kept := slices.DeleteFunc(slices.Clone(all), func(e event) bool { return e.dst == erased || e.src == "3" })
	changed := fileOf(t, append(kept, event{edge: edge{"1", taken}}, event{edge: edge{"1", "new"}}, event{edge: edge{"new", taken}}))

	r := publish(changed)
	same := maps.Clone(recommended(t, whole))
	maps.DeleteFunc(same, func(node string, list schema.NamedList) bool { return !reflect.DeepEqual(list, before[node]) })
	if g := r.Grade; !r.WarmStart || r.Recomputed == r.Lists || int64(len(same)) < r.Lists-r.Recomputed || g.NewEdges != 3 || g.GradedEdges != 2 || *g.HitRate != 0.5 {
		t.Fatalf("%d lists are the same, and the report is %+v with %+v", len(same), r, g)
	}
	expectText(t, e2e.OK(t, "status", whole).Stdout, "top 5 for", "had recommended 50.0% of 2 new edges")
	expectText(t, e2e.OK(t, "report", whole, "--html", "-").Stdout, "Foresight", "most popular, over all these")
	expectText(t, computeRecommending(t, changed, whole).Stdout, "Nothing new")
	if r := publish(changed, "--recommend-popularity", "0.5"); r.Recomputed != r.Lists {
		t.Errorf("after a setting changed, the report is %+v", r)
	}

	e2e.OK(t, "verify", sharded)
	check(t, os.WriteFile(filepath.Join(sharded, "latest/recommendations/part-00001.parquet"), nil, 0o600))
	e2e.Run(t, "verify", sharded).Expect(t, 3)
}

func TestRecommendNamesTheItemsBehindAnEntry(t *testing.T) {
	out, file := t.TempDir(), writeFile(t, "edges.csv", "src,dst\nann,tea\nbob,tea\nbob,mug\ncy,rake\n")
	e2e.Run(t, "compute", file, "--out", out, "--recommend", "2").Expect(t, 2, "--graph is bipartite")
	e2e.OK(t, "compute", file, "--out", out, "--graph", "bipartite")
	e2e.Run(t, "recommend", out, "ann").Expect(t, 2, "has no recommendations")
	e2e.OK(t, "compute", file, "--out", out, "--config", writeFile(t, "c.yaml", "graph: bipartite\nrecommend: 2\n"))
	expectText(t, e2e.OK(t, "recommend", out, "ann").Stdout, "1  mug", "tea (100%)", "2  rake", "popularity alone")
	e2e.Run(t, "recommend", out, "tea").Expect(t, 2, "only on side dst")
}

func TestRecommendationsTopicFollowsARun(t *testing.T) {
	c, out, all := newCluster(t), t.TempDir(), purchases(t)[:4000]
	c.send(all)
	args := c.run(out, append(slices.Clone(recommending), "--every", "50ms", "--publish-recommendations", featureTopic, "--publish-tolerance", "0")...)
	p := e2e.Start(t, args...)
	c.untilCaughtUp(p, out)
	leaving := slices.DeleteFunc(slices.Clone(all), func(e event) bool { return e.src != all[0].src })
	for i := range leaving {
		leaving[i].remove = true
	}
	c.send(leaving)
	c.untilCaughtUp(p, out)
	want := recommended(t, out)
	p.Until("the topic to equal the table", func() bool {
		got, _, tombstones := c.fold()
		return tombstones > 0 && reflect.DeepEqual(got, want)
	})
	p.Stop(syscall.SIGTERM).Expect(t, 0)
	if r := latest(t, out).Manifest.Recommendations; r.Recomputed == r.Lists {
		t.Errorf("the last report is %+v", r)
	}
	e2e.OK(t, slices.Concat([]string{"compute", fileOf(t, all), "--out", t.TempDir(), "--brokers", c.Addrs()[0], "--publish-recommendations", featureTopic}, recommending)...)
	e2e.Run(t, c.run(out, "--publish-topic", featureTopic)...).Expect(t, 3, "not a neighbour list")
	e2e.Run(t, c.run(out, "--publish-recommendations", featureTopic)...).Expect(t, 2, "needs --recommend")
}

type graded struct {
	Split   string
	Users   int
	Results []struct {
		Method       string
		Recall, NDCG float64
	}
	Newcomers *graded
}

func grades(t testing.TB, args ...string) (g graded, recall map[string]float64) {
	t.Helper()
	check(t, json.Unmarshal([]byte(e2e.OK(t, append(args, "--json")...).Stdout), &g))
	recall = map[string]float64{}
	for _, r := range g.Results {
		recall[r.Method] = r.Recall
	}
	return g, recall
}

func TestTunedListsBeatTheBaselinesOnUnseenEdges(t *testing.T) {
	all, out := purchases(t), t.TempDir()
	train, test := fileOf(t, all[:12_000]), all[12_000:]
	const hint = "simrank tune"
	expectText(t, e2e.OK(t, "compute", train, "--graph", "bipartite", "--side", "dst", "--out", out).Stderr, hint)
	expectText(t, e2e.OK(t, "compute", train, "--graph", "bipartite", "--out", t.TempDir(), "--shards", "2").Stderr, hint)
	if _, recall := grades(t, "evaluate", out, "--test", fileOf(t, test)); math.Abs(recall["plain_simrank"]/recall["neighbors"]-1) > 0.02 {
		t.Errorf("a table of plain SimRank is graded unlike that baseline: %v", recall)
	}
	settings := writeFile(t, "shop.yaml", "# ours\nkeep: 3\ndecay: 0.5 # was a guess\n")
	if g, recall := grades(t, "tune", out, "--save", settings, "--top-k", "30"); g.Split != "random" || len(recall) != 5 {
		t.Fatalf("tune gave %+v", g)
	}
	saved, err := os.ReadFile(settings)
	check(t, err)
	expectText(t, string(saved), "# ours\nkeep: 3\n", "# was a guess", "recommend: 20\n", "graph: bipartite\n")
	for _, to := range [][]string{{"--out", out}, {"--out", t.TempDir(), "--shards", "2"}} {
		if log := e2e.OK(t, append([]string{"compute", train, "--config", settings}, to...)...).Stderr; strings.Contains(log, hint) {
			t.Errorf("a tuned run logs %s", log)
		}
	}

	_, recall := grades(t, "evaluate", out, "--test", fileOf(t, test))
	if min(recall["recommendations"], recall["neighbors"]) <= max(recall["plain_simrank"], recall["cosine"]) || recall["recommendations"] <= recall["most_popular"] {
		t.Errorf("recall is %v", recall)
	}
	lists, hits, hidden, want := recommended(t, out), map[string]float64{}, map[string]float64{}, 0.0
	for _, e := range test {
		if list, known := lists[e.src]; known {
			hidden[e.src]++
			if slices.Contains(list.Neighbors, e.dst) {
				hits[e.src]++
			}
		}
	}
	for user, count := range hits {
		want += count / hidden[user] / float64(len(hidden))
	}
	if math.Abs(recall["recommendations"]-want) > 1e-9 {
		t.Errorf("evaluate gives a recall of %v, and the table %v", recall["recommendations"], want)
	}
}

func TestTuneLeavesOutATableOfLengthZero(t *testing.T) {
	file := fileOf(t, purchases(t)[:1500])
	for flag, table := range map[string]string{"top-k": "neighbors", "recommend": "recommendations"} {
		settings := writeFile(t, "shop.yaml", flag+": 0\n")
		_, recall := grades(t, "tune", file, "--config", settings, "--save", settings)
		if _, tuned := recall[table]; tuned || len(recall) != 4 {
			t.Errorf("with %s 0, tune graded %v", flag, recall)
		}
		saved, err := os.ReadFile(settings)
		check(t, err)
		expectText(t, string(saved), flag+": 0\n")
	}
	e2e.Run(t, "tune", file, "--top-k", "0", "--graph", "directed").Expect(t, 2, "no table to tune")
}

func TestEvaluateByHand(t *testing.T) {
	out := t.TempDir()
	e2e.OK(t, "compute", writeFile(t, "train.csv", "src,dst\nann,tea\nbob,tea\nbob,mug\ncy,rake\ncy,hoe\ndi,rake\ned,rake\n"),
		"--graph", "bipartite", "--recommend", "2", "--out", out)
	// Ann's list is mug and rake. She has tea already, and nobody had a kite.
	test := writeFile(t, "test.csv", "src,dst\nann,rake\nann,kite\nann,tea\nnew,rake\nnew,hoe\nlone,tea\n")
	g, _ := grades(t, "evaluate", out, "--test", test)
	second := 1 / math.Log2(3)
	if r := g.Results[0]; g.Users != 1 || r.Recall != 0.5 || math.Abs(r.NDCG-second/(1+second)) > 1e-9 || g.Newcomers.Users != 1 || g.Newcomers.Results[0].NDCG != 1 {
		t.Errorf("got %+v, and for newcomers %+v", g, g.Newcomers)
	}
	expectText(t, e2e.OK(t, "evaluate", out, "--test", test).Stdout, "It has 1 of them already", "RECALL@2", "plain SimRank, top 10")
	e2e.Run(t, "evaluate", out, "--test", test, "--at", "3").Expect(t, 2, "lists of 2")
	e2e.Run(t, "tune", test).Expect(t, 3, "too small to tune")
	e2e.Run(t, "tune", out, "--save", test).Expect(t, 2, "not a file of settings")
}

func TestTuneHoldsOutTheNewestEdges(t *testing.T) {
	all := purchases(t)[:3000]
	var text strings.Builder
	text.WriteString("who,what,time\n")
	for i, e := range all {
		if i >= len(all)*7/10 {
			e.dst += "-new" // nothing older can foresee these
		}
		fmt.Fprintf(&text, "%s,%s,%d\n", e.src, e.dst, 1_700_000_000+i)
	}
	file, settings := writeFile(t, "timed.csv", text.String()), filepath.Join(t.TempDir(), "new.yaml")
	for _, kind := range []string{"bipartite", "directed", "undirected"} {
		args := []string{"tune", file, "--src", "who", "--dst", "what", "--graph", kind, "--top-k", "10", "--save", settings + kind}
		if g, recall := grades(t, args...); g.Split != "newest" || kind != "undirected" && recall["most_popular"] != 0 { // there, a new node also has old ones to find
			t.Errorf("%s: %+v", kind, g)
		}
		e2e.OK(t, "compute", file, "--config", settings+kind, "--out", t.TempDir())
	}
	if g, recall := grades(t, "tune", file, "--src", "who", "--dst", "what", "--top-k", "10", "--split", "random"); g.Split != "random" || recall["most_popular"] == 0 {
		t.Errorf("at random: %+v", g)
	}
}

func TestTuneTakesTheOrderOfRowsForTimeUnlessItIsSorted(t *testing.T) {
	all := purchases(t)[:6000]
	var log strings.Builder
	log.WriteString("src,dst\n")
	for _, e := range all {
		fmt.Fprintf(&log, "%s,%s\n", e.src, e.dst)
	}
	for want, file := range map[string]string{"last": writeFile(t, "log.csv", log.String()), "random": fileOf(t, all)} {
		if g, _ := grades(t, "tune", file, "--top-k", "5"); g.Split != want {
			t.Errorf("the split is %s, want %s", g.Split, want)
		}
	}
}
