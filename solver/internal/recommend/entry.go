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
