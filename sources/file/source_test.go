package file_test

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/zstd"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file"
)

func readPaths(t *testing.T, words, dir string, names ...string) outcome {
	t.Helper()
	c := flags(words)
	for _, name := range names {
		c.Paths = append(c.Paths, filepath.Join(dir, name))
	}
	return read(t, c)
}

func TestFoldersAndGlobs(t *testing.T) {
	dir := tree(t,
		"t/_SUCCESS", "", "t/.part-0.csv.crc", "crc\x00", "t/_temporary/0/part-9.csv", "9,9\n",
		"t/day=2024-1-10/kind=a%3Ab/part-0.csv.gz", gzipped(t, "src,dst\n3,4\n"),
		"t/day=2024-1-9/kind=buy/part-0.csv", "dst,src\n2,1\n",
		"t/day=2024-1-9/kind=buy/part-1.csv", "",
		"j/src=u1/op=remove/part-0.json", `{"dst":"p1"}`,
		"odd [1].csv", "5,6\n", "empty/_SUCCESS", "", "cut.csv.gz", "",
		"delta/_delta_log/0.json", "{}", "running/_temporary/0/part-0.csv", "1,2\n",
		"split/aa", "dst,src\n1,2\n", "split/ab", "3,4\n", "names.csv", "name\nAnn Lee\nBo Day\n")
	readPaths(t, "", dir, "t", "odd [1].csv").expect(t, "1>2; 3>4; 5>6")
	readPaths(t, "", dir, "t/*").expect(t, "1>2; 3>4")
	readPaths(t, "", dir, "**/kind=*/*.gz").expect(t, "3>4")
	readPaths(t, "window filter=kind=a:b", dir, "t").expect(t, "3>4@2024-01-10")
	readPaths(t, "", dir, "j").expect(t, "remove u1>p1")
	for name, want := range map[string]string{
		"absent.csv": "no such file", "*.tsv": "no file matches", "empty": "no data files",
		"delta": "Delta Lake", "running": "not finished", "split": "--src", "names.csv": "one column",
	} {
		readPaths(t, "", dir, name).refuse(t, schema.ErrUsage, want)
	}
	readPaths(t, "", dir, "t", "cut.csv.gz").refuse(t, schema.ErrData, "cut short")
	read(t, file.Config{Paths: []string{"-", "-"}}).refuse(t, schema.ErrUsage, "only once")
	read(t, file.Config{Paths: []string{"https://example.com/edges.csv"}}).refuse(t, schema.ErrUsage, "https:// is not supported")
}

func TestDeclaredGraphs(t *testing.T) {
	const symmetric = "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 2\n2 1\n2 2\n"
	dir := tree(t, "sym.mtx", symmetric, "konect", "% sym unweighted\n3 4\n", "plain", "5 6\n", "empty", "",
		"wide.mtx", "%%MatrixMarket matrix coordinate pattern general\n1 2 1\n1 2\n")
	for _, c := range []struct{ flags, files, graph, want string }{
		{"", "sym.mtx empty konect", "undirected", "2>1; 2>2; 3>4"},
		{"graph=directed", "sym.mtx", "directed", "2>1; 1>2; 2>2"},
		{"graph=undirected", "plain sym.mtx", "undirected", "5>6; 2>1; 2>2"},
		{"", "konect plain", "directed", "3>4; 4>3; 5>6"},
		{"", "wide.mtx", "bipartite", "1>2"},
	} {
		o := readPaths(t, c.flags, dir, strings.Fields(c.files)...)
		o.expect(t, c.want)
		if o.graph != c.graph {
			t.Errorf("%s is %s, want %s", c.files, o.graph, c.graph)
		}
	}
	o := pipe(t, gzipped(t, symmetric), file.Config{})
	o.expect(t, "2>1; 2>2")
	if o.graph != "undirected" {
		t.Errorf("standard input is %s, want undirected", o.graph)
	}
}

func zstded(t *testing.T, text string) string {
	t.Helper()
	w, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
	if err != nil {
		t.Fatal(err)
	}
	return string(w.EncodeAll([]byte(text), nil))
}

func TestCompression(t *testing.T) {
	text, want := numbers("%d,%d\n")
	for name, packed := range map[string]string{"gzip": gzipped(t, text), "zstd": zstded(t, text)} {
		pipe(t, packed+packed, flags("")).expect(t, want+"; "+want)
		for _, size := range []int{5, len(packed) / 2, len(packed) - 1} {
			pipe(t, packed[:size], flags("skip")).refuse(t, schema.ErrData, name+" stream is cut short")
			pipe(t, strings.Repeat(packed, 20)+packed[:size], flags("")).refuse(t, schema.ErrData, name+" stream is cut short")
		}
		pipe(t, packed[:len(packed)-4]+"oops", flags("")).refuse(t, schema.ErrData, name+" stream is damaged")
	}
	pipe(t, gzipped(t, gzipped(t, gzipped(t, text))), flags("")).refuse(t, schema.ErrData, "times over")
}

func TestLongLines(t *testing.T) {
	long := strings.Repeat("x", 17<<20)
	pipe(t, "1,2\n"+long, flags("skip")).refuse(t, schema.ErrData, "line 2 is longer than the limit")
	pipe(t, `[{"src":"`+long, flags("")).refuse(t, schema.ErrData, "longer than the limit")
	edge := `{"src":1,"dst":2,"x":"` + long[:9<<20] + `"}`
	pipe(t, "["+edge+","+edge+"]", flags("")).expect(t, "1>2; 1>2")
}

func TestReadErrorsAreWorthRetrying(t *testing.T) {
	failure := errors.New("input/output error")
	for _, start := range []string{"", "1,2\n3,", gzipped(t, "1,2\n")[:15]} {
		o := read(t, file.Config{Paths: []string{"-"}, Stdin: io.MultiReader(strings.NewReader(start), iotest.ErrReader(failure))})
		if !errors.Is(o.err, failure) || errors.Is(o.err, schema.ErrData) {
			t.Errorf("after %q: got %v, want the reader's own error", start, o.err)
		}
	}
}

func TestQuietPipeCanBeCancelled(t *testing.T) {
	quiet, w := io.Pipe()
	defer w.CloseWithError(io.ErrClosedPipe)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, graph := range []string{"", "directed"} {
		source, err := file.New(file.Config{Paths: []string{"-"}, Stdin: quiet, Graph: graph})
		if err != nil {
			t.Fatal(err)
		}
		err = source.Open(ctx, nil)
		if err == nil {
			_, err = source.Next(ctx)
		}
		err = errors.Join(err, source.Close())
		if !errors.Is(err, context.Canceled) {
			t.Errorf("got %v, want the context's error", err)
		}
	}
}
