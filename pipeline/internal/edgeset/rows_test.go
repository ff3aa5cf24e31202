package edgeset

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/simrank/simrank/schema"
)

// ofRow makes e the change of a row at a position. A negative id stands for a table without a key.
func ofRow(id, at int, e schema.Event) schema.Event {
	e.Change = &schema.Change{Table: 1, Row: [2]uint64{uint64(id)}, Position: [3]uint64{uint64(at)}}
	if id < 0 {
		e.Change.Table, e.Change.Row, e.Change.Flags = 2, [2]uint64{uint64(at)}, schema.ChangeKeyless
	}
	return e
}

// rowChurn changes a few rows many times, under ids that keep rising. It returns the edges that are left.
func rowChurn(r *rand.Rand, rules Rules, changes int) (events []schema.Event, edges []string) {
	type liveRow struct {
		id    int
		event schema.Event
	}
	var live []liveRow
	for at := 1; at <= changes; at++ {
		if len(live) > r.IntN(60) {
			i := r.IntN(len(live))
			gone := live[i].event
			gone.Op = schema.OpRemove
			events, live = append(events, ofRow(live[i].id, at, gone)), slices.Delete(live, i, i+1)
			continue
		}
		e := weighing(float64(1+r.IntN(3)), add(strconv.Itoa(r.IntN(5)), strconv.Itoa(r.IntN(5)), int64(at)))
		id := at * (1 - 2*r.IntN(2))
		events, live = append(events, ofRow(id, at, e)), append(live, liveRow{id, e})
	}
	var adds []schema.Event
	for _, row := range live {
		adds = append(adds, row.event)
	}
	// The window ends at the last insert, whether or not its row is left.
	adds = append(adds, remove("x", "y", slices.MaxFunc(events, func(a, b schema.Event) int { return int(a.Time - b.Time) }).Time))
	return events, model(rules, [][]schema.Event{adds})
}

func forgetful(rules Rules) *Set {
	s := pinned(New(rules))
	s.minHistory, s.untilPrune = 100, 100
	return s
}

func TestRowsSurvivePruningAndRestarts(t *testing.T) {
	for seed := range uint64(48) {
		r := rand.New(rand.NewPCG(seed, 1))
		rules := Rules{Undirected: seed&1 != 0, Weighted: seed&2 != 0, Sum: seed&4 != 0, Window: int64(seed&8) * 10}
		events, want := rowChurn(r, rules, 2000)
		// Each event is a little late, or sent twice.
		for i := 0; i+10 < len(events); i += 10 {
			r.Shuffle(10, func(a, b int) { events[i+a], events[i+b] = events[i+b], events[i+a] })
		}
		for i := len(events); i > 20; i -= 1 + r.IntN(40) {
			events = slices.Insert(events, i, events[i-1-r.IntN(20)])
		}
		got := spell(applyRoughly(t, r, forgetful(rules), events))
		slices.Sort(got)
		if !slices.Equal(got, want) {
			t.Fatalf("seed %d, %+v:\n got %v\nwant %v", seed, rules, got, want)
		}
	}
}

func TestRowsThatAreGoneAreForgotten(t *testing.T) {
	events, _ := rowChurn(rand.New(rand.NewPCG(1, 1)), Rules{}, 100_000)
	s := apply(t, forgetful(Rules{}), events...)
	if rows, tallies := s.rows.list.n, len(s.rows.tallies); rows > 400 || tallies > 400 || s.entries.len() > 3*minGarbage {
		t.Errorf("%d rows, %d tallies and %d entries for at most 60 live rows", rows, tallies, s.entries.len())
	}
	s = forgetful(Rules{Window: 50})
	for at := 1; at < 10_000; at++ {
		apply(t, s, ofRow(at*(1-at%2*2), at, add("a", strconv.Itoa(at), int64(at))))
	}
	if rows, tallies := s.rows.list.n, len(s.rows.tallies); rows > 400 || tallies > 400 {
		t.Errorf("%d rows and %d tallies for a window of 50", rows, tallies)
	}
}

func TestErasureTakesTheEdgesOfRows(t *testing.T) {
	rows := []schema.Event{ofRow(1, 1, add("ada", "x", 1)), ofRow(-1, 2, add("ada", "y", 2)), ofRow(3, 3, add("bob", "x", 3))}
	s := restart(t, apply(t, apply(t, pinned(New(Rules{})), rows...), erase("ada", 5)))
	got := apply(t, s, rows...).Snapshot()
	if !slices.Equal(got.Nodes.Names, []string{"bob", "x"}) {
		t.Errorf("after a redelivery: %v", spell(got))
	}
	if got := spell(apply(t, s, ofRow(1, 4, add("ada", "x", 6))).Snapshot()); len(got) != 2 {
		t.Errorf("after a later change: %v", got)
	}
}

func TestEdgesWithAndWithoutRows(t *testing.T) {
	s := apply(t, pinned(New(Rules{Weighted: true})), weighing(2, add("a", "b", 1)))
	if version := s.Snapshot().History[0]; version != historyVersion {
		t.Errorf("a set without rows has version %d, which the first release cannot read", version)
	}
	first := ofRow(1, 1, weighing(3, add("a", "b", 2)))
	first.Change.Flags = schema.ChangeNew
	for _, step := range []struct {
		event schema.Event
		want  string
	}{
		{first, "[a>b=3]"},
		{weighing(4, add("a", "b", 3)), "[a>b=3]"},
		{ofRow(1, 2, remove("a", "b", 4)), "[a>b=4]"},
		{ofRow(2, 3, add("a", "b", 5)), "[a>b=1]"},
		{remove("a", "b", 6), "[]"},
	} {
		s = restart(t, apply(t, s, step.event))
		if got := fmt.Sprint(spell(s.Snapshot())); got != step.want {
			t.Fatalf("got %s, want %s", got, step.want)
		}
	}
}

func FuzzRestoreRows(f *testing.F) {
	rules := Rules{Weighted: true}
	events, _ := rowChurn(rand.New(rand.NewPCG(2, 2)), rules, 12)
	graph := *apply(f, pinned(New(rules)), events...).Snapshot()
	f.Add(graph.History)
	f.Fuzz(func(t *testing.T, history []byte) {
		graph.History = history
		s, err := Restore(rules, &graph)
		if err != nil {
			return
		}
		s = apply(t, pinned(s), events...)
		s.prune()
		if want, got := s.Snapshot(), restart(t, s).Snapshot(); !reflect.DeepEqual(got.Edges, want.Edges) {
			t.Errorf("got %v, want %v", spell(got), spell(want))
		}
	})
}

// BenchmarkRows applies and stores a table's rows, beside the same edges without rows.
func BenchmarkRows(b *testing.B) {
	const size = 1 << 20
	for _, kind := range []string{"edges", "rows", "keyless"} {
		b.Run(kind, func(b *testing.B) {
			r, events := rand.New(rand.NewPCG(3, 3)), make([]schema.Event, size)
			for i := range events {
				events[i] = add(strconv.Itoa(r.IntN(size/10)), strconv.Itoa(r.IntN(size/10)), noTime)
				if sign := map[string]int{"rows": 1, "keyless": -1}[kind]; sign != 0 {
					events[i] = ofRow(sign*(i+1), 100*i+1, events[i])
				}
			}
			batch := batchOf(events...)
			for b.Loop() {
				s := New(Rules{})
				if err := s.Apply(batch); err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(len(s.Snapshot().History))/size, "stored-B/row")
				b.ReportMetric(float64(s.Bytes())/size, "held-B/row")
			}
		})
	}
}
