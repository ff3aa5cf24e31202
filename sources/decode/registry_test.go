package decode

import (
	"strings"
	"testing"

	"github.com/simrank/simrank/schema"
)

var perItem = schema.Mapping{Src: "user", Dst: "items[*].sku", Weight: "items[*].n"}

func TestAnEdgeForEachElementInAvro(t *testing.T) {
	r := newRegistry(t)
	text := record(`{"name":"user","type":"string"},{"name":"op","type":"string"},{"name":"items","type":["null",{"type":"array","items":
		{"type":"record","name":"Item","fields":[{"name":"sku","type":["null","long","string"]},{"name":"n","type":"int"}]}}]}`)
	order := func(op string, items ...any) string {
		return r.avro(t, text, object{"user": "u", "op": op, "items": append([]any{}, items...)})
	}
	a, seven := object{"sku": "a", "n": 2}, object{"sku": int64(7), "n": 3}
	r.run(t, "avro", perItem, []example{
		{"", order("add", a, seven), "+u>a*2 +u>7*3"},
		{"", order("remove", a, seven), "-u>a -u>7"},
		{"", order("add"), ""},
		{"", order("remove_node"), "xu>"},
		{"", order("add", a, object{"n": 1}), "bad: it is null"},
	}...)
}

func TestAnEdgeForEachElementInProtobuf(t *testing.T) {
	r := newRegistry(t)
	frame := r.framer("PROTOBUF", `syntax = "proto3";
		message Order { string user = 1; repeated Item items = 2; string op = 3; repeated int64 ids = 4; message Item { int64 sku = 1; int32 n = 2; } }`)
	order := func(fields ...string) string { return frame(first + nested(1, "u") + strings.Join(fields, "")) }
	item := func(sku, n uint64) string { return nested(2, varint(1, sku)+varint(2, n)) }
	add := nested(3, "add")
	r.run(t, "protobuf", perItem, []example{
		{"", order(add, item(5, 2), nested(2, varint(2, 3))), "+u>5*2 +u>0*3"},
		{"", order(add), ""},
		{"", order(nested(3, "remove_node")), "xu>"},
	}...)
	r.run(t, "protobuf", schema.Mapping{Src: "user", Dst: "ids[*]"}, example{"", order(add, nested(4, "\x05\x00\x07")), "+u>5 +u>0 +u>7"})
}

func TestForeignFramingsAreNamed(t *testing.T) {
	r := newRegistry(t)
	const uuid = "\xb7\xb4\xa7\xf0\x9c\x96\x4e\x4a\xa6\x87\xfb\x5d\xe9\xef\x0c\x63"
	for _, format := range []string{"json", "debezium", "avro", "lines"} {
		r.run(t, format, schema.Mapping{},
			example{"", "\x03\x00" + uuid + "\x02a\x02b", "bad: AWS Glue"},
			example{"", "\x03\x05" + uuid + "\x78\x9c", "bad: AWS Glue"})
	}
	r.run(t, "json", schema.Mapping{Src: "key"}, example{"\x03\x00" + uuid + "\x02a", `{"dst":"b"}`, "bad: AWS Glue"})
	r.run(t, "avro", schema.Mapping{}, example{"", "\x00\x00\x00\x00\x00\x00\x00\x00\x01\x02a", "bad: Apicurio's framing (id 1)"})
}
