package file_test

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"

	"github.com/simrank/simrank/internal/testutil/testenv"
	"github.com/simrank/simrank/schema"
)

// checkEngine has a real engine write tables, reads each, and returns their folder.
func checkEngine(t *testing.T, engine string, tables int) string {
	t.Helper()
	dir := t.TempDir()
	if out, err := exec.CommandContext(t.Context(), testenv.Python(t), "testdata/write_tables.py", engine, dir).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	var want []string
	for i := range 3000 {
		want = append(want, describe(&schema.Event{
			Src: fmt.Append(nil, i), Dst: fmt.Append(nil, "é", i%7), Weight: float64(i%5+1) / 4,
			Time: time.Date(2024, 1, 31, 0, 0, i, 5e8, time.UTC).UnixMicro(),
		}))
	}
	slices.Sort(want)
	paths, err := filepath.Glob(filepath.Join(dir, "[^_]*"))
	if err != nil || len(paths) != tables {
		t.Fatalf("got %d tables (error: %v), want %d", len(paths), err, tables)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			o := readPaths(t, "weight=weight window", "", path)
			slices.Sort(o.events)
			o.expect(t, strings.Join(want, "; "))
		})
	}
	return dir
}

func TestDuckDB(t *testing.T) { checkEngine(t, "duckdb", 6) }

func TestSpark(t *testing.T) {
	testenv.Java(t)
	readPaths(t, "", checkEngine(t, "spark", 4), "_empty.parquet").expect(t, "")
}

func TestPyArrow(t *testing.T) {
	dir := checkEngine(t, "pyarrow", 12)
	readPaths(t, "", dir, "_empty.parquet").expect(t, "")
	for _, name := range []string{"_types.parquet", "_types.arrow"} {
		for words, want := range map[string]string{
			"dst=u64":               "a>18446744073709551615; b>0",
			"dst=3":                 "a>4294967295; b>0",
			"dst=i8":                "a>-128",
			"dst=float":             "a>7",
			"dst=wide weight=cents": "a>-1000000000000000000000000000000*1.5; b>5*0.05",
			"dst=uuid":              "a>00000000-0000-0000-0000-0000000000ff",
			"dst=binary":            "a>x",
			"dst=wide weight=half":  "a>-1000000000000000000000000000000*0.5; b>5*1200",
			"dst=u32 time=day":      "a>4294967295@2024-01-31; b>0@1969-07-20",
			"dst=user.home.id":      "a>h",
			"dst=items[1].sku":      "a>q",
			"dst=tags.k":            "a>2",
			"dst=items":             "",
		} {
			o := readPaths(t, "skip "+words, dir, name)
			o.expect(t, want)
			if len(o.events)+len(o.rejected) != 2 {
				t.Errorf("%s with %s: %d events and %d rejected rows, want 2 in all", name, words, len(o.events), len(o.rejected))
			}
		}
		readPaths(t, "dst=i8", dir, name).refuse(t, schema.ErrData, `row 2: field "i8": it is null`)
		readPaths(t, "dst=u64 time=user.home.at", dir, name).refuse(t, schema.ErrUsage, "no such column")
	}
}

func smallParquet(t testing.TB, options ...parquet.WriterOption) string {
	t.Helper()
	type edge struct {
		From   string  `parquet:"from,dict"`
		To     *int64  `parquet:"to"`
		Action string  `parquet:"action"`
		Scores []int32 `parquet:"scores,list"`
	}
	var data bytes.Buffer
	if err := parquet.Write(&data, []edge{{"a", new(int64), "add", []int32{1, 2}}, {"b", nil, "add", nil}, {"a", new(int64), "remove", nil}}, options...); err != nil {
		t.Fatal(err)
	}
	return data.String()
}

func TestDamagedParquet(t *testing.T) {
	for _, codec := range []compress.Codec{&parquet.Uncompressed, &parquet.Lz4Raw} {
		data := smallParquet(t, parquet.Compression(codec))
		var before, after runtime.MemStats
		for i := range len(data) {
			for _, damage := range []string{"\x7f", "\xfe\xff\xff\xff\x03"} { // the second is a huge size
				runtime.ReadMemStats(&before)
				pipe(t, data[:i]+damage+data[min(len(data), i+len(damage)):], flags("skip weight=scores.1")).check(t)
				runtime.ReadMemStats(&after)
				if after.TotalAlloc-before.TotalAlloc > 64<<20 {
					t.Fatalf("%s with %q at byte %d takes %d MiB", codec, damage, i, (after.TotalAlloc-before.TotalAlloc)>>20)
				}
			}
		}
	}
}

func TestParquetFromAPipe(t *testing.T) {
	spool := t.TempDir()
	t.Setenv("TMPDIR", spool)
	data := smallParquet(t)
	o := pipe(t, gzipped(t, data), flags("skip weight=scores.1"))
	o.expect(t, "a>0*2; remove a>0")
	if want := `{"from":"b","to":null,"scores.1":null,"action":"add"}`; len(o.rejected) != 1 || string(o.rejected[0].Value) != want || o.rejected[0].Offset != 2 {
		t.Errorf("rejected %+v, want row 2 as %s", o.rejected, want)
	}
	pipe(t, data[:len(data)-1], flags("")).refuse(t, schema.ErrData, "cut short")
	pipe(t, data, flags("format=csv")).refuse(t, schema.ErrUsage, "the file is parquet")
	if left, err := os.ReadDir(spool); err != nil || len(left) > 0 {
		t.Errorf("the temporary folder holds %v (error: %v)", left, err)
	}
}
