package edgeset

import (
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"testing"

	"github.com/simrank/simrank/schema"
)

// Edges expire, so the nodes get new numbers in mid-batch. A restart leaves the edges unindexed, and the last batch has a removal.
func TestLargeBatchesEqualSmallOnes(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(3))
	const batch = 2 * minGarbage
	for seed := range uint64(2) {
		r := rand.New(rand.NewPCG(seed, 5))
		rules := Rules{Undirected: seed == 0, Bipartite: seed == 1, Sum: seed == 1, Window: minGarbage / 4}
		large, small := pinned(New(rules)), pinned(New(rules))
		for round := range 2 {
			var events []schema.Event
			for now := round * batch; now < (round+1)*batch; now++ {
				events = append(events, add(strconv.Itoa(now/50-r.IntN(9)), strconv.Itoa(r.IntN(90)), int64(now)))
			}
			if round == 1 {
				large = restart(t, large)
				events[batch-leastAhead].Op = schema.OpRemove
			}
			before := large.numbering
			apply(t, large, events...)
			for few := range slices.Chunk(events, groupSize-1) {
				apply(t, small, few...)
			}
			if large.numbering == before {
				t.Fatalf("seed %d, round %d: the numbers did not change", seed, round)
			}
			if !reflect.DeepEqual(large.Snapshot(), small.Snapshot()) {
				t.Fatalf("seed %d, round %d: the snapshots differ", seed, round)
			}
		}
	}
}
