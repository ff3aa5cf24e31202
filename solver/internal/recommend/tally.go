package recommend

import (
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
)

// negligible is less than any sum that counts.
const negligible = 1e-25

// tally adds up sparse rows of items, and finds the greatest sums. It has a place for
// every item and no branch that waits for one, so that many cache misses overlap. Each
// row that was added must be collected, which leaves the tally empty.
type tally struct {
	sums  []float32
	best  []entry
	k     int
	floor float32 // no sum below it is among the k best
}

func newTally(items int) tally { return tally{sums: kernel.Alloc(max(items,1<<19))[:items]} }

// want starts a search for the k best.
func (t *tally) want(k int) { t.best, t.k, t.floor = t.best[:0], k, negligible }

func (t *tally) add(items []int32, values []float32, scale float32) {
	sums, values := t.sums, values[:len(items)]
	for k, item := range items {
		sums[item] += scale * values[k]
	}
}

// drop keeps items out of the best. It comes after the last add.
func (t *tally) drop(items ...int32) {
	for _, item := range items {
		t.sums[item] = 0
	}
}

// collect takes the sums of these items out. It comes after the last add.
func (t *tally) collect(items []int32) {
	sums, floor := t.sums, t.floor
	for _, item := range items {
		sum := sums[item]
		sums[item] = 0
		if sum >= floor {
			t.best = append(t.best, newEntry(item, sum))
		}
	}
	if len(t.best) >= 2*t.k {
		t.floor = slices.Min(t.greatest()).score()
	}
}

// greatest returns the k best that were collected, in no order. They are valid until the next want.
func (t *tally) greatest() []entry {
	t.best = keepBest(t.best, t.k)
	return t.best
}
