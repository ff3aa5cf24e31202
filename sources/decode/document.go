package decode

import (
	"context"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/confluent"
	"github.com/simrank/simrank/sources/internal/value"
)

// document returns the value as JSON, and whether that took a translation.
func (d *Decoder) document(ctx context.Context, m *Message) (doc []byte, translated bool, err error) {
	if d.translator == nil || d.format != formatConfluent && !m.valuePart().Framed() {
		return m.Value, false, nil
	}
	d.translated, err = d.translator.AppendJSON(ctx, d.translated[:0], m.valuePart())
	return d.translated, true, err
}

// readDocument reads a message that is one document.
func (d *Decoder) readDocument(ctx context.Context, m *Message) error {
	doc, translated, err := d.document(ctx, m)
	if err != nil {
		return err
	}
	switch {
	case string(doc) == "null" && len(m.Key) > 0:
		return d.readTombstone(ctx, m)
	case len(doc) == 0 && d.key.givesEdge():
		doc = []byte("{}")
	case len(doc) == 0:
		return errEmpty
	}
	row, err := d.values.Scan(doc)
	if err != nil {
		return schema.DataErrorf("%w", err)
	}
	if deleted := &row[len(row)-1]; deleted.Kind != value.Missing && isTrue(deleted) {
		return d.changes.read(ctx, m) // in no format is this an addition
	}
	if err := d.mergeKey(ctx, m, row); err != nil {
		return err
	}
	err = d.eachElement(row, func(row []value.Cell) error {
		if translated {
			dropUnset(row)
		}
		if d.fanOut != nil {
			return d.addElement(row)
		}
		return d.addRow(row)
	})
	if err != nil {
		return withFields(err, doc)
	}
	return nil
}

var errEmpty = schema.DataErrorf("the message is empty")

// dropUnset takes a proto3 zero as absent where that is what it must mean: no
// event happened in 1970, and erasing one node must not also erase node 0.
func dropUnset(row []value.Cell) {
	positions := []int{value.Time, value.Src, value.Dst}
	if op, _ := value.ParseOp(row[value.Op].Text); op != schema.OpRemoveNode && op != schema.OpClear {
		positions = positions[:1]
	}
	for _, i := range positions {
		if row[i].Kind == value.Number && string(row[i].Text) == confluent.Unset {
			row[i] = value.Cell{Kind: value.Null}
		}
	}
}

// readTombstone removes the edge that the key names, if it names one.
func (d *Decoder) readTombstone(ctx context.Context, m *Message) error {
	key, err := d.readKey(ctx, m)
	if err != nil {
		return err
	}
	if d.format == formatLines && !d.key.mapped {
		lineKey(m.Key, key)
	}
	switch named := !key[value.Src].Absent() && !key[value.Dst].Absent(); {
	case d.key.givesEdge() && d.key.fault != nil:
		return d.key.fault
	case named && d.fanOut != nil:
		return d.fanOut.Each(key, d.removeKept)
	case !d.rules.Keeps(key, true):
		return nil
	case d.format == formatDebezium:
		return d.changes.tombstone(m, key)
	case named, d.key.givesEdge():
		return d.add(key, schema.OpRemove)
	}
	d.notices.warn(ignoredTombstone, m.Topic)
	return nil
}

func (d *Decoder) removeKept(row []value.Cell) error {
	if !d.rules.Keeps(row, true) {
		return nil
	}
	return d.add(row, schema.OpRemove)
}
