package edgeset

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/simrank/simrank/schema"
)

// model is the graph by definition: sort all events, and replay them on a list.
func model(rules Rules, partitions [][]schema.Event) []string {
	when := func(e schema.Event) int64 {
		if e.Time == noTime {
			return e.LogTime
		}
		return e.Time
	}
	events := slices.Concat(partitions...)
	slices.SortStableFunc(events, func(a, b schema.Event) int { return cmp.Compare(when(a), when(b)) })
	name := func(e schema.Event) string {
		if rules.Undirected && string(e.Src) > string(e.Dst) {
			e.Src, e.Dst = e.Dst, e.Src
		}
		return string(e.Src) + ">" + string(e.Dst)
	}
	var adds []schema.Event
	for _, e := range events {
		adds = slices.DeleteFunc(adds, func(old schema.Event) bool {
			switch e.Op {
			case schema.OpAdd:
				return !rules.Sum && name(old) == name(e)
			case schema.OpRemove:
				return name(old) == name(e)
			case schema.OpRemoveNode:
				return slices.Equal(old.Src, e.Src) || slices.Equal(old.Dst, e.Dst) ||
					!rules.Bipartite && (slices.Equal(old.Src, e.Dst) || slices.Equal(old.Dst, e.Src))
			}
			return true
		})
		if e.Op == schema.OpAdd {
			adds = append(adds, e)
		}
	}
	var clock int64
	for _, e := range events {
		if e.Op == schema.OpAdd || e.Time != noTime {
			clock = when(e)
		}
	}
	weights := map[string]float64{}
	for _, e := range adds {
		if rules.Window == 0 || when(e) > clock-rules.Window {
			weights[name(e)] += e.Weight
		}
	}
	var edges []string
	for edge, weight := range weights {
		if rules.Weighted || rules.Sum {
			edge += fmt.Sprint("=", weight)
		}
		edges = append(edges, edge)
	}
	slices.Sort(edges)
	return edges
}

func randomRules(r *rand.Rand) Rules {
	kind := r.IntN(3)
	return Rules{Undirected: kind == 1, Bipartite: kind == 2, Weighted: r.IntN(2) == 0, Sum: r.IntN(2) == 0, Window: 25 * r.Int64N(2)}
}

// randomPartitions has few nodes and few times, so that conflicts and ties are usual.
func randomPartitions(r *rand.Rand, eventTime func(logTime int64) int64) [][]schema.Event {
	partitions := make([][]schema.Event, 1+r.IntN(4))
	node := func() string { return strconv.Itoa(r.IntN(7)) }
	for partition := range partitions {
		logTime := int64(1000)
		for range 60 {
			logTime += r.Int64N(3)
			e := weighing(float64(r.IntN(9))/4, add(node(), node(), eventTime(logTime)))
			switch roll := r.IntN(100); {
			case roll < 20:
				e.Op = schema.OpRemove
			case roll < 22:
				e.Op, e.Src = schema.OpRemoveNode, nil
			case roll < 24:
				e.Op, e.Dst = schema.OpRemoveNode, nil
			case roll < 25:
				e.Op, e.Src, e.Dst = schema.OpClear, nil, nil
			}
			partitions[partition] = append(partitions[partition], in(uint32(1+partition), logTime, e))
		}
	}
	return partitions
}

func interleave(r *rand.Rand, partitions [][]schema.Event) (events []schema.Event) {
	for partitions = slices.Clone(partitions); len(partitions) > 0; {
		i := r.IntN(len(partitions))
		n := min(1+r.IntN(30), len(partitions[i]))
		events = append(events, partitions[i][:n]...)
		partitions[i] = partitions[i][n:]
		if len(partitions[i]) == 0 {
			partitions = slices.Delete(partitions, i, i+1)
		}
	}
	return events
}

// applyRoughly applies events in random batches, with restarts and compactions between them.
func applyRoughly(t *testing.T, r *rand.Rand, s *Set, events []schema.Event) *schema.Snapshot {
	for len(events) > 0 {
		n := min(1+r.IntN(40), len(events))
		apply(t, s, events[:n]...)
		events = events[n:]
		switch r.IntN(4) {
		case 0:
			s = restart(t, s)
		case 1:
			s.expire()
			s.compact()
		case 2:
			s.arrange()
		}
	}
	return s.Snapshot()
}

func TestAnyInterleavingGivesTheModelsGraph(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 1))
		rules := randomRules(r)
		partitions := randomPartitions(r, func(logTime int64) int64 {
			if seed%2 == 0 {
				return noTime
			}
			return logTime - r.Int64N(40)
		})
		first := applyRoughly(t, r, pinned(New(rules)), interleave(r, partitions))
		if got, want := spell(first), model(rules, partitions); !slices.Equal(got, want) {
			t.Fatalf("seed %d, %+v:\n got %v\nwant %v", seed, rules, got, want)
		}
		if second := applyRoughly(t, r, pinned(New(rules)), interleave(r, partitions)); !reflect.DeepEqual(first, second) {
			t.Fatalf("seed %d, %+v: two interleavings differ:\n%+v\n%+v", seed, rules, first, second)
		}
	}
}

func TestBatchesAndRestartsDoNotShowWhenHistoryIsForgotten(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 2))
		rules := randomRules(r)
		events := interleave(r, randomPartitions(r, func(logTime int64) int64 {
			return []int64{noTime, noTime, logTime - r.Int64N(40), logTime + r.Int64N(40), 99 * year}[r.IntN(5)]
		}))
		for i := range events {
			events[i].Weight = r.Float64()
		}
		forgetful := func() *Set {
			s := pinned(New(rules))
			s.minHistory, s.untilPrune = 4, 4
			return s
		}
		want := apply(t, forgetful(), events...).Snapshot()
		if got := applyRoughly(t, r, forgetful(), events); !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d, %+v:\n got %v\nwant %v", seed, rules, spell(got), spell(want))
		}
	}
}

// The other models' graphs fit one page and never compact by themselves.
func TestLargeGraphMatchesAMap(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	const window = 60_000
	s, out := pinned(New(Rules{Window: window})), map[int]map[int]int64{}
	var events []schema.Event
	var now int64
	for now = 1; now <= 200_000; now++ {
		src, dst := int(now)/500+r.IntN(200), r.IntN(300)
		e := add("s"+strconv.Itoa(src), "d"+strconv.Itoa(dst), now)
		switch roll := r.IntN(1000); {
		case roll < 2:
			e.Op, e.Dst = schema.OpRemoveNode, nil
			delete(out, src)
		case roll < 300:
			e.Op = schema.OpRemove
			delete(out[src], dst)
		case out[src] == nil:
			out[src] = map[int]int64{dst: now}
		default:
			out[src][dst] = now
		}
		events = append(events, e)
	}
	const cleared = 150_000
	apply(t, s, append(events, event(schema.OpClear, "", "", cleared))...)
	var want []string
	for src, row := range out {
		for dst, added := range row {
			if added > cleared {
				want = append(want, fmt.Sprintf("s%d>d%d", src, dst))
			}
		}
	}
	got := spell(s.Snapshot())
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) || len(want) < 2*pageSize {
		t.Errorf("got %d edges, want %d others", len(got), len(want))
	}
}
