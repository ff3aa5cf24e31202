package decode

import (
	"encoding/binary"
	"math"
	"math/big"
	"net/http/httptest"
	"testing"

	"github.com/twmb/avro"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/simrank/simrank/internal/testutil/registrytest"
	"github.com/simrank/simrank/schema"
)

type testRegistry struct {
	registrytest.Registry
	URL string
}

func newRegistry(t testing.TB) *testRegistry {
	r := &testRegistry{}
	server := httptest.NewServer(r)
	t.Cleanup(server.Close)
	r.URL = server.URL
	return r
}

// framer registers a schema, and returns what frames its payloads.
func (r *testRegistry) framer(kind, text string, references ...registrytest.Reference) func(payload string) string {
	s := r.Add(registrytest.Schema{Subject: "edges-value", Type: kind, Text: text, References: references})
	return func(payload string) string {
		return string(binary.BigEndian.AppendUint32([]byte{0}, uint32(s.ID))) + payload
	}
}

func (r *testRegistry) avro(t testing.TB, text string, datum any) string {
	t.Helper()
	payload, err := avro.MustParse(text).Encode(datum)
	if err != nil {
		t.Fatal(err)
	}
	return r.framer("", text)(string(payload))
}

func (r *testRegistry) run(t *testing.T, format string, m schema.Mapping, examples ...example) {
	t.Helper()
	d := newDecoder(t, Config{Format: format, Mapping: m, Registry: Registry{URL: r.URL}})
	for _, e := range examples {
		check(t, d, e.message(), e.want)
	}
}

type object = map[string]any

func record(fields string) string { return `{"type":"record","name":"Edge","fields":[` + fields + `]}` }

const avroEdge = `{"name":"src","type":"string"},{"name":"dst","type":["null","long","string"]}`

func TestAvro(t *testing.T) {
	r := newRegistry(t)
	with := func(name, kind string, datum any) string {
		return r.avro(t, record(avroEdge+`,{"name":"`+name+`","type":`+kind+`}`), object{"src": "a", "dst": 1, name: datum})
	}
	plain := r.avro(t, record(avroEdge), object{"src": `"a"`, "dst": int64(math.MaxInt64)})
	r.run(t, "avro", schema.Mapping{}, []example{
		{"", plain, `+"a">9223372036854775807`},
		{"", r.avro(t, record(`{"name":"user","aliases":["src"],"type":"int"},{"name":"dst","type":"bytes"}`),
			object{"user": 7, "dst": []byte("é")}), "+7>é"},
		{"", with("op", `{"type":"enum","name":"Op","symbols":["ADD","REMOVE"]}`, "REMOVE"), "-a>1"},
		{"", with("ts", `["null",{"type":"long","logicalType":"timestamp-millis"}]`, int64(5)), "+a>1@5000"},
		{"", with("ts", `{"type":"int","logicalType":"date"}`, 1), "+a>1@86400000000"},
		{"", with("ts", `{"type":"int","connect.name":"io.debezium.time.Date"}`, 1), "+a>1@86400000000"},
		{"", with("photo", `"bytes"`, []byte{0xff, 0, '"'}), "+a>1"},
		{"", with("score", `"double"`, math.NaN()), "+a>1"},
		{"", with("after", `{"type":"map","values":{"type":"array","items":"int"}}`, object{"k": []any{1, 2}}), "+a>1"},
		{"", r.avro(t, record(avroEdge), object{"src": "a"}), "bad: it is null"},
		{"", plain[:len(plain)-1], "bad: does not match its schema"},
		{"", plain + "x", "bad: follow the Avro record"},
		{"", "\x00\x00\x00\x03\xe8", "bad: does not have the message's schema (schemas/ids/1000)"},
		{"", r.framer("", `{"type":"table"}`)(""), "bad: cannot be used"},
		{r.avro(t, record(avroEdge), object{"src": "a", "dst": "b"}), tombstone, "-a>b"},
	}...)
	r.run(t, "avro", schema.Mapping{Src: "key", Weight: "w"}, []example{
		{r.avro(t, `"long"`, 7), with("w", `"float"`, float32(0.1)), "+7>1*0.1"},
		{"u", with("w", `{"type":"bytes","logicalType":"decimal","precision":4,"scale":2}`, big.NewRat(9, 2)), "+u>1*4.5"},
		{"u", with("w", `"double"`, math.Inf(1)), "bad: infinite"},
	}...)
}

func TestAvroReferences(t *testing.T) {
	r := newRegistry(t)
	r.Add(registrytest.Schema{Subject: "shop/id", Text: `{"type":"fixed","name":"shop.ID","size":16,"logicalType":"uuid"}`})
	r.Add(registrytest.Schema{
		Subject: "node", Text: `{"type":"record","name":"shop.Node","fields":[{"name":"uuid","aliases":["id"],"type":"shop.ID"}]}`,
		References: []registrytest.Reference{{Name: "shop.ID", Subject: "shop/id", Version: 1}},
	})
	frame := r.framer("", record(`{"name":"from","type":"shop.Node"},{"name":"dst","type":"int"}`),
		registrytest.Reference{Name: "shop.Node", Subject: "node", Version: 1})
	r.run(t, "confluent", schema.Mapping{Src: "from.id"},
		example{"", frame("0123456789abcdef\x02"), "+30313233-3435-3637-3839-616263646566>1"})
}

func TestDebeziumInAvro(t *testing.T) {
	r := newRegistry(t)
	text := `{"type":"record","name":"Envelope","fields":[{"name":"op","type":"string"},
		{"name":"before","type":["null",` + record(avroEdge) + `]},{"name":"after","type":["null","Edge"]}]}`
	move := r.avro(t, text, object{"op": "u", "before": object{"src": "a", "dst": 1}, "after": object{"src": "a", "dst": 2}})
	r.run(t, "debezium", schema.Mapping{},
		example{"", move, "-a>1 +a>2"},
		example{"", r.avro(t, text, object{"op": "d", "before": object{"src": "", "dst": 0}}), needsFull})
	r.run(t, "avro", schema.Mapping{}, example{"", move, "bad: --format debezium"})
}

const protoEdge = `syntax = "proto3";
	import "google/protobuf/timestamp.proto"; import "google/protobuf/wrappers.proto"; import "google/protobuf/struct.proto";
	import "confluent/meta.proto"; import "confluent/type/decimal.proto"; import "google/type/date.proto";
	enum EdgeOp { EDGE_OP_UNSPECIFIED = 0; EDGE_OP_REMOVE = 1; EDGE_OP_REMOVE_NODE = 2; }
	message Edge { int64 src = 1; uint64 dst = 2; EdgeOp op = 3; int64 ts = 4 [(confluent.field_meta) = {doc: "when"}]; }
	message Outer {
		message Other {}
		message Inner {
			optional int32 src = 1; google.protobuf.StringValue dst = 2; EdgeOp op = 3; google.protobuf.Timestamp ts = 4;
			confluent.type.Decimal price = 5; google.type.Date day = 6; map<string, string> tags = 7; repeated Edge more = 8;
			google.protobuf.Struct extra = 9;
		}
	}`

func varint(number protowire.Number, v uint64) string {
	return string(protowire.AppendVarint(protowire.AppendTag(nil, number, protowire.VarintType), v))
}

func nested(number protowire.Number, v string) string {
	return string(protowire.AppendString(protowire.AppendTag(nil, number, protowire.BytesType), v))
}

// The message indexes of Edge and of Outer.Inner.
const first, inner = "\x00", "\x04\x02\x02"

func TestProtobuf(t *testing.T) {
	r := newRegistry(t)
	frame := r.framer("PROTOBUF", protoEdge)
	r.run(t, "protobuf", schema.Mapping{}, []example{
		{"", frame(first + varint(2, math.MaxUint64)), "+0>18446744073709551615"},
		{"", frame(first + varint(1, 1) + varint(3, 1) + varint(4, 9) + varint(99, 1)), "-1>0@9000000"},
		{"", frame(first + varint(1, 1) + varint(3, 2)), "x1>"},
		{"", frame(inner + varint(1, 0) + varint(3, 2)), "x0>"},
		{"", frame(inner + varint(1, 1) + nested(2, nested(1, "b")) + nested(4, varint(1, 2)+varint(2, 5000))), "+1>b@2000005"},
		{"", frame(inner + varint(1, 1)), `bad: "dst": it is null`},
		{"", frame(first + varint(3, 7)), `bad: "op"`},
		{"", frame(first + nested(1, "text")), "bad: wrong wire type"},
		{"", frame(first + "\x08"), "bad: does not match its schema"},
		{"", frame("\x02\x0a"), "bad: indexes"},
		{"", frame(""), "bad: indexes"},
		{"", r.framer("PROTOBUF", `import "/etc/hostname"; message Edge { optional Host src = 1; }`)(first), "bad: not among its references"},
	}...)
	r.run(t, "protobuf", schema.Mapping{Src: "tags.user", Dst: "more.0.dst", Weight: "price", Time: "day", Filters: []string{"extra.k=v", "more.0.src=0"}},
		example{"", frame(inner + nested(5, nested(1, "\x2d")+varint(3, 1)) + nested(6, varint(1, 1970)+varint(2, 1)+varint(3, 2)) +
			nested(7, nested(1, "user")+nested(2, "u")) + nested(8, varint(2, 5)) +
			nested(9, nested(1, nested(1, "k")+nested(2, nested(3, "v"))))), "+u>5*4.5@86400000000"})
}

func TestDebeziumInProtobufAndJSON(t *testing.T) {
	r := newRegistry(t)
	change := r.framer("PROTOBUF", `syntax = "proto3";
		message Envelope { Row before = 1; Row after = 2; string op = 3; message Row { int32 u = 1; int32 i = 2; int32 id = 3; } }`)
	key := r.framer("PROTOBUF", `syntax = "proto3"; message Key { int32 id = 1; }`)(first + varint(1, 9))
	r.run(t, "debezium", schema.Mapping{Src: "u", Dst: "i"},
		example{key, change(first + nested(1, varint(2, 2)) + nested(2, varint(2, 3)) + nested(3, "u")), "-0>2 +0>3"},
		example{key, change(first + nested(1, varint(3, 9)) + nested(3, "d")), needsFull},
		example{rowKey, r.framer("JSON", "{}")(envelope("d", row12, "null")), "-1>2"})
}

func TestSchemaIDInAHeader(t *testing.T) {
	r := newRegistry(t)
	id := r.framer("PROTOBUF", protoEdge)(first)
	d := newDecoder(t, Config{Format: "confluent", Registry: Registry{URL: r.URL}})
	check(t, d, &Message{Value: []byte{}, Headers: []Header{{"__value_schema_id", []byte(id)}}}, "+0>0")
	check(t, d, &Message{Value: []byte{}, Headers: []Header{{"__value_schema_id", []byte("7")}}}, "bad: malformed")
}
