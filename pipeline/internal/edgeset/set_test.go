package edgeset

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/simrank/simrank/schema"
)

func TestRules(t *testing.T) {
	type events = []schema.Event
	const old, wild = 30 * year, 900 * year
	month := Rules{Window: 30 * day}
	for name, c := range map[string]struct {
		rules  Rules
		events events
		want   string
	}{
		"removing an absent edge is harmless": {Rules{}, events{remove("a", "b", noTime), add("a", "b", noTime), remove("b", "a", noTime)}, "a>b"},
		"an undirected edge has two spellings": {Rules{Undirected: true}, events{
			add("b", "a", 1), add("a", "b", 1), remove("c", "d", 9), add("d", "c", 2), add("e", "e", 1),
		}, "a>b e>e"},
		"the sides of a bipartite graph have their own nodes": {Rules{Bipartite: true}, events{add("7", "8", 1), add("8", "7", 1), erase("7", 2)}, "8>7"},
		"the last weight counts":                              {Rules{Weighted: true}, events{weighing(2, add("a", "b", 5)), weighing(3, add("a", "b", 4))}, "a>b=2"},
		"a sum stays finite": {Rules{Sum: true}, events{
			weighing(math.MaxFloat64, add("a", "b", 1)), weighing(math.MaxFloat64, add("a", "b", 2)),
		}, "a>b=1.7976931348623157e+308"},
		"a late removal takes only the earlier part of a sum":  {Rules{Sum: true}, events{add("a", "b", 1), add("a", "b", 5), add("a", "b", 6), remove("a", "b", 3)}, "a>b=2"},
		"each part of a sum expires by itself":                 {Rules{Sum: true, Window: 10}, events{add("a", "b", 10), add("a", "b", 11), add("a", "b", 20)}, "a>b=2"},
		"log order wins in a partition when a time is missing": {Rules{}, events{in(1, 50, add("a", "b", 90)), in(1, 50, remove("a", "b", noTime))}, ""},
		"a row without a time overrides a topic's events": {Rules{}, events{
			in(1, 50, add("a", "b", 40)), in(1, 50, remove("c", "d", 40)), remove("a", "b", noTime), add("c", "d", noTime),
		}, "c>d"},
		"a topic's events override a row without a time": {Rules{}, events{add("a", "b", noTime), in(1, 50, remove("a", "b", 1))}, ""},
		"the log's time drives the window":               {month, events{in(1, old, add("a", "b", noTime)), in(1, old+30*day, add("c", "d", noTime))}, "c>d"},
		"but not that of a removal": {month, events{
			in(1, present, add("a", "b", old)), in(1, present, remove("c", "d", noTime)), in(1, present, remove("e", "f", noTime)),
		}, "a>b"},
		"old rows return after a clear without a time": {Rules{}, events{
			in(1, 50, event(schema.OpClear, "", "", noTime)), in(2, 49, add("a", "b", 7)), in(2, 51, add("c", "d", 7)),
		}, "c>d"},

		"future times do not move the window": {month, events{add("a", "b", old), add("w", "x", wild), add("y", "z", wild), add("c", "d", old+1)}, "a>b c>d w>x y>z"},
		"nor do future log times": {month, events{
			in(1, old, add("a", "b", noTime)), in(1, wild, add("w", "x", noTime)), in(1, wild, add("y", "z", noTime)),
		}, "a>b w>x y>z"},
		"a future edge expires by its arrival": {month, events{
			in(1, old, add("w", "x", old+2*day)), in(1, old+31*day, add("a", "b", noTime)), in(1, old+31*day, add("c", "d", noTime)),
		}, "a>b c>d"},
		"a future edge can be removed":             {Rules{}, events{add("a", "b", wild), remove("a", "b", 5)}, ""},
		"also from another partition":              {Rules{}, events{in(1, old, add("a", "b", wild)), in(2, old+1, remove("a", "b", 5))}, ""},
		"a future removal does not block for good": {Rules{}, events{in(1, old, erase("a", wild)), in(2, old+1, add("a", "b", 5))}, "a>b"},
		"a lone time does not move the window":     {month, events{add("w", "x", old+9*year), add("a", "b", old), add("c", "d", old+1)}, "a>b c>d w>x"},
		"nor do two that are far apart":            {month, events{add("a", "b", old), add("c", "d", old), add("w", "x", old+3*year), add("y", "z", old+9*year)}, "a>b c>d w>x y>z"},
		"two close times do":                       {month, events{add("a", "b", old), add("c", "d", old), add("w", "x", old+9*year), add("y", "z", old+9*year-1)}, "w>x y>z"},
		"a lone edge can be removed":               {month, events{add("a", "b", old), add("w", "x", old+9*year), remove("w", "x", old+1)}, "a>b"},
		"or cleared":                               {month, events{add("w", "x", old+9*year), remove("a", "b", old), event(schema.OpClear, "", "", old+1)}, ""},
		"the earliest times do not overflow":       {month, events{add("a", "b", noTime+1), add("c", "d", noTime+2), add("e", "f", old), add("g", "h", old)}, "e>f g>h"},
	} {
		t.Run(name, func(t *testing.T) {
			whole, stepwise := apply(t, pinned(New(c.rules)), c.events...), pinned(New(c.rules))
			for _, e := range c.events {
				stepwise = restart(t, apply(t, stepwise, e))
			}
			for _, s := range []*Set{whole, stepwise} {
				if got := strings.Join(spell(s.Snapshot()), " "); got != c.want {
					t.Errorf("got %q, want %q", got, c.want)
				}
			}
		})
	}
}

func TestDoubtfulTimesAreReported(t *testing.T) {
	s := apply(t, pinned(New(Rules{Window: day})), add("a", "b", 1), add("a", "c", 2), add("a", "d", 9*year), add("a", "e", 99*year))
	if f := s.TakeFuture(); f.Events != 1 || f.Last.UnixMicro() != 99*year || s.TakeFuture().Events != 0 {
		t.Errorf("TakeFuture gave %+v, want the one event once", f)
	}
	if lone := s.Lone(); len(lone) != 1 || lone[0].UnixMicro() != 9*year {
		t.Errorf("Lone gave %v", lone)
	}
}

func TestClockIgnoresOrder(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for range 2000 {
		c, times := newClock(day), make([]int64, r.IntN(8))
		for i := range times {
			times[i] = r.Int64N(30) * year / 2
			c.observe(times[i])
		}
		slices.Sort(times)
		want := int64(noTime)
		for i := 1; i < len(times); i++ {
			if times[i]-times[i-1] <= year {
				want = times[i]
			}
		}
		if c.time != want {
			t.Fatalf("the clock of %v is %d, want %d", times, c.time, want)
		}
	}
}

func TestWindowNeedsTimes(t *testing.T) {
	err := New(Rules{Window: day}).Apply(batchOf(add("a", "b", noTime)))
	if !errors.Is(err, schema.ErrData) || !strings.Contains(err.Error(), "--time") {
		t.Errorf("a row without a time gave %v", err)
	}
	stored := apply(t, New(Rules{}), add("a", "b", noTime)).Snapshot()
	if _, err := Restore(Rules{Window: day}, stored); !errors.Is(err, ErrTimeless) {
		t.Errorf("a stored edge without a time gave %v", err)
	}
}

func TestNodeOrder(t *testing.T) {
	for _, c := range []struct {
		rules Rules
		want  []string
	}{
		{Rules{}, []string{"10", "9", "a", "a\x00", "a-long-prefix-1", "a-long-prefix-2", "é"}},
		{Rules{}, []string{"user", "user-0000000010", "user-000000002"}},
		{Rules{NumericIDs: true}, []string{"-9223372036854775808", "-10", "-9", "0", "9", "10", "9223372036854775807"}},
	} {
		c.rules.Bipartite = true
		s := New(c.rules)
		for _, name := range slices.Backward(c.want) {
			apply(t, s, add(name, name, noTime))
		}
		all := s.Snapshot().Nodes
		for i, name := range all.Names {
			if name != c.want[i/2] || all.Sides[i] != schema.Side(i%2) {
				t.Fatalf("got %q on the sides %v, want each of %q on both", all.Names, all.Sides, c.want)
			}
		}
		some := apply(t, New(c.rules), add(c.want[2], c.want[1], noTime), add("55", "55", noTime)).Snapshot().Nodes
		var matched []int
		c.rules.Match(all, some, func(i, j int) {
			matched = append(matched, i)
			if all.Names[i] != some.Names[j] {
				t.Errorf("matched %q with %q", all.Names[i], some.Names[j])
			}
		})
		if !slices.Equal(matched, []int{3, 4}) {
			t.Errorf("matched the nodes %v of %q, want 3 and 4", matched, all.Names)
		}
	}
}

func TestErasedNameIsNotStored(t *testing.T) {
	const name = "someone@example.com"
	s := apply(t, New(Rules{}), add(name, "x", 1), add("y", name, 1), add("y", "z", 1), remove(name, "x", 2), erase(name, 3)).Snapshot()
	if !slices.Equal(s.Nodes.Names, []string{"y", "z"}) || bytes.Contains(s.History, []byte(name[:4])) {
		t.Errorf("the nodes are %q and the history is %q", s.Nodes.Names, s.History)
	}
}

func TestNewestRemovalsAreRemembered(t *testing.T) {
	s := New(Rules{})
	s.minHistory, s.untilPrune = 10, 10
	for i := range 100 {
		apply(t, s, remove("a", strconv.Itoa(i), int64(100+i)))
	}
	apply(t, s, add("a", "0", 1), add("a", "90", 1), add("a", "99", 1))
	if got := spell(s.Snapshot()); !slices.Equal(got, []string{"a>0"}) {
		t.Errorf("got %v, want only the edge whose removal is forgotten", got)
	}
}

func TestFoldingKeepsSums(t *testing.T) {
	s := New(Rules{Sum: true})
	s.minHistory, s.untilPrune = 10, 10
	for i := range int64(1000) {
		apply(t, s, add("a", strconv.FormatInt(i%2, 10), i))
	}
	if got := spell(s.Snapshot()); !slices.Equal(got, []string{"a>0=500", "a>1=500"}) || s.entries.live() > 20 {
		t.Errorf("got %v in %d entries", got, s.entries.live())
	}
	if got := spell(apply(t, s, remove("a", "0", 995)).Snapshot()); got[0] != "a>0=2" {
		t.Errorf("after a late removal got %v, want the two adds that follow it", got)
	}
}

// Stored generations must stay readable, and their removals must keep their keys.
func TestHistoryEncodingIsStable(t *testing.T) {
	s := apply(t, pinned(New(Rules{Sum: true, Bipartite: true})),
		in(7, 100, add("a", "b", 90)), in(7, 101, weighing(0.5, add("a", "b", noTime))), in(8, 102, remove("c", "d", 95)), in(8, 103, erase("e", 96)))
	const want = "01f8887aca0100ffffffffffffffffff0100027e9e331ce55bb0f3ec758ee083231facc1feffffffffffffff0121" +
		"2d97a8f9e2edaaefe5e72e5e3bec4a780200020b3cbfe0031601bfc003"
	if got := hex.EncodeToString(s.Snapshot().History); got != want {
		t.Errorf("got %s", got)
	}
}

func FuzzRestore(f *testing.F) {
	stored := func(sum bool) *schema.Snapshot {
		return apply(f, New(Rules{Sum: sum}), add("a", "b", 1), add("a", "b", 2), add("b", "c", 9*year), remove("x", "y", 3)).Snapshot()
	}
	f.Add(stored(false).History, false)
	f.Add(stored(true).History, true)
	graph := *stored(true)
	f.Fuzz(func(t *testing.T, history []byte, sum bool) {
		graph.History = history
		if s, err := Restore(Rules{Sum: sum}, &graph); err == nil {
			if got := restart(t, apply(t, s, add("c", "d", noTime))).Snapshot(); len(got.Edges.Src) != 3 {
				t.Errorf("got %v", spell(got))
			}
		}
	})
}

func TestRestoreRefusesDamage(t *testing.T) {
	whole := func() *schema.Snapshot {
		return apply(t, New(Rules{Weighted: true}), add("a", "b", 1), add("b", "c", 2), remove("x", "y", 3)).Snapshot()
	}
	damages := []func(*schema.Snapshot){
		func(s *schema.Snapshot) { s.History = append(s.History, 0) },
		func(s *schema.Snapshot) { s.History[0]++ },
		func(s *schema.Snapshot) { s.Nodes.Names[1] = "a" },
		func(s *schema.Snapshot) { s.Edges.Src[0] = -1 },
		func(s *schema.Snapshot) { s.Edges.Dst[0] = 3 },
		func(s *schema.Snapshot) { s.Edges.Src[1], s.Edges.Dst[1] = 0, 1 },
		func(s *schema.Snapshot) { s.Edges.Weight = nil },
		func(s *schema.Snapshot) { s.Edges.Weight[0] = math.NaN() },
	}
	for n := range whole().History {
		damages = append(damages, func(s *schema.Snapshot) { s.History = s.History[:n] })
	}
	for i, damage := range damages {
		s := whole()
		damage(s)
		if _, err := Restore(Rules{Weighted: true}, s); err == nil {
			t.Errorf("damage %d went unnoticed", i)
		}
	}
}
