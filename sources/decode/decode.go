// Package decode turns messages into edge events. docs/input.md describes the
// formats.
package decode

import (
	"cmp"
	"context"
	"log/slog"
	"slices"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/confluent"
	"github.com/simrank/simrank/sources/internal/jsonpath"
	"github.com/simrank/simrank/sources/internal/value"
)

// Config says how messages are read.
type Config struct {
	// Format is json (the default), debezium, confluent, avro, protobuf, arrow or lines.
	Format   string
	Mapping  schema.Mapping
	Registry Registry
	Logger   *slog.Logger // nil logs nothing
	// Rows lets Debezium's events remove an edge by its row alone. The caller must
	// then take schema.OpRemoveRow, and ask for Doubt after each message.
	Rows bool
}

// Message is a Kafka record, or a line of a file.
type Message struct {
	Topic      string
	Key, Value []byte // a nil Value is a tombstone
	Headers    []Header
}

// Header is a record header.
type Header struct {
	Key   string
	Value []byte
}

// Decoder reads messages of one format. It is not safe for concurrent use.
type Decoder struct {
	format format
	rules  *value.Rules
	// read fills events from a message that is not a tombstone.
	read       func(context.Context, *Message) error
	values     *jsonpath.Scanner
	valuePaths []string // for each of rules.Paths; empty if only the key can hold it
	key        keyReader
	fanOut     *jsonpath.FanOut      // nil unless a path goes through every element of a list
	translator *confluent.Translator // nil without a registry
	translated []byte                // the value as JSON
	changes    *changeReader
	rows       bool

	events  []schema.Event // of the current message
	ids     []byte         // copies of their ids
	doubt   error
	notices notices
}

type format string

const (
	formatJSON      format = "json"
	formatDebezium  format = "debezium"
	formatConfluent format = "confluent"
	formatArrow     format = "arrow"
	formatLines     format = "lines"
)

// New checks c, and does not connect to the registry. Its errors match schema.ErrUsage.
func New(c Config) (*Decoder, error) {
	log := cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	d := &Decoder{format: format(cmp.Or(c.Format, "json")), rows: c.Rows, notices: notices{log: log}}
	if d.format == "avro" || d.format == "protobuf" {
		d.format = formatConfluent // the registry knows each message's encoding
	}
	if err := d.setPaths(c.Mapping); err != nil {
		return nil, err
	}
	if err := d.setFormat(c); err != nil {
		return nil, err
	}
	if c.Registry.URL != "" {
		registry, err := confluent.NewRegistry(confluent.Config(c.Registry), log)
		if err != nil {
			return nil, err
		}
		d.translator = confluent.NewTranslator(registry)
	} else if d.format == formatConfluent {
		return nil, schema.UsageErrorf("--format %s needs --registry URL", c.Format)
	}
	return d, nil
}

func (d *Decoder) setPaths(m schema.Mapping) (err error) {
	if d.format == formatLines {
		m.Src, m.Dst = cmp.Or(m.Src, "1"), cmp.Or(m.Dst, "2")
	}
	var ignored []int
	for position, flag := range map[int]*string{value.Time: &m.Time, value.Op: &m.Op} {
		if *flag == "none" {
			*flag, ignored = "", append(ignored, position)
		}
	}
	d.rules, err = value.NewRules(m)
	if err != nil {
		return err
	}
	for _, position := range ignored {
		d.rules.Paths[position] = ""
	}
	paths, err := d.setFanOut()
	if err != nil {
		return err
	}
	d.valuePaths, err = d.key.setPaths(paths, d.format == formatDebezium)
	if err != nil {
		return schema.UsageErrorf("%w", err)
	}
	d.values, err = jsonpath.New(slices.Concat(d.valuePaths, []string{deletedField})...)
	if err != nil {
		return schema.UsageErrorf("%w", err)
	}
	d.changes, err = newChangeReader(d, m)
	return err
}

func (d *Decoder) setFormat(c Config) error {
	switch d.format {
	case formatJSON, formatConfluent:
		d.read = d.readDocument
	case formatDebezium:
		d.read = d.changes.read
	case formatArrow:
		d.read = d.readArrow
	case formatLines:
		lines, err := newLineReader(d, c.Mapping)
		if err != nil {
			return err
		}
		d.read = lines.read
	default:
		return schema.UsageErrorf("--format %q: for events it must be json, debezium, confluent, avro, protobuf, arrow or lines", c.Format)
	}
	return nil
}

// Decode calls emit for each event of m: none, one or many. The event and its
// ids are valid only during the call; emit may set its LogTime and Lane.
//
// When Decode fails it has emitted nothing. An error that matches
// schema.ErrData means a bad event, and any other says nothing about m. While
// the registry is unavailable, Decode retries for some minutes or until ctx ends.
func (d *Decoder) Decode(ctx context.Context, m *Message, emit func(*schema.Event)) (err error) {
	d.events, d.ids, d.doubt = d.events[:0], d.ids[:0], nil
	switch size := max(len(m.Key), len(m.Value)); {
	case size > value.MaxMessage:
		err = schema.DataErrorf("the message has %d bytes, and the limit is %d MiB", size, value.MaxMessage>>20)
	case m.Value == nil:
		err = d.readTombstone(ctx, m)
	default:
		err = d.read(ctx, m)
	}
	if err != nil {
		d.doubt = nil
		return d.withHint(m, err)
	}
	for i := range d.events {
		emit(&d.events[i])
	}
	if len(d.rules.Filters) > 0 {
		d.notices.filtered(slices.ContainsFunc(d.events, func(e schema.Event) bool { return e.Op != schema.OpRemoveRow }))
	}
	return nil
}

// Doubt says why the last message is a bad event, should its row show it to be
// one (see schema.Doubt). It is nil for most messages.
func (d *Decoder) Doubt() error { return d.doubt }

// addRow adds a row's event, unless a filter drops it.
func (d *Decoder) addRow(row []value.Cell) error {
	n := len(d.events)
	d.events = slices.Grow(d.events, 1)
	keep, err := d.rules.Event(row, &d.events[:n+1][n])
	if keep {
		d.events = d.events[:n+1]
	}
	return err
}

// addPart is addRow for one of a message's many rows, after readKey if the key is mapped.
func (d *Decoder) addPart(row []value.Cell) error {
	if d.key.mapped {
		if err := d.mergeLastKey(row); err != nil {
			return err
		}
	}
	return d.eachElement(row, d.addElement)
}

// add adds an event whose operation is known.
func (d *Decoder) add(row []value.Cell, op schema.Op) error {
	var e schema.Event
	if err := d.rules.Fill(row, op, &e); err != nil {
		return err
	}
	d.copyIDs(&e)
	d.events = append(d.events, e)
	return nil
}

func (d *Decoder) copyIDs(e *schema.Event) {
	start, middle := len(d.ids), len(d.ids)+len(e.Src)
	d.ids = append(append(d.ids, e.Src...), e.Dst...)
	e.Src, e.Dst = d.ids[start:middle], d.ids[middle:]
}

// header returns the last header of that name, or nil.
func (m *Message) header(name string) []byte {
	for _, h := range slices.Backward(m.Headers) {
		if h.Key == name {
			return h.Value
		}
	}
	return nil
}
