package recommend

import (
	"math"
	"math/bits"
	"slices"
)

// entry is an item and its score, which is not negative, as one integer that rises
// with the score. Of equal scores the lower item, which is more popular, is greater.
type entry uint64

func newEntry(item int32, score float32) entry {
	return entry(math.Float32bits(score))<<32 | entry(^uint32(item))
}

func (e entry) item() int32    { return int32(^uint32(e)) }
func (e entry) score() float32 { return math.Float32frombits(uint32(e >> 32)) }

// keepBest returns the k greatest entries, in no order, by quickselect.
func keepBest(entries []entry, k int) []entry {
	if len(entries) <= k {
		return entries
	}
	for rest, wanted := entries, k; wanted > 0 && wanted < len(rest); {
		above := partition(rest)
		if above >= wanted {
			rest = rest[:above]
		} else {
			rest, wanted = rest[above+1:], wanted-above-1
		}
	}
	return entries[:k]
}

// partition puts the entries that exceed a pivot first, then the pivot, and returns its place.
func partition(entries []entry) int {
	last := len(entries) - 1
	samples := [3]int{last / 4, last / 2, last - last/4}
	a, b, c := entries[samples[0]], entries[samples[1]], entries[samples[2]]
	pivot := max(min(a, b), min(max(a, b), c))
	for _, at := range samples {
		if entries[at] == pivot {
			entries[at], entries[last] = entries[last], pivot
			break
		}
	}
	above := 0
	for i, e := range entries[:last] {
		entries[i], entries[above] = entries[above], e
		_, exceeds := bits.Sub64(uint64(pivot), uint64(e), 0) // no branch, which could not be predicted
		above += int(exceeds)
	}
	entries[last], entries[above] = entries[above], pivot
	return above
}

// ranked returns the k greatest entries, best first.
func ranked(entries []entry, k int) []entry {
	entries = keepBest(entries, k)
	slices.Sort(entries)
	slices.Reverse(entries)
	return entries
}

const (
	// trace is added to every term, so that a sum of 0 means an item not reached.
	trace = 1e-35
	// negligible is more than traces add up to, and less than any sum that counts.
	negligible = 1e-25
)

// tally adds up sparse rows of items.
type tally struct {
	sums    []float32
	reached []int32 // the items whose sum is not 0
}

func newTally(items int) tally {
	return tally{make([]float32, items), make([]int32, 0, items+1)}
}

func (t *tally) add(items []int32, values []float32, scale float32) {
	sums, reached, count := t.sums, t.reached[:cap(t.reached)], len(t.reached)
	values = values[:len(items)]
	for k, item := range items {
		before := sums[item]
		sums[item] = before + (scale*values[k] + trace)
		reached[count] = item
		count += int((uint64(math.Float32bits(before)) - 1) >> 63) // 1 if it was 0, without a branch
	}
	t.reached = reached[:count]
}

// exclude keeps items out of the entries until the next reset.
func (t *tally) exclude(items ...int32) {
	for _, item := range items {
		if t.sums[item] == 0 {
			t.reached = append(t.reached, item)
		}
		t.sums[item] = float32(math.Inf(-1))
	}
}

// appendEntries appends the items reached, from the given one on, each with its sum times its scale.
func (t *tally) appendEntries(entries []entry, from int, scale []float32) []entry {
	for _, item := range t.reached[from:] {
		if sum := t.sums[item]; sum > negligible {
			entries = append(entries, newEntry(item, sum*scale[item]))
		}
	}
	return entries
}

func (t *tally) reset() {
	for _, item := range t.reached {
		t.sums[item] = 0
	}
	t.reached = t.reached[:0]
}
