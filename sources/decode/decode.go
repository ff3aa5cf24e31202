// Package decode turns messages into edge events. docs/input.md describes the
// formats.
package decode

import (
	"context"
	"log/slog"

	"github.com/simrank/simrank/schema"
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
}

// Registry locates a Confluent schema registry.
type Registry struct {
	URL            string
	User, Password string // for basic authentication
	CAFile         string // PEM certificates to trust in place of the system's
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
	rules   *value.Rules
	scanner *jsonpath.Scanner
	event   schema.Event
}

// New checks c. Its errors match schema.ErrUsage.
func New(c Config) (*Decoder, error) {
	if c.Format != "" && c.Format != "json" {
		return nil, schema.UsageErrorf("--format %q: it must be json", c.Format)
	}
	rules, err := value.NewRules(c.Mapping)
	if err != nil {
		return nil, err
	}
	scanner, err := jsonpath.New(rules.Paths...)
	if err != nil {
		return nil, schema.UsageErrorf("%w", err)
	}
	return &Decoder{rules: rules, scanner: scanner}, nil
}

// Decode calls emit for each event of m: none, one or many. The event and its
// ids are valid only during the call; emit may set its LogTime and Lane.
//
// When Decode fails it has emitted nothing. An error that matches
// schema.ErrData means a bad event, and any other says nothing about m.
func (d *Decoder) Decode(_ context.Context, m *Message, emit func(*schema.Event)) error {
	row, err := d.scanner.Scan(m.Value)
	if err != nil {
		return schema.DataErrorf("%w", err)
	}
	keep, err := d.rules.Event(row, &d.event)
	if keep {
		emit(&d.event)
	}
	return err
}
