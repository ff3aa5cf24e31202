package confluent

import (
	"encoding/json"
	"reflect"
	"strings"
	"testing"
)

// stray is a schema that registries store although its format's own tools refuse it.
type stray struct {
	schema, payload, want string
	imports               []source
}

func (s stray) check(t *testing.T, compile func(string, []source) (codec, error)) {
	translate, err := compile(s.schema, s.imports)
	if says, bad := strings.CutPrefix(s.want, "bad: "); bad {
		if err == nil || !strings.Contains(err.Error(), says) {
			t.Fatalf("got %v, want an error that says %q", err, says)
		}
		return
	}
	if err != nil {
		t.Fatal(err)
	}
	doc, err := translate(nil, frame{payload: []byte(s.payload)})
	var got, want any
	if err != nil || json.Unmarshal(doc, &got) != nil || json.Unmarshal([]byte(s.want), &want) != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %s and %v, want %s", doc, err, s.want)
	}
}

func fields(list string) string {
	return `{"type":"record","name":"shop.Edge","fields":[` + list + `]}`
}

const avroID = `{"type":"record","name":"ID","namespace":"ids","fields":[{"name":"n","type":"int"}]}`

var avroStrays = map[string]stray{
	"null default":       {schema: fields(`{"name":"a","type":"string","default":null}`), payload: "\x02x", want: `{"a":"x"}`},
	"union's default":    {schema: fields(`{"name":"a","type":["null","int"],"default":"null"}`), payload: "\x02\x0e", want: `{"a":7}`},
	"enum's default":     {schema: oneField("a", `{"type":"enum","name":"E","symbols":["x-1"],"default":"y"}`), payload: "\x00", want: `{"a":"x-1"}`},
	"nested default":     {schema: oneField("a", `{"type":"array","items":`+fields(`{"name":"default","type":"int","default":""}`)+`}`), payload: "\x02\x0e\x00", want: `{"a":[{"default":7}]}`},
	"order and doc":      {schema: fields(`{"name":"a","type":"int","order":"ASCENDING","doc":7}`), payload: "\x0e", want: `{"a":7}`},
	"alias of a field":   {schema: fields(`{"name":"a","type":"int","aliases":["b","c",1]},{"name":"b","type":"int","aliases":["c"]}`), payload: "\x02\x04", want: `{"a":1,"b":2,"c":1}`},
	"no precision":       {schema: oneField("a", `{"type":"bytes","logicalType":"decimal","scale":1}`), payload: "\x02\x2d", want: `{"a":4.5}`},
	"scale too large":    {schema: oneField("a", `{"type":"bytes","logicalType":"decimal","precision":1,"scale":3}`), payload: "\x02\x2d", want: `{"a":0.045}`},
	"negative scale":     {schema: oneField("a", `{"type":"bytes","logicalType":"decimal","precision":9,"scale":-2}`), payload: "\x02\x2d", want: `{"a":4500}`},
	"fixed too small":    {schema: oneField("a", `{"type":"fixed","name":"F","size":1,"logicalType":"decimal","precision":38}`), payload: "\xff", want: `{"a":-1}`},
	"a field's decimal":  {schema: fields(`{"name":"a","type":"bytes","logicalType":"decimal","precision":4,"scale":1}`), payload: "\x02\x2d", want: `{"a":4.5}`},
	"bare decimal":       {schema: `{"type":"bytes","logicalType":"decimal","precision":4}`, payload: "\x2d", want: `45`},
	"bare bytes":         {schema: `"bytes"`, payload: "abc", want: `"abc"`},
	"odd logical types":  {schema: fields(`{"name":"a","type":{"type":"int","logicalType":7}},{"name":"b","type":{"type":"string","logicalType":"uuid"}}`), payload: "\x0e\x02x", want: `{"a":7,"b":"x"}`},
	"wrapped types":      {schema: fields(`{"name":"a","type":{"type":{"type":"int"}}},{"name":"b","type":["null",{"type":"Edge"}]}`), payload: "\x0e\x00", want: `{"a":7,"b":null}`},
	"used, then defined": {schema: fields(`{"name":"a","type":"ids.ID"},{"name":"b","type":` + avroID + `}`), payload: "\x02\x04", want: `{"a":{"n":1},"b":{"n":2}}`},
	"no namespace":       {schema: fields(`{"name":"a","type":"Rn"}`), imports: []source{{"Rn", oneField("n", `"int"`)}}, payload: "\x02", want: `{"a":{"n":1}}`},
	"defined in place and referred to": {
		schema: oneField("a", strings.Replace(avroID, `"n"`, `"own"`, 1)), imports: []source{{"ids.ID", avroID}}, payload: "\x02", want: `{"a":{"own":1}}`,
	},
	"defined by two references": {
		schema:  `["Ra","Rb"]`,
		imports: []source{{"Ra", oneField("a", avroID)}, {"Rb", oneField("b", avroID)}}, payload: "\x02\x02", want: `{"b":{"n":1}}`,
	},
	"defined in two ways": {
		schema: `["Ra","Rb"]`, imports: []source{{"Ra", oneField("a", avroID)}, {"Rb", oneField("b", strings.Replace(avroID, "int", "string", 1))}}, want: "bad: two ways",
	},
	"unknown type": {schema: oneField("a", `"Nothing"`), want: "bad: Nothing"},
}

const proto3 = `syntax = "proto3"; package shop; `

var protobufStrays = map[string]stray{
	"a map as Confluent serves it": {
		schema: proto3 + `message Edge { repeated UserTagsEntry user_tags = 1;
			message UserTagsEntry { option map_entry = true; string key = 1; int32 value = 2; } }`,
		payload: "\x00\x0a\x05\x0a\x01k\x10\x07", want: `{"user_tags":{"k":7}}`,
	},
	"an entry of another name": {
		schema:  proto3 + `message Edge { repeated Pair tags = 1; message Pair { option map_entry = true; string key = 1; int32 value = 2; } }`,
		payload: "\x00\x0a\x05\x0a\x01k\x10\x07", want: `{"tags":[{"key":"k","value":7}]}`,
	},
	"indexes count a declared entry": {
		schema: proto3 + `message Outer { repeated .shop.Outer.TagsEntry tags = 1;
			message TagsEntry { option map_entry = true; string key = 1; string value = 2; } message Edge { int32 a = 1; } }`,
		payload: "\x04\x00\x02\x08\x07", want: `{"a":7}`,
	},
	"indexes pass over a map": {
		schema:  proto3 + `message Outer { map<string, string> tags = 1; message Edge { int32 a = 1; } message Last { int32 b = 1; } }`,
		payload: "\x04\x00\x02\x08\x07", want: `{"b":7}`,
	},
	"options that nothing declares": {
		schema: proto3 + `option (acme.owner) = "x"; option nonsense = 1; import "validate/validate.proto";
			message Edge { option (acme.table) = { name: "t" }; int32 a = 1 [(validate.rules).int32.gt = 0, packed = true];
				oneof o { option (validate.required) = true; E e = 2; } }
			enum E { option (acme.e) = 1; X = 0 [(acme.v) = "x"]; }
			extend acme.Base { int32 more = 100; } service S { rpc Get(acme.Request) returns (Edge); }`,
		payload: "\x00\x08\x07", want: `{"a":7,"e":null}`,
	},
	"clashing JSON names": {
		schema: proto3 + `message Edge { int32 user_id = 1; int32 userId = 2; }`, payload: "\x00\x08\x01\x10\x02", want: `{"user_id":1,"userId":2}`,
	},
	"aliases": {
		schema:  proto3 + `enum A { option allow_alias = true; X = 0; } enum B { Y = 0; Z = 0; } message Edge { A a = 1; B b = 2; }`,
		payload: "\x00", want: `{"a":"X","b":"Y"}`,
	},
	"proto2": {
		schema: `enum Op { ADD = 1; REMOVE = 2; } message Edge { optional Op op = 1 [default = REMOVE]; optional double w = 2 [default = -1.5];
			optional string s = 3 [default = "x"]; optional group G = 4 { required int32 a = 5; } extensions 100 to 200; }`,
		payload: "\x00\x23\x28\x07\x24", want: `{"op":"REMOVE","w":-1.5,"s":"x","g":{"a":7}}`,
	},
	"editions": {
		schema:  `edition = "2023"; message Edge { int32 a = 1; int32 b = 2 [features.field_presence = IMPLICIT]; }`,
		payload: "\x00", want: `{"a":null,"b":-0}`,
	},
	"files that registries know": {
		schema: proto3 + `import "confluent/types/decimal.proto"; import "confluent/type/variant.proto"; import "google/protobuf/duration.proto";
			message Edge { confluent.type.Decimal d = 1; confluent.type.Variant v = 2; google.protobuf.Duration t = 3; }`,
		payload: "\x00\x0a\x03\x0a\x01\x2d", want: `{"d":45,"v":null,"t":null}`,
	},
	"a schema that stands for another": {
		schema: proto3 + `import public "edge.proto";`, imports: []source{{"edge.proto", proto3 + `message Edge { int32 a = 1; }`}},
		payload: "\x00\x08\x07", want: `{"a":7}`,
	},
	"a type from a missing import": {schema: proto3 + `import "id.proto"; message Edge { ID a = 1; }`, want: `bad: "id.proto", which is not among its references`},
	"a cycle":                      {schema: `import "a.proto";`, imports: []source{{"a.proto", `import "a.proto";`}}, want: "bad: imports itself"},
	"a number used twice":          {schema: proto3 + `message Edge { int32 a = 1; int32 b = 1; }`, want: "bad: conflicting fields"},
}

func TestSchemasThatRegistriesStore(t *testing.T) {
	for name, s := range avroStrays {
		t.Run("avro/"+name, func(t *testing.T) { s.check(t, avroCodec) })
	}
	for name, s := range protobufStrays {
		t.Run("protobuf/"+name, func(t *testing.T) { s.check(t, protobufCodec) })
	}
}

func FuzzSchemas(f *testing.F) {
	for _, strays := range []map[string]stray{avroStrays, protobufStrays} {
		for _, s := range strays {
			f.Add(s.schema, []byte(s.payload))
		}
	}
	f.Fuzz(func(t *testing.T, text string, payload []byte) {
		for _, compile := range []func(string, []source) (codec, error){avroCodec, protobufCodec} {
			translate, err := compile(text, nil)
			if err != nil {
				continue
			}
			if doc, err := translate(nil, frame{payload: payload}); err == nil && !json.Valid(doc) {
				t.Errorf("%q is not JSON", doc)
			}
		}
	})
}
