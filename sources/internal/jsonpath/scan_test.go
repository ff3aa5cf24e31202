package jsonpath

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/simrank/simrank/sources/internal/value"
)

func unmarshal(t *testing.T, doc []byte) (v any) {
	t.Helper()
	d := json.NewDecoder(bytes.NewReader(doc))
	d.UseNumber()
	if err := d.Decode(&v); err != nil {
		t.Fatalf("%q: %v", doc, err)
	}
	return v
}

// FuzzScan holds the scanner to encoding/json, in what it accepts and in what it reads.
func FuzzScan(f *testing.F) {
	for _, seed := range []string{
		`{"a":"x\n\u00e9\ud83d\ude00","b":[1,{"c":-0.5e+3}],"d":null}`, ` {"\u0061" : true , "b":[[],false]} `, `{"a":{}}`,
		`{"a":1,"a":2}`, `{"a":"\udc00"}`, `{"a":01}`, `{"a":1.}`, `{"a":-}`, `{"a":1e}`, `{"a":1,}`, `[1,]`, `{"a":"\x"}`, `"\u12"`,
		"\"\t\"", `{"a"}`, `{a:1}`, `{"a`, `"\`, `nul`, `{} x`, ``, `"\u+123"`,
	} {
		f.Add([]byte(seed))
	}
	s, err := New("a", "b.1")
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, doc []byte) {
		cells, err := s.Scan(doc)
		names := Keys(doc)
		doc = bytes.TrimPrefix(doc, []byte("\uFEFF"))
		if valid := json.Valid(doc); valid && errors.Is(err, ErrSyntax) || !valid && err == nil {
			t.Fatalf("valid is %v, but the error is %v", valid, err)
		}
		if err != nil || !utf8.Valid(doc) {
			return
		}
		object, _ := unmarshal(t, doc).(map[string]any)
		for _, name := range names {
			if _, ok := object[name]; !ok {
				t.Fatalf("invented the key %q", name)
			}
		}
		want, ok := object["a"]
		compare(t, cells[0], want, ok)
		if list, _ := object["b"].([]any); len(list) > 1 {
			compare(t, cells[1], list[1], true)
		}
	})
}

func compare(t *testing.T, cell value.Cell, want any, present bool) {
	t.Helper()
	var got any
	if cell.Kind == value.Text {
		got = string(cell.Text)
		if again := unmarshal(t, AppendString(nil, cell.Text)); again != got {
			t.Fatalf("AppendString turned %q into %q", got, again)
		}
	} else if cell.Kind != value.Missing {
		got = unmarshal(t, cell.Text)
	}
	if present != (cell.Kind != value.Missing) || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %s %#v, want %#v", cell.Kind, got, want)
	}
}

func TestNestingLimit(t *testing.T) {
	s, err := New()
	if err != nil {
		t.Fatal(err)
	}
	for depth, fits := range map[int]bool{value.MaxDepth: true, value.MaxDepth + 1: false} {
		for open, end := range map[string]string{"[": "]", `{"a":`: "}"} {
			if _, err := s.Scan([]byte(strings.Repeat(open, depth) + "0" + strings.Repeat(end, depth))); (err == nil) != fits {
				t.Errorf("%d levels of %s: %v", depth, open, err)
			}
		}
	}
}
