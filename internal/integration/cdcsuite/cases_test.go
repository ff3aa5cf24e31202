package cdcsuite

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
)

const null = "null"

func like(id, u, i any, more ...string) string {
	return strings.Join(append([]string{fmt.Sprintf(`{"id":%v,"u":%v,"i":%v`, id, u, i)}, more...), ",") + "}"
}

// change sends a change of PostgreSQL's table likes, keyed by id, and a delete's tombstone.
func (s *stage) change(transaction int, op string, id int, before, after string) {
	key, step := fmt.Sprintf(`{"id":%d}`, id), 1
	if op == "r" {
		step = 0
	}
	s.send("likes", id%partitions, key, event(postgreSQL, transaction, step, "likes", op, before, after))
	if op == "d" {
		s.send("likes", id%partitions, key, "")
	}
}

func (s *stage) insert(transaction, id int, u, i any, more ...string) {
	s.change(transaction, "c", id, null, like(id, u, i, more...))
}

func (s *stage) truncate(transaction int) {
	s.send("likes", 5, "", event(postgreSQL, transaction, 1, "likes", "t", null, null))
}

// withoutRow sends an insert that is stored as releases before rows stored every edge.
func (s *stage) withoutRow(table string, u, i int) {
	s.send(table, u%partitions, "", fmt.Sprintf(`{"op":"c","after":%s}`, like(0, u, i)))
}

func (s *stage) expectBadDelete() {
	s.Helper()
	if err := s.run(); !errors.Is(err, schema.ErrData) || !strings.Contains(err.Error(), "REPLICA IDENTITY FULL") || !strings.Contains(err.Error(), "offset") {
		s.Fatalf("got %v, want a bad event with its place and its remedy", err)
	}
}

func (s *stage) expectWarning(text string) {
	s.Helper()
	if strings.Count(s.log.String(), text) != 1 {
		s.Errorf("want one warning with %q:\n%s", text, &s.log)
	}
}

const accepted, pending = `"status":"accepted"`, `"status":"pending"`

var onlyAccepted = []string{"status=accepted"}

var cases = map[string]func(s *stage){
	"a row's time never overrides the order": func(s *stage) {
		s.mapping.Time = "at"
		const january, june = `"at":"2024-01-01"`, `"at":"2024-06-01"`
		s.insert(11, 1, 1, 7, june)
		s.insert(12, 2, 2, 7, january)
		s.change(13, "d", 1, like(1, 1, 7, june), null)
		s.change(14, "u", 2, like(2, 2, 7, january), like(2, 1, 7, january))
		s.expect("1>7")
	},
	"an edge lives while any row gives it": func(s *stage) {
		s.insert(11, 1, 1, 7)
		s.insert(12, 2, 1, 7)
		s.expect("1>7")
		s.change(13, "d", 1, like(1, 1, 7), null)
		s.expect("1>7")
		s.change(14, "u", 2, like(2, 1, 7), like(2, 1, null))
		s.expect("")
	},
	"the weight is that of the row that changed last": func(s *stage) {
		s.mapping.Weight, s.mapping.Time = "w", "at"
		s.insert(12, 2, 1, 7, `"w":2,"at":"2024-01-01"`)
		s.insert(11, 1, 1, 7, `"w":5,"at":"2024-06-01"`)
		s.expect("1>7=2")
		s.change(13, "d", 2, like(2, 1, 7, `"w":2`), null)
		s.expect("1>7=5")
	},
	"each row expires by its own time": func(s *stage) {
		s.mapping.Time, s.mapping.Summed, s.window = "at", true, 30*24*time.Hour
		s.insert(11, 1, 1, 7, `"at":"2024-01-01"`)
		s.insert(12, 2, 1, 7, `"at":"2024-01-20"`)
		s.expect("1>7=2")
		s.insert(13, 3, 3, 7, `"at":"2024-02-10"`)
		s.expect("1>7=1 3>7=1")
		s.change(14, "d", 1, like(1, 1, 7, `"at":"2024-01-01"`), null)
		s.change(15, "u", 3, like(3, 3, 7, `"at":"2024-02-10"`), like(3, 3, 7, `"at":"2023-12-01"`))
		s.expect("1>7=1")
	},
	"a transaction that was open during the snapshot": func(s *stage) {
		s.change(19, "r", 1, null, like(1, 1, 7))
		s.send("views", 0, "", event(postgreSQL, 19, 0, "views", "r", null, like(0, 2, 7)))
		s.expect("1>7 2>7")
		early := func(int, int) string { return `"schema":"public","lsn":500,"sequence":"[null,\"500\"]"` }
		s.send("likes", 1, `{"id":1}`, event(early, 90, 1, "likes", "u", like(1, 1, 7), like(1, 1, 8)))
		s.send("views", 1, "", event(early, 90, 1, "views", "d", like(0, 2, 7), null))
		s.expect("1>8")
	},
	"an incremental snapshot": func(s *stage) {
		incremental := func(int, int) string { return `"schema":"public","snapshot":"incremental","lsn":null` }
		s.truncate(11)
		s.insert(14, 2, 2, 7)
		s.send("likes", 1, `{"id":1}`, event(incremental, 12, 0, "likes", "r", null, like(1, 1, 7)))
		s.truncate(11)
		s.expect("1>7 2>7")
		s.change(13, "d", 1, like(1, 1, 7), null)
		s.expect("2>7")
	},
	"the log starts again": func(s *stage) {
		s.truncate(11)
		s.insert(12, 1, 1, 7)
		s.insert(13, 2, 2, 7)
		s.expect("1>7 2>7")
		restored := func(transaction, _ int) string { return fmt.Sprintf(`"schema":"public","lsn":%d`, transaction) }
		s.send("likes", 3, `{"id":3}`, event(restored, 900, 1, "likes", "c", null, like(3, 3, 7)))
		s.send("likes", 1, `{"id":1}`, event(restored, 901, 1, "likes", "d", like(1, 1, 7), null))
		s.insert(12, 1, 1, 7)
		s.expect("2>7 3>7")
		s.expectWarning("positions went back")
	},
	"a redelivery after a truncate is no new log": func(s *stage) {
		s.insert(11, 1, 1, 7)
		s.truncate(500)
		s.insert(300, 7, 2, 7)
		s.insert(400, 13, 3, 7)
		s.insert(300, 7, 2, 7)
		s.expect("")
	},
	"a filter hides no delete": func(s *stage) {
		s.mapping.Filters = onlyAccepted
		s.insert(11, 1, 1, 7, accepted)
		s.insert(12, 2, 2, 7, accepted)
		s.insert(13, 3, 3, 7, pending)
		s.change(14, "d", 3, like(3, 0, null, pending), null)
		s.expect("1>7 2>7")
		s.change(15, "d", 1, like(1, 0, null, pending), null)
		s.expectBadDelete()
		s.skip = true
		if m := s.expect("2>7"); m.Events.Rejected != 1 {
			s.Errorf("events %+v", m.Events)
		}
	},
	"a delete of placeholders is bad even if its row is unknown": func(s *stage) {
		s.change(11, "d", 1, like(1, 0, 0), null)
		s.expectBadDelete()
	},
	"zeros and nulls that are real": func(s *stage) {
		s.insert(11, 1, 0, 0)
		s.insert(12, 2, null, null)
		s.expect("0>0")
		s.change(13, "d", 1, like(1, 0, 0), null)
		s.change(14, "d", 2, like(2, null, null), null)
		s.expect("")
	},
	"an update without its old row moves the edge": func(s *stage) {
		s.insert(11, 1, 1, 7)
		s.insert(12, 2, 2, 7)
		s.change(13, "u", 1, null, like(1, 1, 8))
		s.change(14, "u", 2, null, like(2, 2, null))
		s.expect("1>8")
	},
	"an identity that is an index on the ends": func(s *stage) {
		s.mapping.Filters = onlyAccepted
		s.change(13, "d", 0, like(0, 1, 7, pending), null)
		s.insert(11, 1, 1, 7, accepted)
		s.insert(12, 2, 2, 7, accepted)
		s.expect("2>7")
		s.change(14, "d", 0, like(0, 2, 7, pending), null)
		s.insert(14, 2, 1, 7, accepted)
		s.expect("1>7")
	},
	"a key that is not unique": func(s *stage) {
		s.mapping.Filters = onlyAccepted
		send := func(transaction, step int, op, before, after string) {
			s.send("likes", 1, `{"u":1}`, event(postgreSQL, transaction, step, "likes", op, before, after))
			if op == "d" {
				s.send("likes", 1, `{"u":1}`, "")
			}
		}
		send(10, 0, "r", null, like(1, 1, 5, accepted))
		send(11, 1, "d", like(9, 1, 9, pending), null)
		s.expect("1>5")
		send(10, 0, "r", null, like(2, 1, 6, accepted))
		send(12, 1, "c", null, like(3, 1, 7, accepted))
		send(13, 1, "c", null, like(4, 1, 8, accepted))
		s.expect("1>5 1>6 1>7 1>8")
		s.expectWarning("share a message key")
		send(14, 1, "d", like(1, 1, 5, accepted), null)
		send(15, 1, "u", like(3, 1, 7, accepted), like(3, 1, 9, accepted))
		send(12, 1, "c", null, like(3, 1, 7, accepted))
		s.expect("1>6 1>8 1>9")
	},
	"compaction leaves only a tombstone": func(s *stage) {
		s.insert(11, 1, 1, 7)
		s.insert(12, 2, 2, 7)
		s.expect("1>7 2>7")
		s.send("likes", 1, `{"schema":{},"payload":{ "id": 1 }}`, "")
		s.change(14, "u", 2, like(2, 2, 8), like(2, 2, 9))
		s.expect("2>9")
	},
	"tables that share a topic and their keys": func(s *stage) {
		s.mapping.Filters = []string{"source.table!=audit"}
		s.insert(11, 1, 1, 7)
		s.send("likes", 1, `{"id":1}`, event(postgreSQL, 12, 1, "follows", "c", null, like(1, 2, 7)))
		s.send("likes", 1, `{"id":1}`, event(postgreSQL, 13, 1, "audit", "d", `{"id":1}`, null))
		s.expect("1>7 2>7")
		s.send("likes", 1, `{"id":1}`, "")
		s.send("likes", 0, "", event(postgreSQL, 14, 1, "likes", "t", null, null))
		s.expect("2>7")
	},
	"identical rows of one bulk insert": func(s *stage) {
		s.mapping.Summed = true
		for _, sent := range []int64{1_000_000_000, 1_000_000_500, 9_000_000_000, 9_000_000_700} {
			s.send("views", int(sent%7)%partitions, "", fmt.Sprintf(`{"ts_ns":%d,%s`, sent, event(postgreSQL, 11, 1, "views", "c", null, like(0, 1, 7))[1:]))
		}
		s.expect("1>7=2")
	},
	"flattened rows": func(s *stage) {
		s.send("likes", 1, `{"id":1}`, like(1, 1, 7))
		s.send("likes", 2, `{"id":2}`, like(2, 1, 7))
		s.send("likes", 1, `{"id":1}`, like(1, 1, 8))
		s.send("by-user", 3, `{"u":3}`, like(1, 3, 7))
		s.send("by-user", 3, `{"u":3}`, like(2, 3, 8))
		s.expect("1>7 1>8 3>7 3>8")
		s.send("likes", 2, `{"id":2}`, "")
		s.expect("1>8 3>7 3>8")
	},
	"edges that were stored without rows": func(s *stage) {
		for u := 1; u <= 5; u++ {
			s.withoutRow("likes", u, 7)
		}
		s.withoutRow("follows", 6, 7)
		s.expect("1>7 2>7 3>7 4>7 5>7 6>7")
		s.change(11, "d", 1, like(1, 1, 7), null)
		s.change(12, "u", 2, like(2, 2, 7), like(2, 2, 8))
		s.change(13, "u", 3, like(3, 3, 7), like(3, 3, 7))
		s.insert(14, 9, 4, 7)
		s.change(15, "d", 10, like(10, 1, null), null)
		s.expect("2>8 3>7 4>7 5>7 6>7")
		s.change(16, "d", 3, like(3, 3, 7), null)
		s.change(17, "d", 9, like(9, 4, 7), null)
		s.send("views", 0, "", event(postgreSQL, 17, 2, "views", "c", null, like(0, 5, 7)))
		s.send("views", 0, "", event(postgreSQL, 17, 3, "views", "d", like(0, 5, 7), null))
		s.expect("2>8 4>7 5>7 6>7")
		s.truncate(18)
		s.expect("6>7")
		s.change(19, "d", 6, like(6, null, null), null)
		s.expectBadDelete()
	},
}

func TestCases(t *testing.T) {
	cluster, _ := brokertest.Fake(t)
	for name, test := range cases {
		t.Run(strings.ReplaceAll(name, "'", ""), func(t *testing.T) { test(newStage(t, cluster, schema.Mapping{})) })
	}
}
