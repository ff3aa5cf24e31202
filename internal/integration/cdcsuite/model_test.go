package cdcsuite

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
)

// row has a null end where that is negative.
type row struct{ u, i, w, at, status int }

type message struct {
	table      string
	partition  int
	key, value string
}

// database is tables that log their changes as Debezium does.
type database struct {
	*rand.Rand
	dialect           dialect
	documents         bool // as MongoDB: no old rows, truncates or tables without a key
	tables            map[string]map[int]row
	transaction, step int
	log               []message
}

const keyless = "views"

func (d *database) randomRow() row {
	return row{u: d.IntN(7) - 1, i: d.IntN(7) - 1, w: 1 + d.IntN(3), at: 1_600_000_000 + d.IntN(1_000_000), status: d.IntN(4)}
}

func (d *database) image(table string, id int, r *row) string {
	if r == nil {
		return "null"
	}
	end := func(n int) string {
		if n < 0 {
			return "null"
		}
		return strconv.Itoa(n)
	}
	if table == keyless {
		id = 0
	}
	text := fmt.Sprintf(`{"id":%d,"u":%s,"i":%s,"w":%d,"at":%d,"status":%d}`, id, end(r.u), end(r.i), r.w, r.at, r.status)
	if d.documents {
		return strconv.Quote(text)
	}
	return text
}

func (d *database) emit(table, op string, id int, before, after *row) {
	if op != "r" {
		d.step++
	}
	if d.documents {
		before = nil
	}
	m := message{table, id % partitions, fmt.Sprintf(`{"id":%d}`, id), event(d.dialect, d.transaction, d.step, table, op, d.image(table, id, before), d.image(table, id, after))}
	if table == keyless || op == "t" {
		m.key = ""
	}
	d.log = append(d.log, m)
	if op == "d" && m.key != "" {
		d.log = append(d.log, message{table, m.partition, m.key, ""})
	}
}

func (d *database) snapshot() {
	d.transaction, d.step = d.transaction+1, 0
	for _, table := range slices.Sorted(maps.Keys(d.tables)) {
		for _, id := range slices.Sorted(maps.Keys(d.tables[table])) {
			r := d.tables[table][id]
			d.emit(table, "r", id, nil, &r)
		}
	}
}

func (d *database) change() {
	if d.IntN(5) == 0 {
		d.transaction, d.step = d.transaction+1, 0
	}
	names := slices.Sorted(maps.Keys(d.tables))
	table, id, r := names[d.IntN(len(names))], d.IntN(20), d.randomRow()
	rows := d.tables[table]
	old, exists := rows[id]
	switch choice := d.IntN(60); {
	case choice == 0 && !d.documents:
		clear(rows)
		d.emit(table, "t", id, nil, nil)
	case !exists:
		rows[id] = r
		d.emit(table, "c", id, nil, &r)
	case choice < 20:
		delete(rows, id)
		d.emit(table, "d", id, &old, nil)
	default:
		if choice < 35 {
			r.u, r.i = old.u, old.i
		}
		rows[id] = r
		d.emit(table, "u", id, &old, &r)
	}
}

// edges is the query that the graph must equal.
func (d *database) edges(m schema.Mapping) string {
	weights := map[string]int{}
	for _, rows := range d.tables {
		for _, r := range rows {
			if r.u >= 0 && r.i >= 0 && (m.Filters == nil || r.status != 0) {
				weights[fmt.Sprint(r.u, ">", r.i)] += r.w
			}
		}
	}
	var edges []string
	for edge, weight := range weights {
		if m.Summed {
			edge += fmt.Sprint("=", weight)
		}
		edges = append(edges, edge)
	}
	return sorted(edges)
}

// deliver keeps only the order within each partition. A message without a key goes to any.
func (d *database) deliver(s *stage, messages []message) {
	var queues [partitions][]message
	for _, m := range messages {
		if m.key == "" {
			m.partition = d.IntN(partitions)
		}
		queues[m.partition] = append(queues[m.partition], m)
	}
	for left := len(messages); left > 0; {
		p := d.IntN(partitions)
		n := min(len(queues[p]), 1+d.IntN(30))
		for _, m := range queues[p][:n] {
			s.send(m.table, p, m.key, m.value)
		}
		queues[p], left = queues[p][n:], left-n
	}
}

func TestTheGraphEqualsTheTables(t *testing.T) {
	cluster, _ := brokertest.Fake(t)
	mappings := []schema.Mapping{{}, {Time: "at", Filters: []string{"status!=0"}}, {Time: "source.ts_ms", Weight: "w", Summed: true}}
	for name, dialect := range map[string]dialect{"PostgreSQL": postgreSQL, "MySQL": mySQL, "SQLServer": sqlServer, "MongoDB": mongoDB} {
		for seed := range 2 * len(mappings) {
			t.Run(fmt.Sprint(name, "-", seed), func(t *testing.T) {
				s := newStage(t, cluster, mappings[seed%len(mappings)])
				d := &database{Rand: rand.New(rand.NewPCG(uint64(seed), 15)), dialect: dialect, documents: name == "MongoDB", transaction: 10}
				d.tables = map[string]map[int]row{"likes": {}, "follows": {}}
				if !d.documents {
					d.tables[keyless] = map[int]row{}
				}
				for range 50 {
					d.change()
				}
				d.log = nil
				for round := range 4 {
					sent := len(d.log)
					if round%2 == 0 {
						d.snapshot()
						d.deliver(s, d.log[sent:])
						d.log = d.log[:sent] // a snapshot is never sent again
					}
					for range 150 {
						d.change()
					}
					d.deliver(s, d.log[sent:])
					// The stage stops in the middle of a redelivery, which may reach back past a snapshot.
					from := d.IntN(len(d.log))
					to := from + d.IntN(len(d.log)-from)
					if d.log[from].value == "" {
						from-- // a tombstone is sent with its delete
					}
					d.deliver(s, d.log[from:to])
					s.expect(d.edges(s.mapping))
					d.deliver(s, d.log[to:])
				}
				if s.log.Len() > 0 {
					t.Errorf("warnings:\n%s", &s.log)
				}
			})
		}
	}
}
