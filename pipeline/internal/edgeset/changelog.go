package edgeset

import (
	"cmp"
	"slices"

	"github.com/simrank/simrank/schema"
)

// position is a place in a table's changes. A new epoch begins when the
// database's log starts again, as after a restore or a failover.
type position struct {
	epoch uint64
	words [3]uint64
}

func (p position) compare(q position) int {
	return cmp.Or(cmp.Compare(p.epoch, q.epoch), slices.Compare(p.words[:], q.words[:]))
}

func (p position) before(q position) bool { return p.compare(q) < 0 }

func (p *position) raiseTo(q position) {
	if p.before(q) {
		*p = q
	}
}

// table is how far one table's changes have come.
type table struct {
	id                    uint64
	high, truncated, read position // the greatest of any event, of a truncate and of a snapshot
	newest, readTime      int64    // the greatest commit time, and the time of that snapshot
	epoch                 uint64
	epochStart            int64 // earlier commits belong to the epoch before
	byEnds                bool  // some deletes came without their key
}

// stream is one table's events in one partition. Their positions rise, unless
// the connector sends some again or the database's log starts again.
type stream struct {
	changed, read position // the greatest of a change, and of a snapshot
	newest        int64
}

type streamID struct{ table, partition uint32 }

// lastEvent is what a tombstone takes from the event before it in its partition.
type lastEvent struct {
	table   uint32
	at      position
	removed [2]uint64 // its row, unless it was an add
}

// changeLog gives each change its place in the database's order.
type changeLog struct {
	tables  []table
	numbers map[uint64]uint32 // of the tables, by id
	streams map[streamID]*stream
	last    map[uint32]*lastEvent // by partition
}

func newChangeLog() changeLog {
	return changeLog{numbers: map[uint64]uint32{}, streams: map[streamID]*stream{}, last: map[uint32]*lastEvent{}}
}

// placement is a change's place.
type placement struct {
	table     uint32
	stream    *stream
	at        position
	placed    bool // the event had a position; if not, it follows all of its table so far
	loose     bool // changes that are yet to come may have a lower position
	fresh     bool // it is past its stream's other changes, and so not sent again
	restarted bool // it began an epoch
}

func (l *changeLog) place(e *schema.Event) placement {
	c := e.Change
	p := placement{table: l.number(c.Table), placed: c.Position != [3]uint64{}}
	p.stream = entryOf(l.streams, streamID{p.table, e.Lane})
	t := &l.tables[p.table]
	if p.placed {
		t.advance(&p, c)
	} else {
		p.at, p.loose = t.high, true
		p.stream.read.raiseTo(p.at)
	}
	last := entryOf(l.last, e.Lane)
	*last = lastEvent{table: p.table, at: p.at}
	if e.Op != schema.OpAdd {
		last.removed = c.Row
	}
	return p
}

func (l *changeLog) number(id uint64) uint32 {
	n, known := l.numbers[id]
	if !known {
		n = uint32(len(l.tables))
		l.numbers[id], l.tables = n, append(l.tables, table{id: id})
	}
	return n
}

func entryOf[K comparable, V any](m map[K]*V, k K) *V {
	v := m[k]
	if v == nil {
		v = new(V)
		m[k] = v
	}
	return v
}

// restartGap, in microseconds, is how much later than all before it a change
// with a lower position must be, to begin an epoch. An event that is sent again
// keeps its time; the gap is for clocks that are set back.
const restartGap = 5_000_000

// advance places a change that has a position.
func (t *table) advance(p *placement, c *schema.Change) {
	s, isRead, inexact := p.stream, c.Has(schema.ChangeRead), c.Has(schema.ChangeInexact)
	p.at = position{t.epoch, c.Position}
	if t.epoch > 0 && c.Committed != 0 && c.Committed < t.epochStart {
		p.at.epoch--
	}
	wellAfter := func(newest int64) bool { return newest != 0 && c.Committed > newest+restartGap }
	behindStream := p.at.before(s.changed)
	// MySQL dates a truncate before it waits for its lock, so only PostgreSQL's tells.
	behindTable := p.at.before(s.read) && (isRead || !inexact) || inexact && p.at.before(t.truncated)
	if p.at.epoch == t.epoch && (behindStream && wellAfter(s.newest) || behindTable && wellAfter(t.newest)) {
		t.epoch, t.epochStart = t.epoch+1, min(t.newest+1, c.Committed)
		p.at.epoch, p.restarted, behindStream, behindTable = t.epoch, true, false, false
	}
	if !behindStream {
		s.newest = max(s.newest, c.Committed)
	}
	if !behindStream && !behindTable {
		t.newest = max(t.newest, c.Committed)
	}
	t.high.raiseTo(p.at)
	if !isRead {
		p.fresh = !p.at.before(s.changed)
		s.changed.raiseTo(p.at)
		return
	}
	p.loose = inexact
	s.read.raiseTo(p.at)
	if t.read.before(p.at) {
		t.read, t.readTime = p.at, c.Committed
	}
}
