package decode

import (
	"bytes"
	"context"
	"errors"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/arrowrows"
	"github.com/simrank/simrank/sources/internal/value"
)

var errTooManyEvents = schema.DataErrorf("the message has more than the limit of %d rows", value.MaxEvents)

// readArrow reads a message that is a whole IPC stream or file.
func (d *Decoder) readArrow(ctx context.Context, m *Message) error {
	if len(m.Value) == 0 {
		return errEmpty
	}
	if d.key.mapped {
		if _, err := d.readKey(ctx, m); err != nil {
			return err
		}
	}
	rows := 0
	for record, err := range arrowrows.Records(bytes.NewReader(m.Value)) {
		if err != nil {
			return err
		}
		if record.NumRows() > int64(value.MaxEvents-rows) {
			return errTooManyEvents
		}
		if err := d.addRecord(record, rows); err != nil {
			return err
		}
		rows += int(record.NumRows())
	}
	return nil
}

func (d *Decoder) addRecord(record arrow.Record, rowsBefore int) error {
	rows, err := arrowrows.Bind(record, d.valuePaths)
	if err != nil {
		return err
	}
	for i := range int(record.NumRows()) {
		row, err := rows.Row(i)
		if err == nil {
			err = d.addPart(row)
		}
		if errors.Is(err, value.ErrMissing) {
			var names []string
			for _, field := range record.Schema().Fields() {
				names = append(names, field.Name)
			}
			err = withNames(err, names)
		}
		if err != nil {
			return schema.DataErrorf("row %d of the message: %w", rowsBefore+i+1, err)
		}
	}
	return nil
}
