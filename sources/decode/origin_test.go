package decode

import (
	"fmt"
	"slices"
	"testing"

	"github.com/simrank/simrank/schema"
)

func changeOf(t *testing.T, key, op, source string) (c schema.Change) {
	t.Helper()
	d := newDecoder(t, Config{Format: "debezium", Mapping: schema.Mapping{Src: "u", Dst: "i"}, Rows: true})
	m := example{key: key, value: fmt.Sprintf(`{"op":%q,"after":%s,"source":{%s}}`, op, row12, source)}.message()
	if err := d.Decode(t.Context(), m, func(e *schema.Event) { c = *e.Change }); err != nil {
		t.Fatal(err)
	}
	return c
}

func TestPositionsRise(t *testing.T) {
	for _, log := range [][][2]string{
		{
			{"r", `"lsn":90,"sequence":"[null,\"90\"]"`},
			{"c", `"lsn":90`},
			{"c", `"lsn":200,"sequence":"[null,\"200\"]"`},
			{"c", `"lsn":100,"sequence":"[\"210\",\"100\"]"`},
			{"c", `"lsn":null,"sequence":"[\"210\",\"205\"]"`},
			{"c", `"lsn":9007199254740992`},
			{"c", `"lsn":9007199254740993`},
		}, {
			{"r", `"file":"db.1-bin.999999","pos":154,"row":0`},
			{"c", `"file":"db.1-bin.999999","pos":154,"row":0`},
			{"c", `"file":"db.1-bin.999999","pos":154,"row":1`},
			{"c", `"file":"db.1-bin.999999","pos":5000000000,"row":0`},
			{"c", `"file":"db.1-bin.1000000","pos":4,"row":0`},
		}, {
			{"r", `"commit_lsn":"0000002b:000002e3:0003","change_lsn":null`},
			{"c", `"commit_lsn":"0000002b:000002e3:0004","change_lsn":"0000002b:000002e3:0002","event_serial_no":1`},
			{"c", `"commit_lsn":"0000002b:000002e3:0004","change_lsn":"0000002b:000002e3:0002","event_serial_no":2`},
			{"c", `"commit_lsn":"0000002b:000002E3:000A","change_lsn":"0000002a:00000001:0001","event_serial_no":1`},
			{"c", `"change_lsn":"0000002c:00000000:0001"`},
		}, {
			{"c", `"ts_ms":1700000000000,"ord":9`},
			{"c", `"ts_ms":1700000000000,"ord":10`},
			{"c", `"ts_ms":1700000001000,"ord":1`},
		},
	} {
		var last [3]uint64
		for _, event := range log {
			position := changeOf(t, rowKey, event[0], event[1]).Position
			if slices.Compare(position[:], last[:]) <= 0 {
				t.Errorf("%s is at %v, after an event at %v", event, position, last)
			}
			last = position
		}
	}
	for _, source := range []string{`"snapshot":"incremental","lsn":5`, `"ord":-1`, `"file":"","pos":0`, `"commit_lsn":"NULL"`, `"scn":"5"`} {
		if position := changeOf(t, rowKey, "r", source).Position; position != [3]uint64{} {
			t.Errorf("%s is at %v", source, position)
		}
	}
}

// Stored states hold these hashes, so they may never change.
func TestRowsKeepTheirHashes(t *testing.T) {
	const source = `"name":"db","db":"shop","schema":"public","table":"likes"`
	for _, key := range []string{`{"a":1,"b":{"c":"x","d":2}}`, `{"schema":{},"payload":{ "b": {"d":2, "c":"\u0078"}, "a": 1 }}`} {
		c := changeOf(t, key, "c", source)
		if got := fmt.Sprintf("%x %x", c.Table, c.Row); got != "a853dac3e3f7592a [713370051cb4d492 4aa825126edad6ed]" {
			t.Errorf("%s: got %s", key, got)
		}
	}
	seen := map[[2]uint64]bool{}
	for _, key := range []string{`{"a":1,"b":2}`, `{"a":2,"b":1}`, `{"a":12}`, `{"a":"12"}`, `{"b":12}`, `12`, `"13"`, "Struct{a=12}", "\x01\x02"} {
		seen[changeOf(t, key, "c", source).Row] = true
	}
	if len(seen) != 9 {
		t.Errorf("9 keys have %d hashes", len(seen))
	}
}

func FuzzDebeziumRows(f *testing.F) {
	for _, source := range []string{`"lsn":5,"sequence":"[null,\"5\"]"`, `"file":"b.1","pos":4,"row":0`, `"commit_lsn":"0000002b:000002e3:0003"`, `"ord":1`} {
		f.Add([]byte(rowKey), fmt.Appendf(nil, `{"op":"d","before":%s,"source":{%s}}`, onlyTheKey, source))
		f.Add([]byte{}, fmt.Appendf(nil, `{"op":"u","before":%s,"after":%s,"source":{%s}}`, row12, row13, source))
	}
	d := newDecoder(f, Config{Format: "debezium", Mapping: schema.Mapping{Src: "u", Dst: "i", Filters: []string{"id!=1"}}, Rows: true})
	f.Fuzz(func(t *testing.T, key, value []byte) {
		doubts := 0
		err := d.Decode(t.Context(), &Message{Key: key, Value: value}, func(e *schema.Event) {
			named := len(e.Src) > 0 && len(e.Dst) > 0
			if e.Op <= schema.OpRemove && !named || e.Op == schema.OpRemoveRow && e.Change == nil {
				t.Errorf("invalid event %+v", e)
			}
			if e.Change != nil && e.Change.Has(schema.ChangeBlank|schema.ChangeUnnamed) {
				doubts++
			}
		})
		if doubts > 1 || (doubts == 1) != (d.Doubt() != nil) {
			t.Errorf("%d events in doubt, with the reason %v and the error %v", doubts, d.Doubt(), err)
		}
	})
}

func BenchmarkDebezium(b *testing.B) {
	m := example{key: rowKey, value: `{"before":null,"after":{"id":9,"u":3,"i":3},"source":{"version":"3.7.1.Final","connector":"postgresql",
		"name":"db","ts_ms":1797832600702,"snapshot":"false","db":"shop","sequence":"[\"22290808\",\"22290408\"]","schema":"public",
		"table":"likes","txId":727,"lsn":22290408,"xmin":null},"transaction":null,"op":"c","ts_ms":1797832601145}`}.message()
	for name, c := range map[string]Config{
		"as a row":      {Format: "debezium", Mapping: schema.Mapping{Src: "u", Dst: "i"}, Rows: true},
		"as plain JSON": {Mapping: schema.Mapping{Src: "after.u", Dst: "after.i", Op: "none"}},
	} {
		b.Run(name, func(b *testing.B) {
			d := newDecoder(b, c)
			b.ReportAllocs()
			for b.Loop() {
				if err := d.Decode(b.Context(), m, func(*schema.Event) {}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
