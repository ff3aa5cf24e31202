package topk

import (
	"math"
	"slices"
)

// Selector finds the best of thousands of entries. Unlike a Heap it needs them all
// at once, and in return takes no branch that depends on a score.
type Selector struct {
	keys, best []uint64
	sorter
	sorted []Entry
}

// Drain replaces the entries by the positive values at some nodes, if their bit in wanted
// is set. It sets the values to zero, so a node may be named twice.
func (s *Selector) Drain(values []float32, nodes []int32, wanted []uint64) {
	keys, count := slices.Grow(s.keys[:0], len(nodes))[:len(nodes)], 0
	for _, v := range nodes {
		e := Entry{v, values[v]}
		keys[count], values[v] = e.key(), 0
		positive := uint64(-int64(int32(math.Float32bits(e.Score)))) >> 63
		count += int(positive & (wanted[uint32(v)/64] >> (uint32(v) % 64)))
	}
	s.keys = keys[:count]
}

// Restore adds the entries to values, and their nodes to nodes.
func (s *Selector) Restore(values []float32, nodes []int32) []int32 {
	for _, key := range s.keys {
		e := entryOf(key)
		values[e.Node], nodes = values[e.Node]+e.Score, append(nodes, e.Node)
	}
	return nodes
}

// Keep drops the entries of the nodes that fail a test.
func (s *Selector) Keep(test func(node int32) bool) {
	s.keys = slices.DeleteFunc(s.keys, func(key uint64) bool { return !test(entryOf(key).Node) })
}

// Best returns at most size entries, best first. They are valid until the next call.
func (s *Selector) Best(size int) []Entry {
	// Counting every key would take longer than sorting the few that a guess from some lets through.
	const stride = 4
	s.keepFrom(s.bucketOf(size/stride+size/(2*stride)+2, stride))
	if len(s.best) < min(size, len(s.keys)) {
		s.keepFrom(s.bucketOf(size, 1))
	}
	s.sort(s.best)
	s.sorted = appendFalling(s.sorted[:0], s.best[max(0, len(s.best)-size):])
	return s.sorted
}

// bucketShift leaves of a key its score's exponent and three more bits.
const bucketShift = 52

// bucketOf is the bucket of the key with some rank, from the best, among every stride-th key. It is 0 if they are too few.
func (s *Selector) bucketOf(rank, stride int) (bucket uint64) {
	if len(s.keys) <= rank*stride {
		return 0
	}
	var counts [1 << (63 - bucketShift)]int32
	for i := 0; i < len(s.keys); i += stride {
		counts[s.keys[i]>>bucketShift%uint64(len(counts))]++
		bucket = max(bucket, s.keys[i]>>bucketShift)
	}
	for left := rank - int(counts[bucket]); left > 0; left -= int(counts[bucket]) {
		bucket--
	}
	return bucket
}

// keepFrom sets best to the keys in a bucket and above it.
func (s *Selector) keepFrom(bucket uint64) {
	best, count := slices.Grow(s.best[:0], len(s.keys))[:len(s.keys)], 0
	for _, key := range s.keys {
		best[count] = key
		count += int((bucket - 1 - key>>bucketShift) >> 63)
	}
	s.best = best[:count]
}

func appendFalling(entries []Entry, rising []uint64) []Entry {
	for _, key := range slices.Backward(rising) {
		entries = append(entries, entryOf(key))
	}
	return entries
}

// Sort orders entries from best to worst, in place of those that s has.
func (s *Selector) Sort(entries []Entry) {
	s.keys = s.keys[:0]
	for _, e := range entries {
		s.keys = append(s.keys, e.key())
	}
	s.sort(s.keys)
	appendFalling(entries[:0], s.keys)
}

// sorter sorts keys. A sort by comparison would mispredict every other branch.
type sorter struct{ spare []uint64 }

func (s *sorter) sort(keys []uint64) {
	const (
		fewKeys = 40 // for which counting does not pay
		// Two digits tell apart the scores that differ by more than 1/256.
		digit, lowest = 8, 47
	)
	if len(keys) <= fewKeys {
		slices.Sort(keys)
		return
	}
	s.spare = slices.Grow(s.spare[:0], len(keys))[:len(keys)]
	from, to := keys, s.spare
	for _, shift := range [...]uint{lowest, lowest + digit} {
		var next [1<<digit + 1]int32
		for _, key := range from {
			next[int(uint8(key>>shift))+1]++
		}
		for i := range 1 << digit {
			next[i+1] += next[i]
		}
		for _, key := range from {
			at := &next[uint8(key>>shift)]
			to[*at] = key
			*at++
		}
		from, to = to, from
	}
	for lo, hi := 0, 1; lo < len(keys); lo, hi = hi, hi+1 {
		for hi < len(keys) && keys[hi]>>lowest == keys[lo]>>lowest {
			hi++
		}
		if hi-lo > 1 {
			slices.Sort(keys[lo:hi])
		}
	}
}
