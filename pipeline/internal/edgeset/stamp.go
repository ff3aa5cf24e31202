package edgeset

import (
	"cmp"

	"github.com/simrank/simrank/schema"
)

// basis says where a stamp's time is from. The values are stored in the history.
type basis uint8

const (
	logged     basis = iota // the event has no time: the log's, or NoTime in a file
	stated                  // the event's own
	distrusted              // the log's or the present, for an event from the future
	dead                    // marks a removed entry
)

// stamp is what is kept of an event, to weigh later arrivals against it. It
// needs no offset: a partition's events arrive in the order of the log.
type stamp struct {
	time      int64
	partition uint32
	basis     basis
	ofRow     bool // a row or a tally refers to the entry
}

// timeless is the stamp of a file's row without a time. Every arrival beats it.
var timeless = stamp{time: schema.NoTime}

func (s stamp) compare(t stamp) int {
	return cmp.Or(cmp.Compare(s.time, t.time), cmp.Compare(s.partition, t.partition), cmp.Compare(s.basis, t.basis))
}

// arrival is the event that is being applied.
type arrival struct {
	stamp
	written int64 // the log's time, or the present for a file
}

const day = 24 * 60 * 60 * 1_000_000

func arrive(e *schema.Event, now int64) arrival {
	written := e.LogTime
	if written <= 0 || written > now+day {
		written = now
	}
	switch {
	case e.Time > written+day, e.Time == schema.NoTime && e.LogTime > now+day:
		return arrival{stamp{time: written, partition: e.Lane, basis: distrusted}, written}
	case e.Time == schema.NoTime:
		return arrival{stamp{time: e.LogTime, partition: e.Lane, basis: logged}, written}
	}
	return arrival{stamp{time: e.Time, partition: e.Lane, basis: stated}, written}
}

// beats reports whether a overrides an event that arrived before it.
func (a arrival) beats(earlier stamp) bool {
	t := a.time
	switch {
	case a.basis == stated && earlier.basis == stated:
	case a.partition == earlier.partition, t == schema.NoTime:
		return true
	case earlier.basis == distrusted:
		t = a.written
	}
	return t > earlier.time || t == earlier.time && a.partition >= earlier.partition
}
