package file_test

import (
	"encoding/csv"
	"errors"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

// check holds for any input: an error has a kind, and an id is text.
func (o outcome) check(t *testing.T) {
	if o.err != nil && !errors.Is(o.err, schema.ErrData) && !errors.Is(o.err, schema.ErrUsage) {
		t.Fatalf("the error %v has no kind", o.err)
	}
	for _, event := range o.events {
		if !utf8.ValidString(event) {
			t.Fatalf("the event %q is not UTF-8", event)
		}
	}
}

// FuzzDetection covers decompression, encodings, layouts, Matrix Market and JSON.
func FuzzDetection(f *testing.F) {
	for i, c := range readable {
		f.Add(c.text, uint8(i))
	}
	f.Add(gzipped(f, "1 2\n"), uint8(0))
	choices := []string{"", "skip", "skip weight=3", "skip window", "header=yes", "format=mtx", "format=csv", "skip format=jsonl",
		"skip src=2 dst=x.0 filter=1=a", "skip separator=::", "skip comment=none int64",
		"skip format=adjacency", "skip format=baskets", "skip dst=2[*]"}
	f.Fuzz(func(t *testing.T, text string, choice uint8) {
		pipe(t, text, flags(choices[int(choice)%len(choices)])).check(t)
	})
}

// FuzzFields reads back what the standard library writes.
func FuzzFields(f *testing.F) {
	f.Add("a,\"b\"", "c\nd", "\\\"", uint8(0))
	f.Fuzz(func(t *testing.T, src, dst, other string, choice uint8) {
		if slices.ContainsFunc([]string{src, dst}, func(id string) bool {
			return id == "" || id == `\N` || value.IsMissing([]byte(id)) || strings.Count(id, "\t") > 1 || len(id) > 1000 || strings.TrimSpace(id) != id || !utf8.ValidString(id) ||
				strings.ContainsAny(id, "\r\x00\ufeff#") || strings.Contains(strings.ToLower(id), "total")
		}) || strings.ContainsAny(other, "\r\ufeff") {
			t.Skip("read differently on purpose")
		}
		var text strings.Builder
		text.WriteString(strings.Repeat("\n", 5000)) // past the checks for binary files
		w := csv.NewWriter(&text)
		w.Comma = []rune(",;\t|")[choice%4]
		if err := w.WriteAll([][]string{{"1", "2", "3"}, {src, dst, other}, {"4", "5", "6"}}); err != nil {
			t.Fatal(err)
		}
		c := flags("header=no comment=none src=1 dst=2 op=none")
		c.Separator = string(w.Comma)
		pipe(t, text.String(), c).expect(t, "1>2; "+src+">"+dst+"; 4>5")
	})
}

// FuzzPlainRows compares the fast path with the general one, which a filter forces.
func FuzzPlainRows(f *testing.F) {
	f.Add("1,2,3\r\n007,0,-.5\n1,2\n1,2,\n99999999999999999999,1,1\r1,2,3,4\n#1,2,3\n5,6,7", ",")
	f.Add("1 2 3\n1  2 3\n1 2 3 \n", " ")
	f.Fuzz(func(t *testing.T, tail, separator string) {
		text := strings.Repeat("10"+separator+"20"+separator+"30\n", 3) + tail
		fast, general := flags("skip int64 src=1 dst=2"), flags("skip int64 src=1 dst=2 filter=1!=\x00\x01")
		fast.Encoding, general.Encoding = "latin1", "latin1"
		a, b := pipe(t, text, fast), pipe(t, text, general)
		if (a.err == nil) != (b.err == nil) || a.err == nil && !slices.Equal(a.events, b.events) {
			t.Fatalf("the fast path gives %q (error: %v), and the general one %q (error: %v)", a.events, a.err, b.events, b.err)
		}
	})
}

func FuzzParquet(f *testing.F) {
	f.Add(smallParquet(f))
	f.Add(smallParquet(f, parquet.Compression(&parquet.Lz4Raw)))
	f.Fuzz(func(t *testing.T, data string) { pipe(t, data, flags("skip weight=scores.1")).check(t) })
}
