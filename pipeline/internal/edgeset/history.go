package edgeset

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// The versions of the encoding that docs/format.md describes. A set without rows
// is written as the first, which every release reads.
const historyVersion, historyWithRows = 1, 2

// origin packs a stamp's partition and basis.
func (s stamp) origin() uint64 { return uint64(s.partition)<<2 | uint64(s.basis) }

// historyWriter encodes each stamp as its difference from the one before.
type historyWriter struct {
	data      []byte
	last      stamp
	lastWords [3]uint64 // of a position
	ordinals  []uint32  // with rows: each entry's place in the history, from 1; 0 if it is dead
	written   uint32    // entries
}

// usualStamp is the bytes that are set aside for one.
const usualStamp = 4

// startHistory writes all that comes before the edges.
func (s *Set) startHistory() *historyWriter {
	w := &historyWriter{data: make([]byte, 0, (keyBytes+usualStamp)*len(s.removals.list))}
	if s.rows == nil {
		w.unsigned(historyVersion)
	} else {
		w.unsigned(historyWithRows)
		w.ordinals = make([]uint32, s.entries.len())
	}
	w.signed(s.untilPrune)
	w.signed(s.clock.time)
	w.unsigned(uint64(len(s.clock.ahead)))
	for _, t := range s.clock.ahead {
		w.signed(t)
	}
	w.stamp(s.cleared)
	w.unsigned(uint64(len(s.removals.list)))
	for _, stone := range s.removals.list {
		w.data = stone.key.appendTo(w.data)
		w.stamp(stone.stamp)
	}
	return w
}

// repeats writes an edge that may have several entries.
func (w *historyWriter) repeats(es *entries, repeats []uint32) {
	w.unsigned(uint64(len(repeats)))
	for _, i := range repeats {
		w.stamp(es.at(i).stamp)
		if es.weighted {
			w.weight(es.weight(i))
		}
		if w.ordinals != nil {
			w.written++
			w.ordinals[i] = w.written
		}
	}
}

// weight reverses the bytes, so that the zeros that end a round number cost nothing.
func (w *historyWriter) weight(v float64) { w.unsigned(bits.ReverseBytes64(math.Float64bits(v))) }

func (w *historyWriter) unsigned(v uint64) { w.data = binary.AppendUvarint(w.data, v) }
func (w *historyWriter) signed(v int64)    { w.data = binary.AppendVarint(w.data, v) }

func (w *historyWriter) stamp(s stamp) {
	w.signed(s.time - w.last.time)
	w.unsigned(s.origin() ^ w.last.origin())
	w.last = s
}

// historyReader returns zeros once it has found damage.
type historyReader struct {
	data      []byte
	last      stamp
	lastWords [3]uint64
	damaged   bool
}

func (r *historyReader) require(ok bool) bool {
	if !ok {
		r.data, r.damaged = nil, true
	}
	return ok
}

func (r *historyReader) unsigned() uint64 {
	v, n := binary.Uvarint(r.data)
	if r.require(n > 0) {
		r.data = r.data[n:]
	}
	return v
}

func (r *historyReader) signed() int64 {
	zigzag := r.unsigned()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

// count reads the length of a list whose items take at least size bytes.
func (r *historyReader) count(size int) int {
	if n := r.unsigned(); r.require(n <= uint64(len(r.data)/size)) {
		return int(n)
	}
	return 0
}

func (r *historyReader) stamp() stamp {
	if len(r.data) >= 2 && r.data[0]|r.data[1] == 0 { // as all are in a file without times
		r.data = r.data[2:]
		return r.last
	}
	t := r.last.time + r.signed()
	origin := r.last.origin() ^ r.unsigned()
	s := stamp{time: t, partition: uint32(origin >> 2), basis: basis(origin & 3)}
	if r.require(s.origin() == origin && s.basis != dead) {
		r.last = s
	}
	return r.last
}

func (r *historyReader) key() (k key) {
	if r.require(len(r.data) >= keyBytes) {
		k = key{Hi: binary.BigEndian.Uint64(r.data), Lo: binary.BigEndian.Uint64(r.data[8:])}
		r.data = r.data[keyBytes:]
	}
	return k
}

func (r *historyReader) weight() float64 {
	return math.Float64frombits(bits.ReverseBytes64(r.unsigned()))
}
