// Package kafka reads edge events from Kafka topics: committed records only, in
// a repeatable order, and never past a gap without being told to. docs/kafka.md
// gives the rules.
package kafka

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
	"github.com/simrank/simrank/internal/kafka/kafkalog"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/decode"
)

// A batch ends at whichever of these it reaches first.
const (
	batchRecords = 4096
	batchBytes   = 4 << 20
)

// Connection holds the broker addresses and the TLS and SASL settings.
type Connection = kafkaconn.Config

// Config says what to read.
type Config struct {
	Connection Connection
	Topics     []string
	// Group receives each generation's offsets, for lag tools. It is never joined
	// or read. Empty means none.
	Group string
	// Once ends the input at each partition's last stable offset as it stood at Open.
	Once bool
	// SkipBadEvents puts bad events in Batch.Rejected, instead of failing.
	SkipBadEvents bool
	// ResumeAtGaps goes on when the log has lost the next offset, instead of failing.
	ResumeAtGaps bool
	Decode       decode.Config
	Logger       *slog.Logger // nil logs nothing
}

// Source is a pipeline.Source. Only Committed and Outage may run beside its other methods.
type Source struct {
	config   Config
	client   *kafkaconn.Client
	reader   *kafkalog.Reader
	opened   atomic.Pointer[kafkalog.Reader] // the same, for Outage
	decoder  *decode.Decoder
	events   *schema.EventBuilder
	message  decode.Message
	readable map[string]bool // the topics of which a message has been decoded
	failure  error           // held back until the events before it are delivered
}

// New checks the settings, without connecting. Its errors match schema.ErrUsage.
func New(c Config) (*Source, error) {
	client, err := kafkaconn.New(c.Connection, c.Topics, c.Logger)
	if err != nil {
		return nil, err
	}
	c.Decode.Rows = true
	decoder, err := decode.New(c.Decode)
	if err != nil {
		return nil, err
	}
	return &Source{config: c, client: client, decoder: decoder, events: schema.NewEventBuilder(), readable: map[string]bool{}}, nil
}

// Open connects and positions the source at the stored offsets. A topic without
// any is read from its start. Offsets of other topics are carried along unchanged.
func (s *Source) Open(ctx context.Context, resume []schema.Offset) (err error) {
	if s.reader != nil {
		s.reader.Close()
	}
	s.failure = nil
	s.reader, err = kafkalog.NewReader(ctx, s.client, kafkalog.Options{
		From: resume, Once: s.config.Once, ResumeAtGaps: s.config.ResumeAtGaps,
	})
	s.opened.Store(s.reader)
	return err
}

// Outage returns why the brokers have been failing for more than a few seconds,
// or nil. Next waits such a time out, and Batch.Lag stands still during it.
func (s *Source) Outage() error {
	if reader := s.opened.Load(); reader != nil {
		return reader.Outage()
	}
	return nil
}

// Next waits for the next batch. The first comes at once, with the offsets and
// the lag. With Config.Once it returns io.EOF at the end. A cancelled call
// loses nothing.
func (s *Source) Next(ctx context.Context) (schema.Batch, error) {
	if s.failure != nil {
		return schema.Batch{}, s.failure
	}
	if err := s.reader.Wait(ctx); err != nil {
		return schema.Batch{}, err
	}
	var batch schema.Batch
	if err := s.fill(ctx, &batch); ctx.Err() == nil {
		s.failure = err
	}
	if s.events.Len() > 0 {
		batch.Events = s.events.Finish()
	}
	batch.Offsets, batch.Lag = s.reader.Position()
	return batch, nil
}

// fill decodes what has been fetched, and stops before a record that fails.
func (s *Source) fill(ctx context.Context, batch *schema.Batch) error {
	var record *kafkalog.Record
	emit := func(e *schema.Event) {
		e.LogTime, e.Lane = record.LogTime, record.PartitionID
		s.events.Append(e)
	}
	for count, size := 0, 0; count < batchRecords && size < batchBytes; count++ {
		record = s.reader.Peek()
		if record == nil {
			break
		}
		if err := s.decode(ctx, record, emit); err != nil {
			if err := s.reject(batch, record, err); err != nil {
				return err
			}
		} else if doubt := s.decoder.Doubt(); doubt != nil {
			batch.Doubts = append(batch.Doubts, s.doubt(record, doubt))
		}
		size += len(record.Key) + len(record.Value)
		s.reader.Advance()
	}
	return nil
}

func (s *Source) decode(ctx context.Context, r *kafkalog.Record, emit func(*schema.Event)) error {
	if r.Err != nil {
		return schema.DataErrorf("%w", r.Err)
	}
	m := &s.message
	m.Topic, m.Key, m.Value, m.Headers = r.Topic, r.Key, r.Value, m.Headers[:0]
	for key, value := range r.Headers() {
		// Records repeat their header names, so the last record's string usually serves.
		name, n := "", len(m.Headers)
		if n < cap(m.Headers) {
			name = m.Headers[:n+1][n].Key
		}
		if name != string(key) {
			name = string(key)
		}
		m.Headers = append(m.Headers, decode.Header{Key: name, Value: value})
	}
	err := s.decoder.Decode(ctx, m, emit)
	if err == nil && m.Value != nil && !s.readable[m.Topic] {
		s.readable[m.Topic] = true
	}
	return err
}

// reject sets a bad event aside, or returns the error that stops the source.
func (s *Source) reject(batch *schema.Batch, r *kafkalog.Record, err error) error {
	bad := errors.Is(err, schema.ErrData)
	if bad && s.config.SkipBadEvents {
		batch.Rejected = append(batch.Rejected, schema.Rejected{
			Source: r.Topic, Partition: r.Partition, Offset: r.Offset,
			Key: bytes.Clone(r.Key), Value: bytes.Clone(r.Value), Reason: err.Error(),
		})
		return nil
	}
	err = fmt.Errorf("topic %q partition %d offset %d: %w", r.Topic, r.Partition, r.Offset, err)
	switch {
	case !bad:
		return err
	case r.Err == nil && !s.readable[r.Topic]: // it may be the first of many that a flag would read
		return fmt.Errorf("%w (this run has read no message of the topic yet, so check --format and the flags that name fields; "+
			"only if the others differ, set --on-bad-event)", err)
	}
	return fmt.Errorf("%w (--on-bad-event skip sets bad events aside)", err)
}

// doubt is what reject would do, for the pipeline to do if the record proves bad.
func (s *Source) doubt(r *kafkalog.Record, reason error) schema.Doubt {
	var aside schema.Batch
	if err := s.reject(&aside, r, reason); err != nil {
		return schema.Doubt{Failure: err}
	}
	return schema.Doubt{Rejected: aside.Rejected[0]}
}

// Committed copies the offsets to the consumer group. The stored generation stays
// the truth, so a failure here loses nothing.
func (s *Source) Committed(ctx context.Context, offsets []schema.Offset) error {
	if s.config.Group == "" {
		return nil
	}
	return s.client.CommitOffsets(ctx, s.config.Group, offsets)
}

// Close stops fetching and drops the connections.
func (s *Source) Close() error {
	if s.reader != nil {
		s.reader.Close()
	}
	s.client.Close()
	return nil
}
