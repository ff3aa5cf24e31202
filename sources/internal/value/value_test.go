package value

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/simrank/simrank/schema"
)

// expect compares each input's result, or looks for the text after "!" in its error.
func expect[T any](t *testing.T, parse func([]byte) (T, error), cases map[string]string) {
	t.Helper()
	for text, want := range cases {
		got, err := parse([]byte(text))
		if part, bad := strings.CutPrefix(want, "!"); bad != (err != nil) || bad && !strings.Contains(err.Error(), part) || !bad && fmt.Sprint(got) != want {
			t.Errorf("%q: got %v, %v; want %s", text, got, err, want)
		}
	}
}

func TestIDs(t *testing.T) {
	expect(t, func(text []byte) (bool, error) { return true, CheckID(text, true) }, map[string]string{
		"0": "true", "-9223372036854775808": "true", "9223372036854775808": "!64-bit", "u1": "!64-bit", "-": "!64-bit",
		"007": "!same node as 7", "+7": "!same node", "-0": "!same node", "": "!empty",
	})
	expect(t, func(text []byte) (string, error) { id, err := NumberID(text); return string(id), err }, map[string]string{
		"7": "7", "-7.00": "-7", "-0.0": "0", "123456789012345678901": "123456789012345678901", "9007199254740991.0": "9007199254740991",
		"9007199254740992.0": "!too large", "7.01": "!integer", "1e3": "!integer", "1.0e0": "!integer", "NaN": "!integer",
		string(AppendFloat(nil, 1<<24, 32)): "!integer", string(AppendUnscaled(nil, []byte{0xfd, 0x44}, 2)): "-7",
	})
}

func TestWeights(t *testing.T) {
	expect(t, ParseWeight, map[string]string{
		"0": "0", "-0": "0", "  2.5  ": "2.5", "1e-300": "1e-300", "-1": "!negative", "NaN": "!NaN", "inf": "!infinite", "1e999": "!infinite",
		"": "!not a number", "1,5": "!not a number", "0x1p2": "!not a number", "1_000": "!not a number",
	})
}

func TestOps(t *testing.T) {
	for op, words := range map[schema.Op][]string{
		schema.OpAdd: {"", "add", " Insert ", "OP_UNSPECIFIED"}, schema.OpRemove: {"remove", "DELETE", "-", "EDGE_OP_TYPE_REMOVE"},
		schema.OpRemoveNode: {"remove_node", "removeNode"}, schema.OpClear: {"clear"},
	} {
		for _, word := range words {
			expect(t, ParseOp, map[string]string{word: fmt.Sprint(op)})
		}
	}
	expect(t, ParseOp, map[string]string{"r": "!unknown", "cache_clear": "!unknown", "shop_add": "!unknown", "op_": "!unknown"})
}

func TestTimes(t *testing.T) {
	in := func(unit Unit) func([]byte) (string, error) {
		return func(text []byte) (string, error) {
			micros, err := ParseTime(text, unit)
			return time.UnixMicro(micros).UTC().Format("2006-01-02 15:04:05.999999"), err
		}
	}
	const day, noon, later = "2024-01-31 00:00:00", "2024-01-31 12:00:00", "2024-01-31 12:00:00.25"
	expect(t, in(Auto), map[string]string{
		"2024-01-31": day, "2024/1/31": day, "20240131": day, "20240131120000": noon,
		"2024-01-31T12:00:00Z": noon, "2024-01-31t13:30:00+01:30": noon, "2024-01-31 12:00": noon, "2024-01-31 07:00:00-05": noon,
		"2024-01-31 12:00:00.25 UTC": later, "2024-01-31 13:00:00,250000999 +0100 CET": later, "2024-01-31T13:00+01:00[Europe/Paris]": noon,
		"1706702400": noon, "1706702400.25": later, "1706702400250": later, "1706702400250000": later, "1706702400250000999": later,
		"1.70670240025e9": later, "1706702400250.5": later + "05", "-0.5": "1969-12-31 23:59:59.5", "0": "1970-01-01 00:00:00",
		"01/02/2024": "!year first", "1.2.24": "!year first", "2023-02-29": "!not a time", "2024-00-01": "!not a time",
		"2024-01-31 24:00:00": "!not a time", "2024-01-31 12:00:00 CET": "!not a time", "2024-01-31 1:00 PM": "!not a time",
		"NaN": "!not a time", "1e99": "!not a time", "": "!not a time", "99999999999999999999": "!not a time",
	})
	expect(t, in(Millis), map[string]string{"1500": "1970-01-01 00:00:01.5", "2024-01-31": day})
	expect(t, in(Seconds), map[string]string{"20240131": "1970-08-23 06:15:31", "1706702400250": "!--time-unit"})
	expect(t, in(Days), map[string]string{"19753.5": noon})
}

func TestFilterCompares(t *testing.T) {
	for _, c := range []struct {
		flag, text string
		kind       Kind
		want       bool
	}{
		{"a=5", "5.0", Number, true}, {"a=5", "5", Text, true}, {"a=5", "05", Text, false},
		{"a=9007199254740993", "9007199254740992", Number, false}, {"a=True", "true", Bool, true},
		{"a=x=y", "x=y", Text, true}, {"a=x", "X", Text, false}, {"a=null", "", Missing, true}, {"a!=", "", Null, false},
		{"a=1970-01-01", "", Instant, true}, {"a=x,y", "x", Text, false}, {"a>b=c", "c", Text, true}, {"a=x in (y)", "x in (y)", Text, true},
		{"a>=4", "4.0", Text, true}, {"a>4", "4", Number, false}, {"a > 4", "10", Text, true}, {"a<4", "-1", Text, true}, {"a<=4", "4.5", Text, false},
		{"a<4", "", Null, false}, {"a<4", "NA", Text, false}, {"a>9007199254740992", "9007199254740993", Number, true},
		{"a>=2024-01-31", "1706659200", Text, true}, {"a>=2024-01-31", "2024-01-30 23:59:59", Text, false}, {"a<20240131", "", Instant, true},
		{"a in (x, y)", "y", Text, true}, {"a IN (x,y)", "z", Text, false}, {"a not in (x, 5)", "5.0", Number, false},
		{`a in ("x, y", z)`, "x, y", Text, true}, {`a in ('x', 'it''s "y"')`, `it's "y"`, Text, true}, {"a in (k=v)", "k=v", Text, true},
	} {
		filters, err := ParseFilters([]string{c.flag})
		if err != nil || filters[0].Match(Cell{Kind: c.kind, Text: []byte(c.text)}) != c.want {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestFiltersThatCannotWork(t *testing.T) {
	for _, flag := range []string{"a", "=1", "a==1", "a = 1", "a>=high", "a<", "a>NaN", "a in ()", `a in ("x)`} {
		if _, err := ParseFilters([]string{flag}); !errors.Is(err, schema.ErrUsage) {
			t.Errorf("%q: got %v, want a usage error", flag, err)
		}
	}
	for flag, text := range map[string]string{"a>=4": "4,5", "a>=2024-01-31": "15/01/2024", "a>=2024": "2024-01-31"} {
		rules, err := NewRules(schema.Mapping{Filters: []string{flag}})
		if err != nil {
			t.Fatal(err)
		}
		id := Cell{Kind: Text, Text: []byte("x")}
		_, err = rules.Event([]Cell{Src: id, Dst: id, FirstFilter: {Kind: Text, Text: []byte(text)}}, new(schema.Event))
		if !errors.Is(err, schema.ErrData) || !strings.Contains(err.Error(), text) {
			t.Errorf("%s on %q: got %v, want a bad row", flag, text, err)
		}
	}
}

// plainSeconds are the numbers that both parsers must take.
var plainSeconds = regexp.MustCompile(`^-?\d{1,10}(\.\d{1,30})?$`)

// FuzzTime holds the parser to the standard library wherever both apply.
func FuzzTime(f *testing.F) {
	for _, seed := range []string{"2024-01-31T12:00:00.25+01:00", "2024-02-29 23:59:59", "2024-01-31", "-1706702400.25", "1.7e9", "1/2/2024"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := ParseTime([]byte(text), Auto)
		if err == nil && (got < minTime || got > maxTime) {
			t.Fatalf("%d is out of range", got)
		}
		for _, layout := range []string{time.RFC3339Nano, time.DateTime, time.DateOnly} {
			want, wantErr := time.Parse(layout, text)
			if ordinary := want.Format(layout) == text && want.Year()%9999 > 0 && !strings.Contains(text, "24:"); wantErr == nil &&
				(err == nil && got != want.UnixMicro() || err != nil && ordinary) {
				t.Fatalf("got %d, %v; want %d", got, err, want.UnixMicro())
			}
		}
		got, err = ParseTime([]byte(text), Seconds)
		want, wantErr := strconv.ParseFloat(text, 64)
		if plainSeconds.MatchString(text) && (err != nil || wantErr != nil) {
			t.Fatalf("got the errors %v and %v for a plain number", err, wantErr)
		}
		if err == nil && wantErr == nil && math.Abs(float64(got)-want*1e6) > 1.5+math.Abs(want)*1e-9 {
			t.Fatalf("got %d microseconds for %v seconds", got, want)
		}
	})
}

func FuzzValues(f *testing.F) {
	for _, seed := range []string{"7.00", "-0", "007", "1e3", "EDGE_OP_REMOVE", "a!=1.0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if id, err := NumberID([]byte(text)); err == nil {
			got, _ := new(big.Rat).SetString(string(id))
			if want, ok := new(big.Rat).SetString(text); !ok || got.Cmp(want) != 0 {
				t.Fatalf("the number became the id %q", id)
			}
		}
		n, err := strconv.ParseInt(text, 10, 64)
		if shortest := err == nil && strconv.FormatInt(n, 10) == text; shortest != (CheckID([]byte(text), true) == nil) {
			t.Fatalf("shortest is %v, but CheckID disagrees", shortest)
		}
		if w, err := ParseWeight([]byte(text)); err == nil && (math.Signbit(w) || math.IsNaN(w) || math.IsInf(w, 0)) {
			t.Fatalf("accepted the weight %v", w)
		}
		if op, _ := ParseOp([]byte(text)); op > schema.OpClear {
			t.Fatalf("operation %d", op)
		}
		if filters, err := ParseFilters([]string{text}); err == nil && equalForm.MatchString(text) && !setForm.MatchString(text) {
			path, want, _ := strings.Cut(text, "=")
			if filters[0].Match(Cell{Kind: Number, Text: []byte(want)}) == strings.HasSuffix(path, "!") {
				t.Fatal("the filter is wrong about its own value")
			}
		}
	})
}
