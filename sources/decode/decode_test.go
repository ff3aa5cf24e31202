package decode

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

// show writes an event as "+src>dst*weight@time", leaving out the defaults.
func show(e *schema.Event) string {
	text := fmt.Sprintf("%c%s>%s", "+-x!"[e.Op], e.Src, e.Dst)
	if e.Weight != 1 {
		text += fmt.Sprint("*", e.Weight)
	}
	if e.Time != schema.NoTime {
		text += fmt.Sprint("@", e.Time)
	}
	return text
}

func newDecoder(t testing.TB, c Config) *Decoder {
	t.Helper()
	d, err := New(c)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// outcome is a message's events, or "bad: " and why it is a bad event.
func outcome(t testing.TB, d *Decoder, m *Message) string {
	t.Helper()
	var events []string
	err := d.Decode(t.Context(), m, func(e *schema.Event) { events = append(events, show(e)) })
	if err == nil {
		return strings.Join(events, " ")
	}
	if !errors.Is(err, schema.ErrData) || len(events) > 0 {
		t.Fatalf("emitted %v and failed with %v", events, err)
	}
	return "bad: " + err.Error()
}

// check compares events exactly, and looks for a part of an error.
func check(t testing.TB, d *Decoder, m *Message, want string) {
	t.Helper()
	got := outcome(t, d, m)
	if part, bad := strings.CutPrefix(want, "bad: "); got != want && (!bad || !strings.HasPrefix(got, "bad: ") || !strings.Contains(got, part)) {
		t.Errorf("key %q, value %.300q:\n got %s\nwant %s", m.Key, m.Value, got, want)
	}
}

const tombstone = "<tombstone>"

type example struct{ key, value, want string }

func (e example) message() *Message {
	m := &Message{Topic: "edges"}
	if e.key != "" {
		m.Key = []byte(e.key)
	}
	if e.value != tombstone {
		m.Value = []byte(e.value)
	}
	return m
}

// run sends the examples through one decoder, and returns its log.
func run(t *testing.T, format string, m schema.Mapping, examples ...example) string {
	t.Helper()
	var log bytes.Buffer
	d := newDecoder(t, Config{Format: format, Mapping: m, Logger: slog.New(slog.NewTextHandler(&log, nil))})
	for _, e := range examples {
		check(t, d, e.message(), e.want)
	}
	return log.String()
}

func TestDefaultEvent(t *testing.T) {
	run(t, "", schema.Mapping{}, []example{
		{"", `{"src":"u1","dst":"p7"}`, "+u1>p7"},
		{"", "\uFEFF { \"dst\" : 7 ,\n\"src\":\"7\", \"weight\":-3 }\n", "+7>7"},
		{"", `{"src":9007199254740993,"dst":18446744073709551615}`, "+9007199254740993>18446744073709551615"},
		{"", `{"src":7.0,"dst":"007"}`, "+7>007"},
		{"", `{"\u0073rc":"\ud83d\ude00\n","dst":"\u00e9"}`, "+😀\n>é"},
		{"", `{"src":"a","dst":"b","op":"remove","ts":1700000000123}`, "-a>b@1700000000123000"},
		{"", `{"src":"a","dst":"b","op":null,"ts":null}`, "+a>b"},
		{"", `{"dst":"b","op":"remove_node"}`, "x>b"},
		{"", `{"op":"clear"}`, "!>"},
		{"", `{"src":"a","dst":"b","x":1,"x":"\ud800"}`, "+a>b"},
		{"", `{"src":"a","dst":"b","__deleted":"true"}`, "-a>b"},
		{"", `{"op":"remove_node"}`, "bad: needs its node"},
		{"", `{"op":"clear","src":"a"}`, "bad: names a node"},
		{"", `{"op":"remove","src":"a"}`, `bad: field "dst" is missing`},
		{"", `{"user":"a","item":"b"}`, `bad: (--src says where to look); the message has "item", "user"`},
		{"", `{"src":null,"dst":"b"}`, `bad: field "src": it is null`},
		{"", `{"src":"","dst":"b"}`, "bad: empty"},
		{"", `{"src":1.5,"dst":"b"}`, "bad: neither a string nor an integer"},
		{"", `{"src":{"id":1},"dst":"b"}`, "bad: an object"},
		{"", `{"src":"a","dst":true}`, "bad: a boolean"},
		{"", `{"src":"\ud800","dst":"b"}`, "bad: surrogate"},
		{"", "{\"src\":\"\xff\",\"dst\":\"b\"}", "bad: not UTF-8"},
		{"", `{"src":"a","dst":"b","src":"c"}`, "bad: twice"},
		{"", `{"src":"a","dst":"b","op":"toggle"}`, "bad: unknown operation"},
		{"", `{"src":"a","dst":"b","ts":"01/02/2024"}`, "bad: year first"},
		{"", `{"src":"a","dst":"b"`, "bad: cut short"},
		{"", `{"src":"a","dst":"b"}{"src":"c","dst":"d"}`, "bad: byte 22"},
		{"", `{"src":"a","dst":"b","x":` + strings.Repeat("[", 1000), "bad: deeper"},
		{"", `{"src":"` + strings.Repeat("a", value.MaxID+1) + `","dst":"b"}`, "bad: limit"},
		{"", ``, "bad: empty"},
		{"", `null`, "bad: missing"},
	}...)
	check(t, newDecoder(t, Config{}), &Message{Value: make([]byte, value.MaxMessage+1)}, "bad: limit")
}

func TestMappedFields(t *testing.T) {
	run(t, "json", schema.Mapping{Src: "user.id", Dst: "items[1].sku", Weight: "w", Time: "at", Op: "do"}, []example{
		{"", `{"user":{"id":1},"items":[{"sku":"a"},{"sku":"b"}],"w":"2.5","at":1,"do":"ADD"}`, "+1>b*2.5@1000000"},
		{"", `{"user.id":1,"items":[0,{"sku":"b"}],"do":"delete"}`, "-1>b"},
		{"", `{"user.id":1,"user":{"id":2}}`, "bad: twice"},
		{"", `{"user.id":1,"items.1.sku":2,"w":-1,"at":1,"do":"add"}`, "bad: negative weight"},
		{"", `{"user.id":1,"items.1.sku":2,"at":1,"do":"add"}`, "bad: --weight"},
		{"", `{"user.id":1,"items.1.sku":2,"w":1,"do":"add"}`, "bad: --time"},
		{"", `{"user.id":1,"items.1.sku":2,"w":1,"at":1}`, "bad: --op"},
	}...)
	run(t, "json", schema.Mapping{Time: "none", Op: "none"}, example{"", `{"src":1,"dst":2,"op":"click","ts":"noon"}`, "+1>2"})
	run(t, "json", schema.Mapping{Int64IDs: true},
		example{"", `{"src":-0,"dst":"-7"}`, "+0>-7"},
		example{"", `{"src":1,"dst":"007"}`, "bad: same node as 7"})
}

func TestFilters(t *testing.T) {
	run(t, "json", schema.Mapping{Filters: []string{"type=purchase", "type=gift", "user.bot!=true"}}, []example{
		{"", `{"src":1,"dst":2,"type":"purchase"}`, "+1>2"},
		{"", `{"src":1,"dst":2,"type":"gift","user":{"bot":false}}`, "+1>2"},
		{"", `{"src":1,"dst":2,"type":"gift","user":{"bot":true}}`, ""},
		{"", `{"type":"login","op":"oauth"}`, ""},
		{"", `{"src":1,"dst":2}`, ""},
		{"", `{"src":1,"dst":2,"type":"view","op":"remove"}`, ""},
		{"", `{"src":1,"op":"remove_node"}`, "x1>"},
		{"", `{"type":"purchase"}`, "bad: missing"},
	}...)
	dropped := make([]example, 1000)
	for i := range dropped {
		dropped[i].value = `{"src":1,"dst":2}`
	}
	if log := run(t, "json", schema.Mapping{Filters: []string{"tpye=purchase"}}, dropped...); !strings.Contains(log, "--filter") {
		t.Errorf("no warning of a filter that keeps nothing: %q", log)
	}
}

func TestIDsFromTheKey(t *testing.T) {
	run(t, "json", schema.Mapping{Src: "key"}, []example{
		{"007", `{"dst":"p"}`, "+007>p"},
		{`"u\u0031"`, `{"dst":"p"}`, "+u1>p"},
		{`{eu}:1`, `{"dst":"p"}`, "+{eu}:1>p"},
		{`{"schema":{"type":"int64"},"payload":7}`, `{"dst":"p"}`, "+7>p"},
		{"", `{"key":"v","dst":"p"}`, "+v>p"},
		{"v", `{"key":"v","dst":"p"}`, "+v>p"},
		{"k", `{"key":"v","dst":"p"}`, "bad: --src @key or @value.key"},
		{"", `{"dst":"p"}`, "bad: no key"},
		{`{"id":7}`, `{"dst":"p"}`, "bad: an object"},
		{`{"id":7`, `{"dst":"p"}`, "bad: cut short"},
		{"\x00\x00\x00\x00\x00\x00\x00\x07", `{"dst":"p"}`, "bad: binary"},
	}...)
	run(t, "json", schema.Mapping{Src: "@key", Dst: "@value.key"}, example{"k", `{"key":"v"}`, "+k>v"})
	run(t, "json", schema.Mapping{Src: "keyword", Dst: "keys.0"}, example{"k", `{"keyword":"a","keys":["b"]}`, "+a>b"})
	run(t, "json", schema.Mapping{Src: "key.u", Dst: "key.i"}, []example{
		{`{"u":1,"i":2}`, `{"op":"remove"}`, "-1>2"},
		{`{"u":1,"i":2}`, ``, "+1>2"},
		{`{"schema":{},"payload":{"u":1,"i":2}}`, `{}`, "+1>2"},
		{`{"u":1,"i":2}`, tombstone, "-1>2"},
		{`{"u":1,"i":2}`, `null`, "-1>2"},
		{`{"u":1}`, tombstone, `bad: "key.i" is missing`},
		{"", tombstone, "bad: no key"},
	}...)
}

func TestTombstoneWithoutAnEdgeIsLogged(t *testing.T) {
	if log := run(t, "json", schema.Mapping{}, example{`{"src":1,"dst":2}`, tombstone, "-1>2"}); log != "" {
		t.Errorf("logged %q", log)
	}
	log := run(t, "json", schema.Mapping{Src: "key"}, example{"u1", tombstone, ""}, example{"", tombstone, ""})
	if strings.Count(log, "ignored a tombstone") != 1 {
		t.Errorf("want one warning, got %q", log)
	}
}

func TestLines(t *testing.T) {
	run(t, "lines", schema.Mapping{}, []example{
		{"", "a,b", "+a>b"},
		{"", "\uFEFFsrc,dst\r\n007 , #go\r\n\r\nc,d\re,f\n", "+007>#go +c>d +e>f"},
		{"", "Smith, J\tNew York", "+Smith, J>New York"},
		{"", `"Smith, J", "6"" nail"`, `+Smith, J>6" nail`},
		{"", "[deleted],b", "+[deleted]>b"},
		{"a,b", tombstone, "-a>b"},
		{"a", tombstone, ""},
		{"", "a,b\r\nNew York", "bad: line 2"},
		{"", "a,b,remove", "bad: --op"},
		{"", "a,", "bad: empty"},
		{"", `"a,b`, "bad: stray quote"},
		{"", "[1,2]", "bad: not a line"},
		{"", " \n", "bad: empty"},
	}...)
	run(t, "lines", schema.Mapping{Weight: "3", Op: "4"},
		example{"", "a,b,2\na,b,,remove\n,b,,remove_node", "+a>b*2 -a>b x>b"},
		example{"", "a,b", "bad: --weight"})
	run(t, "lines", schema.Mapping{Src: "key", Dst: "1"}, example{"u", "a\nb", "+u>a +u>b"})
}

func TestAnotherFormatIsNamed(t *testing.T) {
	samples := map[string]string{
		"json":      `{"src":"a","dst":"b"}`,
		"debezium":  `{"schema":{},"payload":{"op":"c","before":null,"after":{"src":"a","dst":"b"}}}`,
		"confluent": "\x00\x00\x00\x00\x01\x02a\x02b",
		"arrow":     string(arrowMessage(t, `[{"src":"a","dst":1}]`)),
		"lines":     "a,b",
	}
	for _, format := range []string{"json", "debezium", "arrow", "lines"} {
		for other, sample := range samples {
			want := "bad: --format " + other
			if format == "debezium" && other == "confluent" {
				want = "bad: add --registry"
			}
			if other != format && (format != "debezium" || other != "json") {
				run(t, format, schema.Mapping{}, example{"", sample, want})
			}
		}
	}
	d := newDecoder(t, Config{Format: "avro", Registry: Registry{URL: newRegistry(t).URL}})
	check(t, d, &Message{Value: []byte(samples["json"])}, "bad: --format json")
}

func TestBadSettings(t *testing.T) {
	for want, c := range map[string]Config{
		"--format":      {Format: "csv"},
		"--registry":    {Format: "avro"},
		"a URL":         {Registry: Registry{URL: "localhost:8081"}},
		"--time-unit":   {Mapping: schema.Mapping{TimeUnit: "h"}},
		"--filter":      {Mapping: schema.Mapping{Filters: []string{"rating>=high"}}},
		"column number": {Format: "lines", Mapping: schema.Mapping{Weight: "rating"}},
		"--op":          {Format: "debezium", Mapping: schema.Mapping{Op: "action"}},
		"parts":         {Mapping: schema.Mapping{Src: strings.Repeat("a.", 40)}},
	} {
		if _, err := New(c); !errors.Is(err, schema.ErrUsage) || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want a usage error with %q", c, err, want)
		}
	}
}

func TestJSONDoesNotAllocate(t *testing.T) {
	d := newDecoder(t, Config{Mapping: schema.Mapping{Src: "key.u", Weight: "w", Filters: []string{"a.type=buy"}}})
	m := &Message{Key: []byte(`{"u":1}`), Value: []byte(`{"dst":"\u00e9","w":1.5,"op":"Add","ts":"2024-01-31T10:00:00Z","a":{"type":"buy"}}`)}
	check(t, d, m, "+1>é*1.5@1706695200000000")
	if n := testing.AllocsPerRun(10, func() { _ = d.Decode(t.Context(), m, func(*schema.Event) {}) }); n > 0 {
		t.Errorf("%v allocations for each event", n)
	}
}
