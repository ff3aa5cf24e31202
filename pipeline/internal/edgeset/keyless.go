package edgeset

import (
	"cmp"
	"slices"

	"github.com/simrank/simrank/schema"
)

// tally is an insert or a delete in a table without a key. Such events come in
// any partition, so a delete may arrive before its insert. They are paired in
// the database's order when the result is needed.
type tally struct {
	edge   key
	at     position
	stamp  stamp
	weight float64
	entry  uint32 // of an insert; may be dead, or none
	table  uint32
	kind   tallyKind
	age    uint8
	undone bool // a delete or a later snapshot killed its entry
}

// tallyKind is stored in the history. An update's delete sorts before its insert.
type tallyKind uint8

const (
	tallyDelete tallyKind = iota
	tallyInsert
	tallyRead
)

func (s *Set) countRow(c *change) {
	t := tally{edge: s.namedKey(c.Src, c.Dst), at: c.at, stamp: c.arrival.stamp, weight: c.Weight, entry: none, table: c.table}
	switch {
	case c.isRead():
		s.retirePlain(c)
		t.kind, t.entry = tallyRead, s.pushRowEntry(c)
	case s.sentBefore(c):
		return
	case c.Op == schema.OpAdd:
		t.kind, t.entry = tallyInsert, s.pushRowEntry(c)
	case s.retirePlain(c):
		return
	}
	// A transaction that was open during the snapshot is not in it.
	if from := &s.rows.log.tables[c.table]; t.kind != tallyRead && c.has(schema.ChangeInexact) && t.at.before(from.read) && c.Change.Committed > from.readTime {
		t.at.epoch, t.at.words[0] = from.read.epoch, from.read.words[0]
	}
	s.rows.tallies, s.rows.unsettled = append(s.rows.tallies, t), true
}

// twinGap, in nanoseconds, tells identical rows of one bulk insert, which share a
// position and are sent together, from a row that a restarted connector sends again.
const twinGap = 1_000_000_000

// sentBefore remembers the event as a row without an edge, whose position is the time it was sent.
func (s *Set) sentBefore(c *change) bool {
	sent, k := c.Change.Sent, joinKeys(c.key, key{Hi: uint64(c.Op)})
	if first := s.rows.find(k); first != nil {
		gap := sent - int64(first.at.words[0])
		if gap == 0 || max(gap, -gap) > twinGap {
			return true
		}
		k = joinKeys(k, key{Lo: uint64(sent)})
		if s.rows.find(k) != nil {
			return true
		}
	}
	s.rows.insert(row{key: k, at: position{words: [3]uint64{uint64(sent)}}, entry: none, table: c.table})
	return false
}

func (s *Set) truncateKeyless(c *change) {
	// Pairs that the truncate parts must be made again.
	s.rows.unsettled = true
	s.rows.tallies = slices.DeleteFunc(s.rows.tallies, func(t tally) bool {
		gone := t.table == c.table && !c.at.before(t.at)
		if gone {
			s.entries.kill(t.entry)
		}
		return gone
	})
}

// removeByEnds remembers a delete that lacks its key, as a row without an edge.
func (s *Set) removeByEnds(c *change) {
	s.rows.log.tables[c.table].byEnds = true
	k := joinKeys(key{Hi: s.rows.log.tables[c.table].id}, s.namedKey(c.Src, c.Dst))
	r := s.rows.find(k)
	if r == nil {
		r = s.rows.insert(row{key: k, entry: none, table: c.table})
	}
	r.at.raiseTo(c.at)
	r.age = 0
}

// settleKeyless carries out the deletes that came without a key.
func (s *Set) settleKeyless() {
	if s.rows == nil {
		return
	}
	if s.rows.unsettled {
		s.pairTallies(func([]tally, []int) {})
	}
	if !slices.ContainsFunc(s.rows.log.tables, func(t table) bool { return t.byEnds }) {
		return
	}
	for r := range s.rows.all {
		t := &s.rows.log.tables[r.table]
		if !t.byEnds || !s.entries.isLive(r.entry) {
			continue
		}
		if removal := s.rows.find(joinKeys(key{Hi: t.id}, s.entryKey(r.entry))); removal != nil && r.at.before(removal.at) {
			s.entries.kill(r.entry)
		}
	}
}

// pruneKeyless forgets old deletes with their inserts, and other old inserts that are dead.
func (s *Set) pruneKeyless() {
	const forgotten = oldAge + 1
	s.pairTallies(func(group []tally, partner []int) {
		for i := range group {
			t := &group[i]
			switch decider := cmp.Or(tallyAt(group, partner[i]), t); {
			case t.kind == tallyDelete && t.age >= oldAge, t.kind != tallyDelete && decider.age >= oldAge && !s.entries.isLive(t.entry):
				t.age = forgotten
			default:
				t.age = min(t.age+1, oldAge)
			}
		}
	})
	s.rows.tallies = slices.Clone(slices.DeleteFunc(s.rows.tallies, func(t tally) bool { return t.age == forgotten }))
}

func tallyAt(group []tally, i int) *tally {
	if i == unpaired {
		return nil
	}
	return &group[i]
}

const unpaired = -1

// pairTallies settles each edge of each table. It passes on its tallies, and for
// each insert the later tally that undoes it.
func (s *Set) pairTallies(settled func(group []tally, partner []int)) {
	all := s.rows.tallies
	slices.SortFunc(all, func(a, b tally) int {
		if a.edge != b.edge {
			return a.edge.compare(b.edge)
		}
		return cmp.Or(cmp.Compare(a.table, b.table), a.at.compare(b.at), cmp.Compare(a.kind, b.kind),
			a.stamp.compare(b.stamp), cmp.Compare(a.weight, b.weight))
	})
	var partner []int
	for len(all) > 0 {
		n := 1
		for n < len(all) && all[n].edge == all[0].edge && all[n].table == all[0].table {
			n++
		}
		partner = s.pair(all[:n], partner[:0])
		s.enact(all[:n], partner)
		settled(all[:n], partner)
		all = all[n:]
	}
	s.rows.unsettled = false
}

// likeness is what a delete may have in common with an insert of its edge.
type likeness struct {
	weight float64
	time   int64
}

// likenesses lists the closest first.
func (t *tally) likenesses() [3]likeness {
	const anyWeight = -1
	return [...]likeness{{t.weight, t.stamp.time}, {t.weight, schema.NoTime}, {anyWeight, schema.NoTime}}
}

// pair plays one edge's tallies in order. A delete takes the oldest of the
// inserts that are most like it, and a snapshot replaces all before it.
func (s *Set) pair(group []tally, partner []int) []int {
	var waiting map[likeness][]int
	if slices.ContainsFunc(group, func(t tally) bool { return t.kind == tallyDelete }) {
		waiting = map[likeness][]int{}
	}
	replaced := 0
	for i := range group {
		partner = append(partner, unpaired)
		t := &group[i]
		for ; t.kind == tallyRead && group[replaced].at != t.at; replaced++ {
			if partner[replaced] == unpaired {
				partner[replaced] = i
			}
		}
		if waiting == nil {
			continue
		}
		for rank, like := range t.likenesses() {
			queue := waiting[like]
			if t.kind != tallyDelete {
				waiting[like] = append(queue, i)
				continue
			}
			for len(queue) > 0 && partner[queue[0]] != unpaired {
				queue = queue[1:]
			}
			waiting[like] = queue
			if len(queue) > 0 {
				partner[queue[0]] = i
				break
			}
			if rank == 0 && t.stamp.basis == stated && s.clock.expired(t.stamp.time) {
				break // its insert has expired and is forgotten
			}
		}
	}
	return partner
}

// enact kills the inserts that have a partner. One that lost its partner to a late arrival returns.
func (s *Set) enact(group []tally, partner []int) {
	alive := slices.IndexFunc(group, func(t tally) bool { return s.entries.isLive(t.entry) })
	if alive < 0 {
		return
	}
	e := *s.entries.at(group[alive].entry)
	for i := range group {
		switch t := &group[i]; {
		case partner[i] != unpaired && s.entries.isLive(t.entry):
			s.entries.kill(t.entry)
			t.undone = true
		case partner[i] == unpaired && t.undone:
			t.entry, t.undone = s.pushEntry(s.findEdge(e.src, e.dst), entry{e.src, e.dst, t.stamp}, t.weight), false
		}
	}
}
