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
// needs no offset: a lane's events arrive in the order of the log.
type stamp struct {
	time  int64
	lane  uint32
	basis basis
}

// timeless is the stamp of a file's row without a time. Every arrival beats it.
var timeless = stamp{time: schema.NoTime}

func (s stamp) compare(t stamp) int {
	return cmp.Or(cmp.Compare(s.time, t.time), cmp.Compare(s.lane, t.lane), cmp.Compare(s.basis, t.basis))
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
		return arrival{stamp{written, e.Lane, distrusted}, written}
	case e.Time == schema.NoTime:
		return arrival{stamp{e.LogTime, e.Lane, logged}, written}
	}
	return arrival{stamp{e.Time, e.Lane, stated}, written}
}

// beats reports whether a overrides an event that arrived before it.
func (a arrival) beats(earlier stamp) bool {
	t := a.time
	switch {
	case a.basis == stated && earlier.basis == stated:
	case a.lane == earlier.lane, t == schema.NoTime:
		return true
	case earlier.basis == distrusted:
		t = a.written
	}
	return t > earlier.time || t == earlier.time && a.lane >= earlier.lane
}
