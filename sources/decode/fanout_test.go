package decode

import (
	"errors"
	"testing"

	"github.com/simrank/simrank/schema"
)

func TestAnEdgeForEachElement(t *testing.T) {
	run(t, "", schema.Mapping{Src: "user", Dst: "items[*].sku", Weight: "items[*].n", Filters: []string{"type=order", "items[*].n>0"}}, []example{
		{"", `{"items":[ {"sku":"\u0061","n":2} , {"n":1,"sku":"\u0062"},{"sku":"c","n":0}],"user":7,"type":"order"}`, "+7>a*2 +7>b"},
		{"", `{"user":7,"type":"order","items":[ ]}`, ""},
		{"", `{"user":7,"type":"order","items":null}`, ""},
		{"", `{"user":7,"type":"view","items":"all"}`, ""},
		{"", `{"user":7,"op":"remove","items":[{"sku":"a"},{"sku":"b"}]}`, "-7>a -7>b"},
		{"", `{"user":7,"op":"remove_node","items":[]}`, "x7>"},
		{"", `{"user":7,"op":"remove_node"}`, "x7>"},
		{`{"user":7,"items":[{"sku":"a"},{"sku":"b"}]}`, tombstone, "-7>a -7>b"},
		{"", `{"user":7,"type":"order","items":[{"sku":"a","n":1},{"n":1}]}`, `bad: field "items[*].sku" is missing`},
		{"", `{"user":7,"type":"order","items":{"sku":"a","n":1}}`, "bad: needs a list"},
		{"", `{"user":7,"type":"order","items":[{"sku":"a","sku":"b","n":1}]}`, "bad: twice"},
	}...)
	run(t, "", schema.Mapping{Src: "orders[*].id", Dst: "orders[*].skus[*]"},
		example{"", `{"orders":[{"id":1,"skus":["a","b"]},{"id":2,"skus":[]},{"id":3,"skus":["c"]}]}`, "+1>a +1>b +3>c"},
		example{"", `{"order":[]}`, `bad: the message has "order"`})
	run(t, "", schema.Mapping{Src: "key", Dst: "skus[*]", Weight: "counts[*]"},
		example{"u", `{"skus":["a","b"],"counts":[2,3]}`, "+u>a*2 +u>b*3"},
		example{"u", `{"skus":["a","b"],"counts":[2]}`, "bad: differ in length"})
	run(t, "", schema.Mapping{Src: "[*].a", Dst: "[*].b"}, example{"", `[{"a":1,"b":2},{"a":3,"b":4}]`, "+1>2 +3>4"})
}

func TestListsThatCannotBePaired(t *testing.T) {
	for _, c := range []Config{
		{Mapping: schema.Mapping{Src: "authors[*]", Dst: "tags[*]"}},
		{Mapping: schema.Mapping{Weight: "counts[*]"}},
		{Mapping: schema.Mapping{Dst: "tags[*]"}, Format: "debezium"},
	} {
		if _, err := New(c); !errors.Is(err, schema.ErrUsage) {
			t.Errorf("%+v: got %v, want a usage error", c, err)
		}
	}
}
