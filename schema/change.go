package schema

import "encoding/binary"

// Change ties an event to a row of a database table. Such events are ordered by
// Position, and an edge lives while any row gives it. Table and Row are stored,
// so a source must make them in the same way for good.
type Change struct {
	// Table is a hash of the table's name. It is 0 for a tombstone, which belongs
	// to the table and the position of the event before it in its partition.
	Table uint64
	// Row is a hash of the row's key. With ChangeKeyless it is a hash of the event.
	Row [2]uint64
	// Position is the place in the database's log, compared word by word. It is
	// zero when unknown, and the order of arrival then counts.
	Position  [3]uint64
	Committed int64 // the database's time of the change in microseconds, or 0
	Sent      int64 // the connector's time in nanoseconds, or 0; only with ChangeKeyless
	Flags     ChangeFlags
}

// ChangeFlags qualifies a Change.
type ChangeFlags uint8

// The flags.
const (
	// ChangeNew marks a row that gave no edge until now.
	ChangeNew ChangeFlags = 1 << iota
	// ChangeRead marks a row of a snapshot.
	ChangeRead
	// ChangeInexact marks a log in which a change that commits after a snapshot
	// may have a position before it.
	ChangeInexact
	// ChangeKeyless marks a table without a key, whose rows are only counted.
	ChangeKeyless
	// ChangeBlank marks a delete whose ends may be placeholders. It is a bad event
	// if its row gives another edge, or, as an OpRemove, if its row is unknown.
	ChangeBlank
	// ChangeUnnamed marks a delete that only its key explains. It is a bad event
	// if its row is unknown while the graph has edges that belong to no row.
	ChangeUnnamed
	// ChangeBlankKey marks a removal whose key may be a placeholder. If its row is
	// unknown, it removes the table's older rows with its ends.
	ChangeBlankKey
)

// Has reports whether the change has any of the flags.
func (c *Change) Has(flags ChangeFlags) bool { return c.Flags&flags != 0 }

// Doubt is what becomes of an event with ChangeBlank or ChangeUnnamed, if it proves bad.
type Doubt struct {
	Failure  error    // stops the run; nil when bad events are skipped
	Rejected Rejected // is set aside otherwise
}

// changeBytes is the size of a value of the change column.
const changeBytes = 8*8 + 1

func (c *Change) appendTo(b []byte) []byte {
	for _, word := range [...]uint64{
		c.Table, c.Row[0], c.Row[1], c.Position[0], c.Position[1], c.Position[2], uint64(c.Committed), uint64(c.Sent),
	} {
		b = binary.LittleEndian.AppendUint64(b, word)
	}
	return append(b, byte(c.Flags))
}

func parseChange(b []byte) Change {
	word := func(i int) uint64 { return binary.LittleEndian.Uint64(b[8*i:]) }
	return Change{
		Table: word(0), Row: [2]uint64{word(1), word(2)}, Position: [3]uint64{word(3), word(4), word(5)},
		Committed: int64(word(6)), Sent: int64(word(7)), Flags: ChangeFlags(b[changeBytes-1]),
	}
}
