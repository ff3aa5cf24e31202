package edgeset

import (
	"slices"
	"unsafe"

	"github.com/zeebo/xxh3"

	"github.com/simrank/simrank/schema"
)

// row is the latest version of a table's row. Each row that gives an edge has
// an entry of its own, so the edge lives until the last of them is dead.
type row struct {
	key   key
	at    position
	entry uint32 // may be dead, or none
	table uint32
	age   uint8 // prunings since its last event
	marks marks
}

// marks are stored in the history.
type marks uint8

const (
	markRead   marks = 1 << iota // the version is from a snapshot
	markLoose                    // its position may be past changes that are yet to come
	markShared                   // other rows have had this key, and are its siblings
	markSibling
	allMarks = markRead | markLoose | markShared | markSibling
)

// oldAge is the prunings after which a row without an edge is forgotten. They
// are at least half of minHistory apart.
const oldAge = 2

// rows is what the set knows of the database, by the rules in docs/cdc.md.
type rows struct {
	list  paged[row]
	index index
	seed  uint64
	log   changeLog

	tallies   []tally
	unsettled bool // tallies have come since settleKeyless
}

// trackRows prepares the set for an entry for each row.
func (s *Set) trackRows() {
	s.rows = &rows{index: newIndex(0), seed: s.seed, log: newChangeLog()}
	if s.entries.chained {
		return
	}
	s.entries.chained = true
	for range s.entries.len() {
		s.entries.earlier.push(none)
	}
}

// find returns nil for a row that is not known.
func (rs *rows) find(k key) *row {
	at := rs.index.find(mix(k.Lo^rs.seed), func(i uint32) bool { return rs.list.at(i).key == k })
	if at.ref == none {
		return nil
	}
	return rs.list.at(at.ref)
}

func (rs *rows) insert(r row) *row {
	i := uint32(rs.list.n)
	rs.list.push(r)
	rs.index.add(mix(r.key.Lo^rs.seed), i)
	return rs.list.at(i)
}

func (rs *rows) all(yield func(*row) bool) {
	for i := range uint32(rs.list.n) {
		if !yield(rs.list.at(i)) {
			return
		}
	}
}

func rowKey(table uint64, row [2]uint64) key {
	var buffer [keyBytes]byte
	return key(xxh3.Hash128Seed(key{Hi: row[0], Lo: row[1]}.appendTo(buffer[:0]), table))
}

func joinKeys(a, b key) key {
	var both [2 * keyBytes]byte
	return key(xxh3.Hash128(b.appendTo(a.appendTo(both[:0]))))
}

// change is an event of a row, with its place in the database's order.
type change struct {
	*schema.Event
	placement
	arrival arrival
	key     key
}

func (c *change) has(flags schema.ChangeFlags) bool { return c.Change.Has(flags) }
func (c *change) isNew() bool                       { return c.has(schema.ChangeNew) }
func (c *change) isRead() bool                      { return c.has(schema.ChangeRead) }
func (c *change) namesEdge() bool                   { return len(c.Src) > 0 && len(c.Dst) > 0 }

// follows reports whether the change is no older than the row's version.
func (c *change) follows(r *row) bool {
	return !c.at.before(r.at) || r.marks&markLoose != 0 && c.fresh && !c.stream.read.before(r.at)
}

// applyChange applies an event that has a Change.
func (s *Set) applyChange(e *schema.Event, a arrival) {
	apply := s.applyToTable
	if e.Change.Table == 0 {
		apply = s.applyTombstone
	}
	if understood := apply(e, a); !understood {
		s.findings.Bad = append(s.findings.Bad, s.doubts)
	}
	if e.Change.Has(schema.ChangeBlank | schema.ChangeUnnamed) {
		s.doubts++
	}
}

func (s *Set) applyToTable(e *schema.Event, a arrival) (understood bool) {
	if s.rows == nil {
		s.trackRows()
	}
	a.ofRow = true
	c := &change{Event: e, placement: s.rows.log.place(e), arrival: a, key: rowKey(e.Change.Table, e.Change.Row)}
	if c.restarted {
		s.findings.Restarts++
	}
	switch {
	case e.Op == schema.OpClear:
		s.truncate(c)
	case c.at.before(s.rows.log.tables[c.table].truncated):
	case c.has(schema.ChangeKeyless):
		s.countRow(c)
	case e.Op == schema.OpAdd:
		s.putRow(c)
	default:
		return s.removeRow(c)
	}
	return true
}

// applyTombstone matters when compaction has taken the delete that came before it.
func (s *Set) applyTombstone(e *schema.Event, a arrival) (understood bool) {
	var last *lastEvent
	if s.rows != nil {
		last = s.rows.log.last[e.Lane]
	}
	switch {
	case last == nil && e.Op == schema.OpRemove:
		s.removeEdge(e.Src, e.Dst, a)
	case last == nil:
		return !e.Change.Has(schema.ChangeUnnamed) || s.entries.plain() == 0
	case last.removed != e.Change.Row:
		return s.removeRow(&change{
			Event: e, placement: placement{table: last.table, at: last.at}, arrival: a,
			key: rowKey(s.rows.log.tables[last.table].id, e.Change.Row),
		})
	}
	return true
}

func (s *Set) putRow(c *change) {
	r := s.lookUp(c)
	if r != nil && r.marks&markSibling != 0 && c.follows(r) && (c.isNew() || !s.entries.isLive(r.entry)) {
		// A new row always takes the key itself.
		sibling := r
		r = s.rows.find(c.key)
		if c.follows(r) {
			s.entries.kill(sibling.entry)
		}
	}
	switch {
	case r == nil:
		if !c.isNew() {
			s.retirePlain(c)
		}
		r = s.rows.insert(row{key: c.key, entry: none, table: c.table})
	case !c.follows(r):
		return
	case s.gives(r, c):
		s.entries.replace(r.entry, c.arrival.stamp, c.Weight)
		r.update(c)
		return
	}
	s.makeRoom(r, c)
	s.entries.kill(r.entry)
	r.entry = s.pushRowEntry(c)
	r.update(c)
}

func (s *Set) entryKey(i uint32) key {
	src, _ := s.names.get(s.entries.at(i).src)
	dst, _ := s.names.get(s.entries.at(i).dst)
	return s.namedKey(src, dst)
}

func (r *row) update(c *change) {
	r.at, r.age, r.marks = c.at, 0, r.marks&(markShared|markSibling)
	if c.isRead() {
		r.marks |= markRead
	}
	if c.loose {
		r.marks |= markLoose
	}
}

// removeRow reports false for a delete in doubt that proves bad.
func (s *Set) removeRow(c *change) (understood bool) {
	r := s.lookUp(c)
	if r == nil {
		return s.removeUnknown(c)
	}
	if !c.follows(r) {
		return true
	}
	if c.Op == schema.OpRemoveRow && !c.namesEdge() {
		s.makeRoom(r, c) // for a row that gives no edge
	}
	otherEdge := s.entries.isLive(r.entry) && !s.gives(r, c)
	understood = !otherEdge || !c.has(schema.ChangeBlank)
	// A key that is or may be shared does not condemn a row with other ends.
	spared := r.marks&markShared != 0 || c.Op == schema.OpRemoveRow && c.namesEdge() && understood
	if !otherEdge || !spared {
		s.entries.kill(r.entry)
		r.update(c)
	}
	return understood
}

// removeUnknown is removeRow for a row that gave no edge, is yet to arrive, or was stored before rows were.
func (s *Set) removeUnknown(c *change) (understood bool) {
	if c.has(schema.ChangeUnnamed) && s.entries.plain() > 0 || c.has(schema.ChangeBlank) && c.Op == schema.OpRemove {
		return false
	}
	if c.Op == schema.OpRemove {
		s.retirePlain(c)
	}
	if c.has(schema.ChangeBlankKey) {
		s.removeByEnds(c)
	} else {
		s.rows.insert(row{key: c.key, entry: none, table: c.table}).update(c)
	}
	return true
}

// truncate removes the rows of one table that are no newer than the change.
func (s *Set) truncate(c *change) {
	t := &s.rows.log.tables[c.table]
	if c.placed && !t.truncated.before(c.at) {
		return
	}
	t.truncated = c.at
	for r := range s.rows.all {
		if r.table == c.table && !c.at.before(r.at) {
			s.entries.kill(r.entry)
		}
	}
	s.rows.unshare()
	s.truncateKeyless(c)
	if s.entries.plain() > 0 {
		s.entries.killInPages(func(pageSummary) bool { return false }, func(added stamp) bool {
			return !added.ofRow && sameTopic(added.partition, c.Lane) && (c.placed || s.undoes(c.arrival, added))
		})
	}
}

// sameTopic relies on a topic's partitions having consecutive numbers, which start at a hash of its name.
func sameTopic(a, b uint32) bool {
	const mostPartitions = 1 << 13
	return max(a, b)-min(a, b) < mostPartitions
}

// gives reports whether the row is live with the change's ends.
func (s *Set) gives(r *row, c *change) bool {
	if !s.entries.isLive(r.entry) {
		return false
	}
	src, dst := s.orient(s.names.find(c.Src, schema.SideSrc).ref, s.names.find(c.Dst, s.dstSide()).ref)
	e := s.entries.at(r.entry)
	return e.src == src && e.dst == dst
}

// pushRowEntry returns none when an erasure of either end beats the change.
func (s *Set) pushRowEntry(c *change) uint32 {
	if len(s.removals.list) > 0 && s.blockedBy(c.arrival, nodeKey(c.Src, schema.SideSrc), nodeKey(c.Dst, s.dstSide())) {
		return none
	}
	src, dst := s.orient(s.names.intern(c.Src, schema.SideSrc), s.names.intern(c.Dst, s.dstSide()))
	return s.pushEntry(s.findEdge(src, dst), entry{src, dst, c.arrival.stamp}, c.Weight)
}

// retirePlain kills one entry of the change's edge that belongs to no row. A
// state that was stored without rows has one in place of each row not seen since.
func (s *Set) retirePlain(c *change) bool {
	if s.entries.plain() == 0 {
		return false
	}
	// A delete without a key may be of a counted row, and so leaves other topics' entries alone.
	anyTopic := c.Op == schema.OpAdd || !c.has(schema.ChangeKeyless)
	best := uint32(none)
	for i := s.entries.plainInEdge(s.lastEntry(c.Src, c.Dst)); i != none; i = s.entries.plainInEdge(*s.entries.earlier.at(i)) {
		from := s.entries.at(i).partition
		if sameTopic(from, c.Lane) {
			best = i
			break
		}
		if anyTopic || from == 0 {
			best = i
		}
	}
	s.entries.kill(best)
	return best != none
}

// pruneRows forgets the old rows that give no edge.
func (s *Set) pruneRows() {
	s.pruneKeyless()
	rs := s.rows
	old := rs.list
	rs.list, rs.index = paged[row]{}, newIndex(min(old.n, s.entries.live()+s.minHistory))
	for i := range uint32(old.n) {
		if i%pageSize == 0 {
			old.releaseBefore(i)
		}
		if r := *old.at(i); r.age < oldAge || r.marks&markShared != 0 || s.entries.isLive(r.entry) {
			r.age = min(r.age+1, oldAge)
			rs.insert(r)
		}
	}
	rs.unshare()
}

// renumber gives the rows the numbers that their entries will have once the dead ones are gone.
func (rs *rows) renumber(entries int, live []uint32) {
	numbers := slices.Repeat([]uint32{none}, entries)
	for next, i := range live {
		numbers[i] = uint32(next)
	}
	rs.eachEntry(func(entry *uint32, _ *position) { *entry = numbers[*entry] })
}

// eachEntry visits the rows and the tallies that refer to an entry.
func (rs *rows) eachEntry(visit func(entry *uint32, at *position)) {
	for r := range rs.all {
		if r.entry != none {
			visit(&r.entry, &r.at)
		}
	}
	for i := range rs.tallies {
		if t := &rs.tallies[i]; t.entry != none {
			visit(&t.entry, &t.at)
		}
	}
}

// weigher returns what gives an edge's weight from its entries, in the order of
// sortRepeats. Unless they add up, it is the weight of the row that changed last.
func (s *Set) weigher() func(repeats []uint32) float64 {
	if s.rows == nil || s.rules.Sum || !s.rules.Weighted {
		return s.totalWeight
	}
	changed := make([]*position, s.entries.len())
	s.rows.eachEntry(func(entry *uint32, at *position) { changed[*entry] = at })
	return func(repeats []uint32) float64 {
		best := repeats[0]
		for _, i := range repeats[1:] {
			switch a, b := changed[best], changed[i]; {
			case b == nil:
			case a == nil, a.before(*b), *a == *b && s.entries.weight(i) > s.entries.weight(best):
				best = i
			}
		}
		return s.entries.weight(best)
	}
}

func (rs *rows) bytes() int64 {
	if rs == nil {
		return 0
	}
	return rs.list.bytes() + rs.index.bytes() + int64(cap(rs.tallies))*int64(unsafe.Sizeof(tally{}))
}

// Findings is what the rows of the last batch showed.
type Findings struct {
	Bad      []int // the positions in the batch's Doubts of those that proved bad
	Restarts int   // times that a table's positions started again
}

// Findings is valid until the next Apply.
func (s *Set) Findings() Findings { return s.findings }
