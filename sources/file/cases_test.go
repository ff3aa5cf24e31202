package file_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/simrank/simrank/schema"
)

// size counts the graph that the events make.
func (o outcome) size() string {
	nodes, edges := map[string]bool{}, map[[2]string]bool{}
	for _, event := range o.events {
		edge, _, _ := strings.Cut(event, "*")
		ends := strings.FieldsFunc(edge, func(r rune) bool { return r == '>' })
		switch o.graph {
		case "bipartite":
			ends[0] = "src " + ends[0]
		case "undirected":
			slices.Sort(ends)
		}
		nodes[ends[0]], nodes[ends[1]], edges[[2]string(ends)] = true, true, true
	}
	return fmt.Sprintf("%d nodes, %d edges", len(nodes), len(edges))
}

var warningLine = regexp.MustCompile(`level=WARN.*`)

// warns checks that the only warning has the text, or without text that there is none.
func (o outcome) warns(t testing.TB, text string) {
	t.Helper()
	got := warningLine.FindAllString(o.log, -1)
	if o.err != nil || text == "" && len(got) > 0 || text != "" && (len(got) != 1 || !strings.Contains(got[0], text)) {
		t.Errorf("got the warnings %q (error: %v), want %q", got, o.err, text)
	}
}

func TestCasesThatAreRead(t *testing.T) {
	const bipartite, undirected = "--graph bipartite", "--graph undirected"
	for _, c := range []struct {
		name, flags  string
		nodes, edges int
		warning      string
	}{
		{"time-second-column.csv", "graph=bipartite", 6, 6, ""},
		{"na-user.csv", "graph=bipartite skip", 3, 2, ""},
		{"null-user.tsv", "graph=bipartite skip", 3, 2, ""},
		{"overlap-headerless.data", "", 4, 6, bipartite},
		{"overlap-headerless.data", "graph=bipartite", 7, 6, ""},
		{"overlap-headerless.data", "graph=directed", 4, 6, ""},
		{"overlap-artist.dat", "", 3, 4, bipartite},
		{"overlap-artist.dat", "graph=bipartite", 5, 4, ""},
		{"overlap-orders.csv", "src=order_id dst=product_id", 3, 4, bipartite},
		{"overlap-orders.csv", "src=order_id dst=product_id graph=bipartite", 5, 4, ""},
		{"recbole.inter", "graph=bipartite", 5, 4, ""},
		{"recbole.inter", "graph=bipartite src=user_id weight=rating", 5, 4, ""},
		{"recbole.inter", "src=user_id:token dst=item_id:token", 3, 4, bipartite},
		{"swapped-ends.csv", "graph=bipartite", 5, 4, "against the order of the columns"},
		{"type-first-column.csv", "graph=bipartite src=2 dst=3", 6, 4, ""},
		{"index-no-header.csv", "", 10, 6, "column 1 counts the rows"},
		{"index-no-header.csv", "src=2 dst=3", 6, 6, ""},
		{"triples.nt", "src=1 dst=3", 6, 4, ""},
		{"names-with-spaces.txt", "", 4, 2, "columns 3 and 4 hold words and are ignored; if the ids have spaces, put tabs or commas between them (see --separator)"},
		{"list-cell.csv", "graph=bipartite", 6, 7, ""},
		{"adjacency-fixed.txt", "graph=bipartite", 6, 4, "--format adjacency"},
		{"adjacency-fixed.txt", "graph=bipartite format=adjacency", 10, 12, ""},
		{"pandas-default-names.csv", "", 7, 5, "--header yes"},
		{"pandas-default-names.csv", "header=yes", 5, 4, ""},
		{"r-scientific.csv", "", 5, 4, `value="\"1e+05\""`},
		{"gephi-undirected.csv", "", 4, 4, undirected},
		{"gephi-undirected.csv", "graph=undirected", 4, 4, ""},
		{"snap-undirected.txt", "", 4, 4, undirected},
		{"stray-quote.tsv", "graph=bipartite", 6, 5, ""},
		{"adjacency-ragged.txt", "graph=bipartite format=adjacency", 11, 16, ""},
		{"baskets.csv", "format=baskets", 9, 12, ""},
		{"dimacs.gr", "comment=c src=2 dst=3 filter=1=a", 4, 5, "has an id that is text"},
		{"count-line.txt", "", 4, 4, "line 1 is taken for a title"},
		{"psql-footer.txt", "graph=bipartite", 4, 3, ""},
		{"node-link.json", "src=links[*].source dst=links[*].target", 3, 2, ""},
		{"ratings-threshold.csv", "graph=bipartite weight=rating filter=rating>=4", 4, 3, ""},
		{"nan-unused.jsonl", "", 4, 3, ""},
		{"code-with-letter.csv", "graph=bipartite src=InvoiceNo dst=StockCode", 9, 12, ""},
		{"shift-jis.jsonl", "encoding=shift_jis", 3, 2, ""},
	} {
		t.Run(c.name+" "+c.flags, func(t *testing.T) {
			o := readPaths(t, c.flags, "testdata/cases", c.name)
			o.warns(t, c.warning)
			if want := fmt.Sprintf("%d nodes, %d edges", c.nodes, c.edges); o.size() != want {
				t.Errorf("got %s, want %s: %q", o.size(), want, o.events)
			}
		})
	}
}

// TestCasesThatAreRefused also checks that skipping is advised only where it gives the right graph.
func TestCasesThatAreRefused(t *testing.T) {
	usage, data := schema.ErrUsage, schema.ErrData
	for _, c := range []struct {
		name, flags string
		kind        error
		want        string
		skippable   bool
	}{
		{"na-user.csv", "graph=bipartite", data, `line 2: field "user_id": "NA"`, true},
		{"null-user.tsv", "graph=bipartite", data, `line 3: field "user_id": "NULL"`, true},
		{"type-first-column.csv", "graph=bipartite", usage, "--src 2 --dst 3", false},
		{"triples.nt", "", usage, "--src 1 --dst 3", false},
		{"tuple-nodes.txt", "", usage, "brackets", false},
		{"dense-matrix.txt", "", usage, "adjacency matrix", false},
		{"edge-index.csv", "", usage, "transposed", false},
		{"adjacency-ragged.txt", "graph=bipartite", data, "--format adjacency", false},
		{"adjacency-ragged.txt", "skip", data, "--format adjacency", false},
		{"baskets.csv", "", data, "--format baskets", false},
		{"baskets.csv", "format=baskets append", usage, "--format adjacency", false},
		{"metis.graph", "", data, "METIS", false},
		{"dimacs.gr", "", usage, "DIMACS", false},
		{"pajek-comment.net", "", data, "it is a Pajek file", false},
		{"pajek-comment.net", "skip", data, "it is a Pajek file", false},
		{"networkx-dict.txt", "weight=weight", usage, "write_weighted_edgelist", false},
		{"networkx-dict.txt", "weight=3", usage, "write_weighted_edgelist", false},
		{"node-link.json", "", usage, "node-link JSON; give --src 'links[*].source' --dst 'links[*].target'", false},
		{"day-first.csv", "time=date", data, `"15/01/2024" does not start with its year`, false},
		{"shift-jis.jsonl", "", data, "--encoding", false},
	} {
		t.Run(c.name+" "+c.flags, func(t *testing.T) {
			o := readPaths(t, c.flags, "testdata/cases", c.name)
			o.refuse(t, c.kind, c.want)
			if strings.Contains(fmt.Sprint(o.err), "--on-bad-event skip") != c.skippable {
				t.Errorf("got %v, want advice to skip to be %v", o.err, c.skippable)
			}
		})
	}
}

func rowsOf(n int, row func(i int, random *rand.Rand) string) string {
	var text strings.Builder
	random := rand.New(rand.NewPCG(1, 2))
	for i := range n {
		text.WriteString(row(i, random) + "\n")
	}
	return text.String()
}

// TestKindsAtSize has more rows than are profiled, sorted as published data is.
func TestKindsAtSize(t *testing.T) {
	const rows, bipartite = 6000, "--graph bipartite"
	for _, c := range []struct {
		name, header string
		row          func(i int, r *rand.Rand) string
		first        string // the start of the first event
		warning      string
		refusal      string
	}{
		{name: "ratings by user", first: "1>", warning: bipartite, row: func(i int, r *rand.Rand) string {
			return fmt.Sprintf("%d::%d::%d::%d", 1+i/20, 1+r.IntN(200), 1+r.IntN(5), 978300760+r.IntN(1e6))
		}},
		{name: "two kinds under the names of one", header: "src,dst\n", first: "0>", warning: bipartite, row: func(i int, r *rand.Rand) string {
			return fmt.Sprintf("%d,%d", i/60, r.IntN(300))
		}},
		{name: "items numbered after users", header: "user,item\n", first: "0>", row: func(i int, r *rand.Rand) string {
			return fmt.Sprintf("%d,%d", i/60, 100+r.IntN(300))
		}},
		{name: "prefixed ids", header: "user,item\n", first: "u0>p", row: func(i int, r *rand.Rand) string {
			return fmt.Sprintf("u%d,p%d", i/60, r.IntN(300))
		}},
		{name: "friends", header: "userID\tfriendID\n", first: "0>", row: func(i int, r *rand.Rand) string {
			return fmt.Sprintf("%d\t%d", i/20, r.IntN(300))
		}},
		{name: "a tree", first: "0>1", row: func(i int, _ *rand.Rand) string { return fmt.Sprint(i/3, i+1) }},
		{name: "an unfinished crawl", first: "0>", row: func(i int, r *rand.Rand) string {
			return fmt.Sprint(i/60, (i/60+1+r.IntN(299))%300)
		}},
		{name: "check-ins", first: "0>22", row: func(i int, r *rand.Rand) string {
			return fmt.Sprintf("%d\t2010-10-19T23:%02d:27Z\t%f\t%f\t%d", i/2000, i%60, 30+r.Float64(), -97+r.Float64(), 22000+r.IntN(900))
		}},
		{name: "an epoch time second", refusal: "--src 1 --dst 3", row: func(i int, r *rand.Rand) string {
			return fmt.Sprintf("%d,%d,%d", i/4, 1433221332117+i, 214536502+r.IntN(900))
		}},
		{name: "types of event first", refusal: "--src 2 --dst 3", row: func(i int, r *rand.Rand) string {
			return fmt.Sprintf("%s,%d,%d", oneOf(r, "view", "cart", "buy"), i/4, r.IntN(900))
		}},
		{name: "relations", refusal: "--src 1 --dst 3", row: func(_ int, r *rand.Rand) string {
			return fmt.Sprintf("/m/0%x\t/film/r%d\t/m/0%x", r.IntN(9000), r.IntN(200), r.IntN(9000))
		}},
		{name: "numbers for relations", refusal: "--src 1 --dst 3", row: func(_ int, r *rand.Rand) string {
			return fmt.Sprintf("%08d\t%s\t%08d", r.IntN(1e7), oneOf(r, "_hypernym", "_also_see"), r.IntN(1e7))
		}},
		{name: "anonymous at the start", header: "session;user_id;item_id\n", refusal: `line 2: field "user_id": "NA"`, row: func(i int, _ *rand.Rand) string {
			return fmt.Sprintf("%d;%s;%d", i, []string{"NA", "7"}[i/3000], i%90)
		}},
		{name: "null at the end", refusal: "line 6000", row: func(i int, _ *rand.Rand) string {
			return fmt.Sprintf("%d %s", i, []string{"7", "null"}[i/(rows-1)])
		}},
		{name: "null among codes", header: "user,item\n", first: "NULL>", warning: "--filter 'user!=NULL'", row: func(i int, _ *rand.Rand) string {
			return fmt.Sprintf("%s,%d", []string{"NULL", "u7f"}[i%2], i%90)
		}},
		{name: "ratings second", first: "u0>", warning: "--dst 3", row: func(i int, r *rand.Rand) string {
			return fmt.Sprintf("u%d,%d,%d", i/20, 1+r.IntN(5), r.IntN(900))
		}},
		{name: "a matrix of ratings", refusal: "matrix", row: func(_ int, r *rand.Rand) string {
			return fmt.Sprint(r.IntN(99)) + strings.Repeat(fmt.Sprintf(",%.2f", r.Float64()), 20)
		}},
		{name: "Namibia", first: "NA>ZA", header: "from,to\nNA,ZA\n", row: func(_ int, r *rand.Rand) string { return oneOf(r, "DE,FR", "ZA,NA", "FR,NA") }},
		{name: "long lists", refusal: "--format adjacency", row: func(i int, r *rand.Rand) string {
			return fmt.Sprint(i, " ", strings.Trim(fmt.Sprint(r.Perm(900)[:1+r.IntN(30)]), "[]"))
		}},
		{name: "histories", header: "user\thistory\n", first: "U0>N", warning: "history[*]", row: func(i int, r *rand.Rand) string {
			return fmt.Sprintf("U%d\tN%d N%d", i, r.IntN(900), r.IntN(900))
		}},
	} {
		t.Run(c.name, func(t *testing.T) {
			o := pipe(t, c.header+rowsOf(rows, c.row), flags(""))
			if c.refusal != "" {
				if !errors.Is(o.err, schema.ErrData) && !errors.Is(o.err, schema.ErrUsage) || !strings.Contains(o.err.Error(), c.refusal) {
					t.Errorf("got the error %v, want one with %q", o.err, c.refusal)
				}
				return
			}
			o.warns(t, c.warning)
			if len(o.events) < rows || !strings.HasPrefix(o.events[0], c.first) {
				t.Errorf("got %d events, starting %q; want %d, starting %q", len(o.events), o.events[:min(1, len(o.events))], rows, c.first)
			}
		})
	}
}
