package decode

import (
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// setFanOut prepares for paths such as items[*].sku, and returns the paths to read from a message.
func (d *Decoder) setFanOut() (paths []string, err error) {
	flat := d.format == formatArrow
	d.fanOut, err = jsonpath.NewFanOut(d.rules, flat)
	switch {
	case d.fanOut == nil || flat:
		return d.rules.Paths, err
	case d.format == formatDebezium || d.format == formatLines:
		return nil, schema.UsageErrorf("--format %s has one edge in a row, so a path cannot have %s", d.format, jsonpath.Every)
	}
	return jsonpath.Outer(d.rules.Paths), nil
}

// eachElement calls add with the row, or with a row for each element of its lists.
func (d *Decoder) eachElement(row []value.Cell, add func([]value.Cell) error) error {
	if d.fanOut == nil {
		return add(row)
	}
	return d.fanOut.Each(row, add)
}

// addElement is addRow for one of a message's many rows, whose cells do not last.
func (d *Decoder) addElement(row []value.Cell) error {
	n := len(d.events)
	if err := d.addRow(row); err != nil || len(d.events) == n {
		return err
	}
	d.copyIDs(&d.events[n])
	switch {
	case n == value.MaxEvents:
		return errTooManyEvents
	case len(d.ids) > value.MaxDecoded:
		return schema.DataErrorf("the message's ids exceed the limit of %d MiB", value.MaxDecoded>>20)
	}
	return nil
}
