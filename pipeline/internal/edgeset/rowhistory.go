package edgeset

import (
	"cmp"
	"maps"
	"math"
	"slices"
)

// The rows follow the edges in a history of version 2; docs/format.md gives the encoding.

// rows writes what the set knows of the database, after the last edge.
func (w *historyWriter) rows(rs *rows) {
	if rs == nil {
		return
	}
	const usualRow, usualTally = keyBytes + 14, keyBytes + 22
	w.data = slices.Grow(w.data, usualRow*rs.list.n+usualTally*len(rs.tallies))
	w.changeLog(&rs.log)
	w.unsigned(uint64(rs.list.n))
	for r := range rs.all {
		w.data = r.key.appendTo(w.data)
		w.owner(r.table, r.entry, r.at)
		w.unsigned(uint64(r.marks)<<2 | uint64(r.age))
	}
	w.unsigned(uint64(len(rs.tallies)))
	for _, t := range rs.tallies {
		w.data = t.edge.appendTo(w.data)
		w.owner(t.table, t.entry, t.at)
		w.unsigned(uint64(t.kind)<<3 | undoneBit*bit(t.undone) | uint64(t.age))
		w.stamp(t.stamp)
		w.weight(t.weight)
	}
}

const ageBits, undoneBit = 3, 4

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

func (w *historyWriter) changeLog(l *changeLog) {
	w.unsigned(uint64(len(l.tables)))
	for _, t := range l.tables {
		w.unsigned(t.id)
		w.position(t.high)
		w.position(t.truncated)
		w.position(t.read)
		w.signed(t.newest)
		w.signed(t.readTime)
		w.unsigned(t.epoch)
		w.signed(t.epochStart)
		w.unsigned(bit(t.byEnds))
	}
	w.unsigned(uint64(len(l.streams)))
	for _, id := range slices.SortedFunc(maps.Keys(l.streams), func(a, b streamID) int {
		return cmp.Or(cmp.Compare(a.table, b.table), cmp.Compare(a.partition, b.partition))
	}) {
		w.unsigned(uint64(id.table))
		w.unsigned(uint64(id.partition))
		w.position(l.streams[id].changed)
		w.position(l.streams[id].read)
		w.signed(l.streams[id].newest)
	}
	w.unsigned(uint64(len(l.last)))
	for _, partition := range slices.Sorted(maps.Keys(l.last)) {
		last := l.last[partition]
		w.unsigned(uint64(partition))
		w.unsigned(uint64(last.table))
		w.position(last.at)
		w.unsigned(last.removed[0])
		w.unsigned(last.removed[1])
	}
}

func (w *historyWriter) owner(table, entry uint32, at position) {
	w.unsigned(uint64(table))
	if entry == none {
		w.unsigned(0)
	} else {
		w.unsigned(uint64(w.ordinals[entry]))
	}
	w.position(at)
}

func (w *historyWriter) position(p position) {
	w.unsigned(p.epoch)
	for i, word := range p.words {
		w.signed(int64(word - w.lastWords[i]))
	}
	w.lastWords = p.words
}

func (r *historyReader) position() position {
	epoch := r.unsigned()
	for i := range r.lastWords {
		r.lastWords[i] += uint64(r.signed())
	}
	return position{epoch, r.lastWords}
}

// below reads a number that must be less than limit.
func (r *historyReader) below(limit int64) uint32 {
	if n := r.unsigned(); r.require(n < uint64(limit)) {
		return uint32(n)
	}
	return 0
}

// restoreRows needs the entries in the order of the history.
func (s *Set) restoreRows(r *historyReader) {
	rs := s.rows
	r.changeLog(&rs.log)
	n := r.count(keyBytes)
	rs.index = newIndex(n)
	for range n {
		stored := row{key: r.key()}
		stored.table, stored.entry, stored.at = s.readOwner(r)
		state := r.below(int64(allMarks+1) << 2)
		stored.marks, stored.age = marks(state>>2), uint8(state&ageBits)
		if !r.require(!r.damaged && stored.age <= oldAge && rs.find(stored.key) == nil) {
			return
		}
		rs.insert(stored)
	}
	rs.tallies = make([]tally, r.count(keyBytes))
	for i := range rs.tallies {
		t := &rs.tallies[i]
		t.edge = r.key()
		t.table, t.entry, t.at = s.readOwner(r)
		state := r.below(int64(tallyRead+1) << 3)
		t.kind, t.age, t.undone = tallyKind(state>>3), uint8(state&ageBits), state&undoneBit != 0
		t.stamp, t.weight = r.stamp(), r.weight()
		t.stamp.ofRow = true
		r.require(t.age <= oldAge && t.weight >= 0 && t.weight <= math.MaxFloat64)
	}
}

func (r *historyReader) changeLog(l *changeLog) {
	for i := range r.count(1) {
		t := table{id: r.unsigned(), high: r.position(), truncated: r.position(), read: r.position(),
			newest: r.signed(), readTime: r.signed(), epoch: r.unsigned(), epochStart: r.signed(), byEnds: r.below(2) == 1}
		if !r.require(l.number(t.id) == uint32(i)) {
			return
		}
		l.tables[i] = t
	}
	const partitions = math.MaxUint32 + 1
	tables := int64(len(l.tables))
	for range r.count(1) {
		id := streamID{r.below(tables), r.below(partitions)}
		l.streams[id] = &stream{changed: r.position(), read: r.position(), newest: r.signed()}
	}
	for range r.count(1) {
		partition := r.below(partitions)
		l.last[partition] = &lastEvent{table: r.below(tables), at: r.position(), removed: [2]uint64{r.unsigned(), r.unsigned()}}
	}
}

// readOwner also marks the entry as a row's.
func (s *Set) readOwner(r *historyReader) (table, entry uint32, at position) {
	table = r.below(int64(len(s.rows.log.tables)))
	entry = r.below(int64(s.entries.len())+1) - 1 // 0 wraps to none
	if entry != none && r.require(!s.entries.at(entry).ofRow) {
		s.entries.at(entry).ofRow = true
		s.entries.ofRows++
	}
	return table, entry, r.position()
}
