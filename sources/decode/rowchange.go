package decode

import (
	"encoding/binary"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

// identify fills in r.change, and reports whether the event can be tied to a
// row. That takes a key, or a position that tells it from its own redelivery.
func (r *changeReader) identify(m *Message, c change) bool {
	id := &r.change
	*id = schema.Change{Table: c.origin.table(m.Topic), Row: r.key.hash(m.Key)}
	r.topic.note(id.Table)
	if c.op == "r" {
		id.Flags |= schema.ChangeRead
	}
	if id.Row == [2]uint64{} {
		id.Flags |= schema.ChangeKeyless
	}
	c.origin.place(id)
	if !id.Has(schema.ChangeKeyless) || c.op == "t" {
		return true
	}
	event := id.Position
	if id.Has(schema.ChangeInexact) {
		event[0] = 0 // a restarted connector may not know the commit before
	}
	var text [3 * 8]byte
	for i, word := range event {
		binary.BigEndian.PutUint64(text[8*i:], word)
	}
	seed := xxh3.Hash(text[:])
	before, after := hashObject(c.before, seed), hashObject(c.after, seed+1)
	id.Row = [2]uint64{before[0] + after[0], before[1] + after[1]}
	return id.Position != [3]uint64{}
}

// applyToRow is apply for an event that identify accepts.
func (r *changeReader) applyToRow(m *Message, c change) error {
	keyless := r.change.Has(schema.ChangeKeyless)
	// Flattened rows do not say which are new, and a key of one end may not be unique.
	if c.op == "c" && !c.origin.isMongoDB() || c.op == "" && r.key.isOneEnd() {
		r.change.Flags |= schema.ChangeNew
	}
	switch {
	case c.op == "c", c.op == "r":
		return r.insertRow(c)
	case keyless && (c.op == "u" || c.op == "d"):
		return r.changeKeyless(c)
	case r.rows && (c.op == "u" || c.op == ""):
		return r.updateRow(m, c)
	case r.rows && c.op == "d":
		return r.deleteRow(c)
	}
	return r.apply(m, c)
}

func (r *changeReader) insertRow(c change) error {
	row, err := r.insert(c)
	if err != nil || !r.rows || len(r.events) > 0 || r.change.Has(schema.ChangeKeyless) || r.excluded(c, row) {
		return err
	}
	// The row gives no edge. Its delete will be in doubt, unless it is known for what it is.
	if isPlaceholder(row[value.Src]) || isPlaceholder(row[value.Dst]) || r.hasBlankKey() {
		r.addRowRemoval()
	}
	return nil
}

// hasBlankKey is true of every delete under REPLICA IDENTITY USING INDEX.
func (r *changeReader) hasBlankKey() bool {
	return r.change.Has(schema.ChangeInexact) && r.key.isBlank()
}

// addRowRemoval removes whichever edge the row gives.
func (r *changeReader) addRowRemoval() {
	r.events = append(r.events, schema.Event{Op: schema.OpRemoveRow, Weight: 1, Time: schema.NoTime, LogTime: schema.NoTime})
}

// mayHaveGiven reports whether the old row, whose ends are known, may have had
// an edge. Where the log has only some columns, the others hold their defaults.
func (r *changeReader) mayHaveGiven(old []value.Cell) bool {
	return r.key.namesEnds() || r.keptBefore(old)
}

func (r *changeReader) updateRow(m *Message, c change) error {
	old, lacks, err := r.oldRow(c)
	if err != nil || r.excluded(c, old) {
		return err
	}
	op := schema.OpRemoveRow
	if r.mayHaveGiven(old) {
		op = schema.OpRemove
	}
	// An old row that cannot be read is replaced by its key.
	known := lacks < 0 && r.add(old, op) == nil
	if c.op == "u" && c.before == nil && lacks >= 0 && !c.origin.isMongoDB() {
		r.notices.warn(partialRows, m.Topic)
	}
	removals := len(r.events)
	row, err := r.insert(c)
	switch added := len(r.events) > removals; {
	case err != nil:
		return err
	case added && known && op == schema.OpRemove && sameEdge(&r.events[0], &r.events[1]) && !r.mapping.Summed:
		r.events = slices.Delete(r.events, 0, 1)
	case added && known && !c.origin.isMongoDB(): // whose keys are always unique
		r.change.Flags |= schema.ChangeNew
	case added, known:
	case c.op == "u":
		_ = r.removeRow(row, schema.OpRemove) // with a null end, the key will do
	case r.change.Has(schema.ChangeNew):
		_ = r.removeRow(row, schema.OpRemoveRow)
	default:
		r.addRowRemoval()
	}
	return nil
}

// removeRow removes by the key alone if the row cannot be read, and returns why.
func (r *changeReader) removeRow(row []value.Cell, op schema.Op) (unreadable error) {
	unreadable = r.add(row, op)
	if unreadable != nil {
		r.addRowRemoval()
	}
	return unreadable
}

func (r *changeReader) deleteRow(c change) error {
	old, lacks, err := r.oldRow(c)
	if err != nil || r.excluded(c, old) {
		return err
	}
	op, blankKey := schema.OpRemoveRow, lacks < 0 && r.hasBlankKey()
	if blankKey {
		r.change.Flags |= schema.ChangeBlankKey
	}
	if blankKey || r.mayHaveGiven(old) {
		op = schema.OpRemove
	}
	unreadable := r.removeRow(old, op)
	if lacks < 0 && unreadable == nil {
		return nil
	}
	hasNull := old[value.Src].Kind == value.Null || old[value.Dst].Kind == value.Null
	switch {
	case lacks < 0:
		r.change.Flags, r.doubt = r.change.Flags&^schema.ChangeBlankKey|schema.ChangeUnnamed, unreadable
		return nil
	case c.origin.isMongoDB():
		r.change.Flags |= schema.ChangeUnnamed
	case unreadable != nil && op == schema.OpRemove && !hasNull:
		return r.noEndpoint("a delete", lacks)
	case r.hasRealNull(old):
		r.change.Flags |= schema.ChangeBlank
	default:
		r.change.Flags |= schema.ChangeBlank | schema.ChangeUnnamed
	}
	r.doubt = r.noEndpoint("a delete", lacks)
	return nil
}

// changeKeyless takes the old row as it stands: without a key a database logs all of it.
func (r *changeReader) changeKeyless(c change) error {
	image := c.before
	if image == nil {
		image = c.after // an update that is taken not to move the edge
	}
	old, err := r.row(c, image)
	switch {
	case err != nil || r.excluded(c, old):
		return err
	case image == nil:
		return r.noEndpoint("a delete", value.Src)
	case r.keptBefore(old) && !hasNullEnd(old):
		// The weight helps to pick the row among those of its edge.
		if r.add(old, schema.OpAdd) == nil {
			r.events[0].Op = schema.OpRemove
		} else if err := r.add(old, schema.OpRemove); err != nil {
			return err
		}
	}
	if c.op == "u" {
		_, err = r.insert(c)
	}
	return err
}

// tombstone removes the row that the key names. Compaction leaves no other trace of a delete.
func (r *changeReader) tombstone(m *Message, key []value.Cell) error {
	r.change = schema.Change{Row: r.key.hash(m.Key)}
	topic := r.topics[m.Topic]
	flattened := topic != nil && !topic.showsDeletes
	switch {
	case r.key.namesEnds():
		if err := r.add(key, schema.OpRemove); err != nil {
			return err
		}
	case r.rows && r.change.Row != [2]uint64{} && !r.filtersSource && (topic == nil || !topic.mixed):
		r.addRowRemoval()
		if flattened {
			r.change.Flags, r.doubt = schema.ChangeUnnamed, r.onlyTombstone()
		}
	case flattened:
		return r.onlyTombstone()
	case topic == nil:
		r.notices.warn(ignoredTombstone, m.Topic)
	}
	r.tie()
	return nil
}

// tie gives the events their Change.
func (r *changeReader) tie() {
	for i := range r.events {
		r.events[i].Change = &r.change
	}
}

// changeTopic is what a topic's events have shown since the decoder was made.
type changeTopic struct {
	showsDeletes bool   // as events of their own, and not only as tombstones
	table        uint64 // of the last event
	mixed        bool   // it carries several tables, and a tombstone does not say of which it is
}

func (t *changeTopic) note(table uint64) {
	t.mixed = t.mixed || t.table != 0 && t.table != table
	t.table = table
}

const (
	partialRows = "an update does not carry its old row, so the table's deletes will be bad events; run ALTER TABLE ... REPLICA IDENTITY FULL"
	nullEnd     = "a row has a null end, and gives no edge"
)
