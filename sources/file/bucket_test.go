package file_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/simrank/simrank/internal/storage/bucket"
	"github.com/simrank/simrank/internal/storage/cloudtest"
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file"
)

func init() {
	store.OpenURL = func(ctx context.Context, u *url.URL, log *slog.Logger) (store.Store, error) {
		return bucket.OpenWith(ctx, u, log, cloudtest.Quick)
	}
}

// upload is tree for a bucket.
func upload(t *testing.T, server *cloudtest.Server, files ...string) {
	t.Helper()
	s := server.Open(t, "", cloudtest.Quick)
	for i := 0; i < len(files); i += 2 {
		if err := store.WriteFile(t.Context(), s, files[i], []byte(files[i+1])); err != nil {
			t.Fatal(err)
		}
	}
}

func readFrom(t *testing.T, server *cloudtest.Server, key, words string) outcome {
	t.Helper()
	c := flags(words)
	c.Paths = []string{server.URL(key)}
	return read(t, c)
}

func TestBuckets(t *testing.T) {
	cloudtest.OnEach(t, func(t *testing.T, server *cloudtest.Server) {
		for name, test := range map[string]func(*testing.T, *cloudtest.Server){
			"paths": testBucketPaths, "refusals": testBucketRefusals, "large": testLargeObjects,
		} {
			t.Run(name, func(t *testing.T) { test(t, server) })
		}
	})
}

func testBucketPaths(t *testing.T, server *cloudtest.Server) {
	upload(t, server,
		"in/day=10/a.csv", "src,dst\nc,d\n", "in/day=2/a.csv.gz", gzipped(t, "src,dst\na,b\n"), "in/day=2/_SUCCESS", "",
		"in/day=2/.a.crc", "junk", "in/day=2_$folder$", "", "inner.csv", "src,dst\nx,y\n",
		"odd/at=2024-01-02 03%3A04%3A05/é #+.csv", "src,dst\ne,f\n", "odd/[1].csv", "src,dst\ng,h\n",
		"marked.parquet", "", "marked.parquet/part.csv", "src,dst\ni,j\n", "both", "src,dst\nk,l\n", "both/part.csv", "src,dst\nm,n\n",
		"delta/_delta_log/0.json", "{}", "delta/part.csv", "src,dst\no,p\n", "job/_temporary/0", "", "job/part.csv", "src,dst\nq,r\n")
	for key, want := range map[string]string{
		"in": "a>b; c>d", "in/": "a>b; c>d", "in/day=10/a.csv": "c>d", "in/*/a.csv": "c>d", "in/day=?/*": "a>b", "in/**": "a>b; c>d",
		"in/**/*.gz": "a>b", "in/day=*/": "a>b; c>d", "inn*": "x>y", "odd/[1].csv": "g>h", "marked.parquet": "i>j", "mark*": "i>j", "both/": "m>n",
	} {
		t.Run(key, func(t *testing.T) { readFrom(t, server, key, "").expect(t, want) })
	}
	readFrom(t, server, "in", "weight=day").expect(t, "a>b*2; c>d*10")
	readFrom(t, server, "odd/at*", "time=at").expect(t, "e>f@2024-01-02T03:04:05")
	for key, want := range map[string]string{
		"in/absent.csv": "://tables/in/absent.csv: no such file", "i": "no such file", "in/*.tsv": "no file matches", "absent/": "no such file",
		"both": "both an object and a folder", "bot*": "both an object and a folder", "delta": "Delta Lake", "job": "has not finished",
	} {
		t.Run(key, func(t *testing.T) { readFrom(t, server, key, "").refuse(t, schema.ErrUsage, want) })
	}
}

func testBucketRefusals(t *testing.T, server *cloudtest.Server) {
	upload(t, server, "some/a/1.csv", "src,dst\na,b\n", "some/b/1.csv", "src,dst\nc,d\ne\n")
	listingOf := func(prefix string) func(*http.Request) bool {
		return func(r *http.Request) bool { return strings.HasPrefix(r.URL.Query().Get("prefix"), prefix) }
	}
	if o := readFrom(t, server, "some", "skip"); len(o.rejected) != 1 || o.rejected[0].Source != server.Scheme+"://tables/some/b/1.csv" {
		t.Errorf("rejected %+v (%v), want one row, of a URL without its query", o.rejected, o.err)
	}

	server.Inject(t, listingOf("some/b/"), cloudtest.Status(http.StatusForbidden))
	readFrom(t, server, "some/*/*.csv", "").refuse(t, schema.ErrUsage, "403")
	server.Inject(t, listingOf("some/"), cloudtest.Status(http.StatusForbidden))
	readFrom(t, server, "some/a/1.csv", "").expect(t, "a>b")
	readFrom(t, server, "some/a", "").refuse(t, schema.ErrUsage, "403")
	server.Inject(t, listingOf("some/b/"), cloudtest.Status(http.StatusServiceUnavailable))
	requireWorthRetrying(t, readFrom(t, server, "some/*/*.csv", ""))
}

func requireWorthRetrying(t *testing.T, o outcome) {
	t.Helper()
	if o.err == nil || errors.Is(o.err, schema.ErrUsage) || errors.Is(o.err, schema.ErrData) {
		t.Errorf("got %d events and the error %v, want one that is worth retrying", len(o.events), o.err)
	}
}

// Objects too large for one answer are read whole, or not at all.
func testLargeObjects(t *testing.T, server *cloudtest.Server) {
	type row struct {
		Src  string `parquet:"src"`
		Note []byte `parquet:"note"`
		Dst  string `parquet:"dst"`
	}
	random := rand.NewChaCha8([32]byte{})
	var text strings.Builder
	var want []string
	rows := make([]row, 30_000)
	text.WriteString("src,dst\n")
	for i := range rows {
		rows[i] = row{fmt.Sprintf("a%x", random.Uint64()), make([]byte, 450), fmt.Sprintf("b%x", random.Uint64())}
		_, _ = random.Read(rows[i].Note)
		fmt.Fprintf(&text, "%s,%s\n", rows[i].Src, rows[i].Dst)
		want = append(want, rows[i].Src+">"+rows[i].Dst)
	}
	var table bytes.Buffer
	if err := parquet.Write(&table, rows); err != nil {
		t.Fatal(err)
	}
	upload(t, server, "large.csv", text.String(), "large.csv.gz", gzipped(t, text.String()), "large.parquet", table.String())

	isRange := func(r *http.Request) bool { return r.Header.Get("Range")+r.Header.Get("X-Ms-Range") != "" }
	for _, key := range []string{"large.csv", "large.csv.gz", "large.parquet"} {
		t.Run(key, func(t *testing.T) {
			ranges := server.Inject(t, isRange, func(w http.ResponseWriter, r *http.Request, next http.Handler) { next.ServeHTTP(w, r) })
			readFrom(t, server, key, "graph=directed").expect(t, strings.Join(want, "; "))
			if ranges() > 4 {
				t.Errorf("it took %d requests", ranges())
			}

			server.Inject(t, cloudtest.EveryOtherTry(), cloudtest.Cut)
			readFrom(t, server, key, "").expect(t, strings.Join(want, "; "))

			for _, answered := range []int{0, 1, 2} {
				server.Inject(t, isRange, func() cloudtest.Fault {
					left := make(chan struct{}, answered)
					return func(w http.ResponseWriter, r *http.Request, next http.Handler) {
						select {
						case left <- struct{}{}:
							cloudtest.Cut(w, r, next)
						default:
							cloudtest.Reset(w, r, next)
						}
					}
				}())
				requireWorthRetrying(t, readFrom(t, server, key, "graph=directed skip"))
			}
		})
	}
}

func TestFileURL(t *testing.T) {
	read(t, file.Config{Paths: []string{"file://" + tree(t, "a.csv", "src,dst\na,b\n")}}).expect(t, "a>b")
}
