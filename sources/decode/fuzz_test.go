package decode

import (
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/simrank/simrank/schema"
)

// fuzz checks that any message gives valid events or is a bad event, and that
// what a decoder read before does not change its events.
func fuzz(f *testing.F, c Config, prefix string, seeds ...example) {
	for _, seed := range seeds {
		f.Add([]byte(seed.key), []byte(seed.value), seed.value == tombstone)
	}
	d := newDecoder(f, c)
	f.Fuzz(func(t *testing.T, key, value []byte, isTombstone bool) {
		m := &Message{Key: key, Value: append([]byte(prefix), value...)}
		if isTombstone {
			m.Value = nil
		}
		if prefix != "" {
			m.Key = nil // a random schema id would send each run to the registry
		}
		var first []string
		err := d.Decode(t.Context(), m, func(e *schema.Event) {
			ends := min(len(e.Src), 1) + min(len(e.Dst), 1)
			valid := map[schema.Op]bool{schema.OpAdd: ends == 2, schema.OpRemove: ends == 2, schema.OpRemoveNode: ends > 0, schema.OpClear: ends == 0}
			if !valid[e.Op] || !utf8.Valid(e.Src) || !utf8.Valid(e.Dst) || e.Weight < 0 || math.IsNaN(e.Weight-e.Weight) {
				t.Errorf("invalid event %q", show(e))
			}
			first = append(first, show(e))
		})
		if err != nil && (!errors.Is(err, schema.ErrData) || len(first) > 0) {
			t.Fatalf("emitted %v and failed with %v", first, err)
		}
		if err == nil {
			check(t, d, m, strings.Join(first, " "))
		}
	})
}

func FuzzJSON(f *testing.F) {
	fuzz(f, Config{Mapping: schema.Mapping{Src: "key.u", Dst: "a.0", Weight: "w", Filters: []string{"t!=1"}}}, "",
		example{key: `{"u":"\u00e9"}`, value: `{"a":[7],"w":1e2,"t":1.5,"op":"add","ts":"2024-01-31"}`},
		example{key: `{"schema":{},"payload":{"u":1,"a":[2]}}`, value: tombstone})
}

func FuzzDebezium(f *testing.F) {
	fuzz(f, Config{Format: "debezium", Mapping: schema.Mapping{Src: "u", Dst: "i", Filters: []string{"id!=1"}, Summed: true}}, "",
		example{key: rowKey, value: envelope("u", row12, row13)},
		example{key: edgeKey, value: envelope("d", onlyTheKey, "null")},
		example{key: rowKey, value: `{"u":1,"i":2,"__deleted":"true","__op":"d"}`},
		example{value: `{"schema":{"fields":[{"field":"u","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"0"}},` +
			`{"field":"ts","name":"io.debezium.time.Date"}]},"payload":{"u":"AQ==","i":2,"ts":3}}`})
}

func FuzzLines(f *testing.F) {
	fuzz(f, Config{Format: "lines", Mapping: schema.Mapping{Op: "3"}}, "",
		example{value: "a,b\r\n\"c,\"\"\"\td\tremove"}, example{key: "a,b", value: tombstone})
}

func FuzzArrow(f *testing.F) {
	fuzz(f, Config{Format: "arrow"}, "", example{value: string(arrowMessage(f, `[{"src":"a","dst":1,"op":"add"}]`))})
}

func FuzzAvro(f *testing.F) {
	r := newRegistry(f)
	frame := r.framer("", record(avroEdge+`,{"name":"ts","type":{"type":"int","logicalType":"date"}},
		{"name":"more","aliases":["old"],"type":{"type":"map","values":{"type":"array","items":
			["null","Edge","float",{"type":"bytes","logicalType":"decimal","precision":9,"scale":2}]}}}`))
	fuzz(f, Config{Format: "avro", Registry: Registry{URL: r.URL}}, frame(""), example{value: "\x02a\x02\x02\x02\x02\x02k\x02\x06\x02\x07\x00\x00"})
}

func FuzzProtobuf(f *testing.F) {
	r := newRegistry(f)
	fuzz(f, Config{Format: "protobuf", Registry: Registry{URL: r.URL}}, r.framer("PROTOBUF", protoEdge)(""),
		example{value: first + varint(1, 1) + varint(3, 2)},
		example{value: inner + varint(1, 1) + nested(2, nested(1, "b")) + nested(4, "") + nested(5, nested(1, "a")) + nested(7, "") + nested(9, "")})
}

// BenchmarkJSON times the default event beside encoding/json.
func BenchmarkJSON(b *testing.B) {
	for name, text := range map[string]string{
		"ids":  `{"src":"u123456","dst":"p7654"}`,
		"full": `{"src":123456,"dst":7654,"op":"add","ts":1700000000123}`,
	} {
		m := &Message{Value: []byte(text)}
		b.Run(name+"/decode", func(b *testing.B) {
			d, ctx := newDecoder(b, Config{}), b.Context()
			for b.Loop() {
				if err := d.Decode(ctx, m, func(*schema.Event) {}); err != nil {
					b.Fatal(err)
				}
			}
		})
		b.Run(name+"/encoding-json", func(b *testing.B) {
			for b.Loop() {
				var e struct {
					Src, Dst json.RawMessage
					Op       string
					TS       int64
				}
				if err := json.Unmarshal(m.Value, &e); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
