package edgeset

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/simrank/simrank/schema"
)

// One set is snapshot after every few events, and so merges. The other sorts everything each time.
func TestMergedOrderEqualsAFullSort(t *testing.T) {
	for seed := range uint64(24) {
		r := rand.New(rand.NewPCG(seed, 7))
		rules := Rules{Undirected: seed%3 == 1, Bipartite: seed%3 == 2, NumericIDs: seed%2 == 1, Sum: seed%4 >= 2, Weighted: seed%8 >= 4}
		var now int64
		events := func(n, ids int) (events []schema.Event) {
			name := func() string {
				id := strconv.Itoa(r.IntN(ids) - 20)
				if !rules.NumericIDs && id[0]%2 == 0 {
					return "a prefix of over eight bytes " + id
				}
				return id
			}
			for range n {
				now++
				choices := []schema.Event{erase(name(), now), remove(name(), name(), now), remove("1", "2", now), weighing(r.Float64(), add(name(), name(), now))}
				events = append(events, choices[min(r.IntN(40), 3)])
			}
			return events
		}
		merging, sorting := pinned(New(rules)), pinned(New(rules))
		for round := range 30 {
			batch := events(10, 100+10*round)
			if round == 0 {
				batch = events(3000, 100)
			}
			if round%7 == 6 {
				merging = restart(t, merging)
			}
			if round%7 == 3 {
				merging.arrange()
			}
			apply(t, merging, batch...)
			apply(t, sorting, batch...).order = order{}
			r.Shuffle(len(sorting.removals.list), reflect.Swapper(sorting.removals.list))
			if !reflect.DeepEqual(merging.Snapshot(), sorting.Snapshot()) {
				t.Fatalf("seed %d, round %d: the snapshots differ", seed, round)
			}
			sorting.removals = newTombstones(sorting.removals.list)
		}
	}
}

func TestArrangingRowsChangesNothing(t *testing.T) {
	for seed := range uint64(10) {
		rules := Rules{Weighted: true, Undirected: seed%2 == 1}
		events, _ := rowChurn(rand.New(rand.NewPCG(seed, 3)), rules, 200)
		arranged, plain := pinned(New(rules)), pinned(New(rules))
		for batch := range slices.Chunk(events, 25) {
			apply(t, arranged, batch...).arrange()
			if !reflect.DeepEqual(arranged.Snapshot().Edges, apply(t, plain, batch...).Snapshot().Edges) {
				t.Fatalf("seed %d: the edges differ", seed)
			}
		}
	}
}
