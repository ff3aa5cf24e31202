package report

import (
	"context"
	"encoding/json"
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/simrank/simrank/cmd/simrank/internal/testout"
	"github.com/simrank/simrank/internal/testutil/testenv"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/sinks/tables"
)

func render(t *testing.T, dir *tables.Dir) string {
	t.Helper()
	var out strings.Builder
	if err := Write(t.Context(), &out, dir, 0); err != nil {
		t.Fatal(err)
	}
	if bad := regexp.MustCompile(`NaN|Inf\b|ZgotmplZ`).FindString(out.String()); bad != "" {
		t.Fatalf("the page contains %s", bad)
	}
	return out.String()
}

func requireText(t *testing.T, page string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(page, word) {
			t.Errorf("the page lacks %q", word)
		}
	}
}

func TestCharts(t *testing.T) {
	dir := testout.New(t)
	edges := []string{"r", "a", "r", "b", "r", "c", "q", "c"}
	testout.Compute(t, dir, edges[:4], nil)
	testout.Compute(t, dir, edges, nil)
	// s(a,b) = 0.6 and s(a,c) = s(b,c) = 0.3.
	requireText(t, render(t, dir),
		"in-neighbours, at least 0: 2 nodes", "at least 1: 2 nodes", "at least 2: 1 nodes",
		"score, at least 0.5: 2 at rank 1", "at least 0.2: 1 at rank 1", "at least 0.2: 3 at lower ranks",
		"generation 1: 2 edges", "generation 2: 4 edges", "generation 2: 1 precision", "from a warm start</title>")

	testout.Compute(t, dir, edges, func(o *pipeline.Options) { o.Config.TopK = 0 })
	requireText(t, render(t, dir), noNeighbours, "generation 2: 1 precision")
	testout.Compute(t, dir, nil, nil)
	requireText(t, render(t, dir), noNodes)
}

// harness reports what the browser made of the page.
const harness = `<meta charset="utf-8"><iframe src="/report" width="1200" onload="
	const all = query => [...this.contentDocument.querySelectorAll(query)];
	document.querySelector('pre').textContent = JSON.stringify({
		Names: all('h3 bdi').map(e => e.textContent), Tags: [...new Set(all('main *').map(e => e.localName))],
		Charts: all('svg').filter(e => e.getBBox().height > 100).length,
		Overflows: all('html')[0].scrollWidth > 1200,
	})"></iframe><pre></pre>`

func TestNamesStayTextInABrowser(t *testing.T) {
	names := []string{
		`<script>fetch("/script")</script>`, `<img src="/image" onerror="fetch('/handler')">`, `</bdi></td></table><h1>big`,
		`"><svg onload='fetch("/svg")'>`, `&lt;b&gt; &amp; {{.}} <!--`, `</style><style>*{display:none}`, "日本語 🙂" + strings.Repeat("w", 300),
	}
	var edges []string
	for _, name := range names {
		edges = append(edges, "user", name)
	}
	dir := testout.New(t)
	testout.Compute(t, dir, edges, nil)
	// Without its policy, the page has only the escaping to protect it.
	page := strings.Replace(render(t, dir), "Content-Security-Policy", "Off", 1)

	var others atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, known := map[string]string{"/": harness, "/report": page, "/favicon.ico": ""}[r.URL.Path]
		if !known {
			others.Add(1)
		}
		w.Header().Set("Content-Type", "text/html")
		_, _ = io.WriteString(w, body)
	}))
	defer server.Close()

	var got struct {
		Names, Tags []string
		Charts      int
		Overflows   bool
	}
	dom := browse(t, server.URL)
	found := regexp.MustCompile(`(?s)<pre>(.+)</pre>`).FindStringSubmatch(dom)
	if found == nil || json.Unmarshal([]byte(html.UnescapeString(found[1])), &got) != nil {
		t.Fatalf("the browser gave\n%s", dom)
	}
	slices.Sort(names)
	if !slices.Equal(got.Names, names) {
		t.Errorf("the browser shows the names %q, want %q", got.Names, names)
	}
	foreign := func(tag string) bool { return slices.Contains([]string{"script", "img", "h1", "style", "b"}, tag) }
	if got.Charts != 8 || got.Overflows || others.Load() != 0 || slices.ContainsFunc(got.Tags, foreign) {
		t.Errorf("the browser made %d other requests and found %+v, want 8 charts and nothing foreign", others.Load(), got)
	}
}

func browse(t *testing.T, url string) string {
	t.Helper()
	browser := ""
	for _, name := range []string{"google-chrome", "chromium-browser", "chromium"} {
		if path, err := exec.LookPath(name); err == nil {
			browser = path
		}
	}
	if browser == "" {
		testenv.Missing(t, "needs chromium on PATH")
	}
	// Not t.TempDir: the browser's helpers may still write there as they exit.
	profile, err := os.MkdirTemp("", "chromium")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(profile) }()
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--user-data-dir=" + profile, "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	var log strings.Builder
	cmd := exec.CommandContext(ctx, browser, append(args, url)...)
	cmd.Stderr, cmd.WaitDelay = &log, 30*time.Second
	dom, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, log.String())
	}
	return string(dom)
}
