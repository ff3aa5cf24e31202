package decode

import (
	"fmt"
	"strings"
	"testing"

	"github.com/simrank/simrank/schema"
)

func envelope(op, before, after string) string {
	return fmt.Sprintf(`{"before":%s,"after":%s,"source":{"table":"orders","ts_ms":1700000000000},"op":%q,"ts_ms":1}`, before, after, op)
}

const (
	rowKey     = `{"id":9}`
	edgeKey    = `{"u":1,"i":2}`
	needsFull  = "bad: REPLICA IDENTITY FULL"
	row12      = `{"id":9,"u":1,"i":2}`
	row13      = `{"id":9,"u":1,"i":3}`
	onlyTheKey = `{"id":9,"u":0,"i":0}`
)

func TestDebeziumEnvelopes(t *testing.T) {
	examples := []example{
		{rowKey, envelope("c", "null", row12), "+1>2"},
		{rowKey, envelope("r", "null", onlyTheKey), "+0>0"},
		{rowKey, envelope("u", row12, row12), "+1>2"},
		{rowKey, envelope("u", row12, row13), "-1>2 +1>3"},
		{rowKey, envelope("u", `{"u":1,"i":2,"ts":2}`, `{"u":1,"i":2,"ts":1}`), "-1>2 +1>2@1000000"},
		{rowKey, envelope("u", onlyTheKey, row13), "+1>3"},
		{rowKey, envelope("d", row12, "null"), "-1>2"},
		{rowKey, tombstone, ""},
		{rowKey, "null", ""},
		{edgeKey, tombstone, "-1>2"},
		{"", `{"op":"t","source":{}}`, "!>"},
		{"", `{"op":"m","source":{},"message":{}}`, ""},
		{"", envelope("c", "null", `"{\"u\":1,\"i\":2}"`), "+1>2"},
		{rowKey, envelope("x", "null", row12), "bad: operations"},
		{rowKey, envelope("c", "null", "null"), `bad: "after"`},
		{rowKey, envelope("u", row12, `{"u":1,"i":null}`), "-1>2"},
		{rowKey, envelope("u", "null", `{"u":1,"i":null}`), needsFull},
		{rowKey, envelope("c", "null", `{"u":1,"i":null}`), ""},
		{rowKey, envelope("c", "null", `{"u":null}`), "bad: null"},
		{rowKey, envelope("d", `{"id":9,"u":1,"i":null}`, "null"), ""},
		{rowKey, envelope("u", "null", `{"u":1,"i":"__debezium_unavailable_value"}`), needsFull},

		{rowKey, envelope("d", "null", "null"), needsFull},
		{rowKey, envelope("d", rowKey, "null"), needsFull},
		{rowKey, envelope("d", `{"id":9,"u":null,"i":null}`, "null"), needsFull},
		{rowKey, envelope("d", `{"id":9,"u":"","i":""}`, "null"), needsFull},
		{rowKey, envelope("d", onlyTheKey, "null"), needsFull},
		{"", envelope("d", onlyTheKey, "null"), needsFull},
		{rowKey, envelope("d", `{"id":9,"u":0,"i":0,"state":"a default"}`, "null"), needsFull},
		{`{"u":1,"n":4}`, envelope("d", `{"u":1,"n":4,"i":0,"at":"1970-01-01T00:00:00.000000Z"}`, "null"), needsFull},
		{`{"u":1}`, envelope("d", `{"u":1,"i":"00000000-0000-0000-0000-000000000000"}`, "null"), needsFull},

		{rowKey, envelope("d", `{"id":9,"u":0,"i":2}`, "null"), "-0>2"},
		{`{"u":1,"n":4}`, envelope("d", `{"u":1,"n":4,"i":0,"stars":5}`, "null"), "-1>0"},
		{`{"u":0,"i":0}`, envelope("d", `{"u":0,"i":0}`, "null"), "-0>0"},
		{edgeKey, envelope("d", "null", "null"), "-1>2"},
	}
	run(t, "debezium", schema.Mapping{Src: "u", Dst: "i"}, examples...)
	for i, e := range examples {
		if e.key != "" {
			examples[i].key = `{"schema":{},"payload":` + e.key + "}"
		}
		if e.value != tombstone {
			examples[i].value = `{"schema":{"type":"struct"},"payload":` + e.value + "}"
		}
	}
	run(t, "debezium", schema.Mapping{Src: "after.u", Dst: "payload.after.i"}, examples...)
}

func TestDebeziumFlattened(t *testing.T) {
	log := run(t, "debezium", schema.Mapping{Src: "u", Dst: "i"}, []example{
		{rowKey, `{"u":1,"i":2,"payload":"a column","__deleted":"false"}`, "+1>2"},
		{rowKey, `{"u":1,"i":2,"__deleted":"true"}`, "-1>2"},
		{rowKey, `{"schema":{},"payload":{"u":1,"i":2,"__deleted":true}}`, "-1>2"},
		{rowKey, tombstone, ""},
		{rowKey, `{"u":1,"i":2,"__op":"d"}`, "-1>2"},
		{rowKey, `{"id":9,"u":0,"i":0,"__deleted":"true","__table":"orders"}`, needsFull},
		{rowKey, `{"u":1,"i":2,"op":"remove"}`, "bad: --format json"},
		{edgeKey, edgeKey, "+1>2"},
		{edgeKey, tombstone, "-1>2"},
		{rowKey, row12, "+1>2"},
		{rowKey, tombstone, needsFull},
	}...)
	if log != "" {
		t.Errorf("logged %q", log)
	}
	d := newDecoder(t, Config{Format: "debezium", Mapping: schema.Mapping{Src: "u", Dst: "i"}})
	check(t, d, &Message{Value: []byte(row12), Headers: []Header{{"__op", []byte("d")}}}, "-1>2")
}

func TestDebeziumFilter(t *testing.T) {
	const paid, open = `{"id":9,"u":1,"i":2,"paid":true}`, `{"id":9,"u":1,"i":2,"paid":false}`
	log := run(t, "debezium", schema.Mapping{Src: "u", Dst: "i", Filters: []string{"paid=true", "source.table!=audit"}}, []example{
		{rowKey, envelope("c", "null", open), ""},
		{rowKey, envelope("u", open, open), ""},
		{rowKey, envelope("u", open, paid), "+1>2"},
		{rowKey, envelope("u", paid, open), "-1>2"},
		{rowKey, envelope("u", "null", open), "-1>2"},
		{rowKey, envelope("d", open, "null"), ""},
		{rowKey, envelope("d", paid, "null"), "-1>2"},
		{edgeKey, envelope("d", `{"u":1,"i":2,"paid":false}`, "null"), "-1>2"},
		{rowKey, envelope("d", `{"id":9,"u":0,"i":0,"paid":false}`, "null"), needsFull},
		{rowKey, envelope("d", `{"id":9,"u":0,"i":null,"paid":"a default"}`, "null"), needsFull},
		{edgeKey, envelope("d", `{"u":1,"i":2,"paid":"a default"}`, "null"), "-1>2"},
		{rowKey, `{"op":"d","before":{"id":9},"source":{"table":"audit"}}`, ""},
		{rowKey, open, ""},
		{edgeKey, open, "-1>2"},
		{"", `{"op":"t","source":{"table":"audit"}}`, ""},
		{"", `{"op":"t","source":{"table":"orders"}}`, "!>"},
	}...)
	if !strings.Contains(log, "REPLICA IDENTITY FULL") {
		t.Errorf("no warning of an update without its old row: %q", log)
	}
}

func TestDebeziumUpdateIsNotSummedTwice(t *testing.T) {
	const one, two = `{"u":1,"i":2,"n":1}`, `{"u":1,"i":2,"n":2}`
	run(t, "debezium", schema.Mapping{Src: "u", Dst: "i", Weight: "n", Summed: true},
		example{rowKey, envelope("u", two, two), ""},
		example{rowKey, envelope("u", one, two), "-1>2 +1>2*2"},
		example{rowKey, envelope("u", "null", two), "-1>2 +1>2*2"},
		example{edgeKey, envelope("u", "null", two), "-1>2 +1>2*2"})
}

func TestDebeziumTimesAndDecimals(t *testing.T) {
	const described = `{"schema":{"fields":[{"field":"after","fields":[
		{"field":"u","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"0"}},
		{"field":"i","name":"io.debezium.data.VariableScaleDecimal"},
		{"field":"n","name":"org.apache.kafka.connect.data.Decimal","parameters":{"scale":"2"}},
		{"field":"on","name":"io.debezium.time.Date"}]}]},"payload":%s}`
	run(t, "debezium", schema.Mapping{Src: "u", Dst: "i", Weight: "n", Time: "on"}, []example{
		{"", fmt.Sprintf(described, envelope("c", "null", `{"u":"AQA=","i":{"scale":0,"value":"Bw=="},"n":"AcI=","on":19753}`)),
			"+256>7*4.5@1706659200000000"},
		{"", envelope("c", "null", `{"u":1,"i":2,"n":"AcI=","on":5}`), "bad: decimal.handling.mode"},
		{"", envelope("c", "null", `{"u":1,"i":2,"n":1,"on":19753}`), "bad: --time-unit d"},
		{edgeKey, envelope("d", `{"u":1,"i":2,"n":0,"on":0}`, "null"), "-1>2"},
	}...)
	run(t, "debezium", schema.Mapping{Src: "key.u", Dst: "key.i", Time: "source.ts_ms"},
		example{edgeKey, envelope("c", "null", "{}"), "+1>2@1700000000000000"},
		example{edgeKey, envelope("d", "null", "null"), "-1>2@1700000000000000"})
}
