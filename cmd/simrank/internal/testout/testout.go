// Package testout makes real output for the tests of the code that reads it.
package testout

import (
	"context"
	"io"
	"testing"

	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
)

// New returns an empty output location.
func New(t *testing.T) *tables.Dir {
	t.Helper()
	dir, err := tables.Open(t.Context(), t.TempDir(), tables.Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := dir.Close(); err != nil {
			t.Error(err)
		}
	})
	return dir
}

// Compute publishes the graph whose edges are the consecutive pairs of ends.
// adjust, unless it is nil, changes the default options.
func Compute(t *testing.T, dir *tables.Dir, ends []string, adjust func(*pipeline.Options)) {
	t.Helper()
	opts := pipeline.Options{Config: pipeline.DefaultConfig(), Mode: pipeline.ModeReplace}
	if adjust != nil {
		adjust(&opts)
	}
	if _, err := pipeline.Run(t.Context(), &source{ends}, dir, opts); err != nil {
		t.Fatal(err)
	}
}

type source struct{ ends []string }

func (*source) Open(context.Context, []schema.Offset) error      { return nil }
func (*source) Committed(context.Context, []schema.Offset) error { return nil }

func (s *source) Next(context.Context) (schema.Batch, error) {
	if len(s.ends) == 0 {
		return schema.Batch{}, io.EOF
	}
	events := schema.NewEventBuilder()
	for ; len(s.ends) > 0; s.ends = s.ends[2:] {
		events.Append(&schema.Event{Src: []byte(s.ends[0]), Dst: []byte(s.ends[1]), Weight: 1, Time: schema.NoTime, LogTime: schema.NoTime})
	}
	return schema.Batch{Events: events.Finish()}, nil
}
