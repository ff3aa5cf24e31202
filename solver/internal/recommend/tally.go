package recommend

import (
	"math"
	"slices"

	"github.com/simrank/simrank/solver/internal/kernel"
)

// negligible is less than any sum that counts.
const negligible = 1e-25

// A block is a run of items whose sums fit in a second-level cache. An item's low 16 bits are its place there.
const (
	blockBits  = 16
	blockItems = 1 << blockBits
)

// tally adds up sparse rows of items, and finds the greatest sums. It takes
// a block at a time, so an entry costs the same however many items there are.
type tally struct {
	sums  *[blockItems]float32 // zeros between uses
	terms []term
	best  []entry
}

// term is what is left of a row, and its scale.
type term struct {
	items  []int32
	values []float32
	scale  float32
	added  int // of its items, in the present block
}

func newTally() tally { return tally{sums: new([blockItems]float32)} }

// add takes a row for the next call of greatest. The blocks of its items must not fall.
func (t *tally) add(items []int32, values []float32, scale float32) {
	t.terms = append(t.terms, term{items: items, values: values, scale: scale})
}

// greatest returns the k best items but for the excluded, in no order, and empties
// the tally. They are valid until the next call.
func (t *tally) greatest(k int, excluded ...int32) []entry {
	t.best = t.best[:0]
	floor := float32(negligible) // no sum below it is among the best
	for block := int32(0); len(t.terms) > 0; {
		next := t.addBlock(block)
		for _, item := range excluded {
			if item>>blockBits == block {
				t.sums[uint16(item)] = 0
			}
		}
		for i := range t.terms {
			r := &t.terms[i]
			t.collect(r.items[:r.added], floor)
			r.items, r.values = r.items[r.added:], r.values[r.added:]
			if k > 0 && len(t.best) >= 2*k {
				t.best = keepBest(t.best, k)
				floor = slices.Min(t.best).score()
			}
		}
		if next == math.MaxInt32 {
			t.terms = t.terms[:0]
		}
		block = next
	}
	return keepBest(t.best, k)
}

// addBlock adds the entries that lie in a block, and returns the next block that has any.
func (t *tally) addBlock(block int32) (next int32) {
	const ahead = 4 // rows that are on their way
	sums, next := t.sums, int32(math.MaxInt32)
	for i := -ahead; i < len(t.terms); i++ {
		if block == 0 && i+ahead < len(t.terms) {
			kernel.PrefetchRow(t.terms[i+ahead].items, t.terms[i+ahead].values)
		}
		if i < 0 {
			continue
		}
		r := &t.terms[i]
		values, scale := r.values[:len(r.items)], r.scale
		r.added = len(values)
		for k, item := range r.items {
			if item>>blockBits != block {
				r.added, next = k, min(next, item>>blockBits)
				break
			}
			sums[uint16(item)] += scale * values[k]
		}
	}
	return next
}

// collect takes the sums of these items out, and keeps those that reach the floor.
func (t *tally) collect(items []int32, floor float32) {
	sums := t.sums
	for _, item := range items {
		sum := sums[uint16(item)]
		sums[uint16(item)] = 0
		if sum >= floor {
			t.best = append(t.best, newEntry(item, sum))
		}
	}
}

// byBlock writes the entries to a row, in the order that add wants. ends has a place for each block.
func byBlock(row *nearRow, entries []entry, ends []int32) {
	clear(ends)
	for _, e := range entries {
		ends[e.item()>>blockBits]++
	}
	for block := 1; block < len(ends); block++ {
		ends[block] += ends[block-1]
	}
	for _, e := range entries {
		end := &ends[e.item()>>blockBits]
		*end--
		row.items[*end], row.values[*end] = e.item(), e.score()
	}
}
