package file

import (
	"context"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/columns"
)

const (
	batchRows   = 16 << 10
	batchBytes  = 8 << 20
	maxWarnings = 20
)

// writer gathers the events of all the files into batches.
type writer struct {
	*settings
	ctx   context.Context
	graph string
	out   chan<- schema.Batch

	events      *schema.EventBuilder
	rejected    []schema.Rejected
	rows, bytes int // since the last batch

	kept, filtered int64
	warned         map[string]bool
	lastChoice     string
	baskets        int64
	numbering      *columns.Numbering // nil when the kind of graph is settled
	// reordered is the last file with a header, if its ids were not its first two columns.
	reordered string
}

func newWriter(ctx context.Context, s *settings, graph string, out chan<- schema.Batch) *writer {
	w := &writer{settings: s, ctx: ctx, graph: graph, out: out, events: schema.NewEventBuilder(), warned: map[string]bool{}}
	if s.Graph == "" && graph == setting.Directed {
		w.numbering = columns.NewNumbering()
	}
	return w
}

// count notes a row, and sends the batch when it is full.
func (w *writer) count(bytes int) error {
	w.rows, w.bytes = w.rows+1, w.bytes+bytes
	if w.rows < batchRows && w.bytes < batchBytes {
		return nil
	}
	return w.flush()
}

func (w *writer) flush() error {
	w.rows, w.bytes = 0, 0
	if w.events.Len() == 0 && len(w.rejected) == 0 {
		return w.ctx.Err()
	}
	select {
	case w.out <- schema.Batch{Events: w.events.Finish(), Rejected: w.rejected}:
		w.rejected = nil
		return nil
	case <-w.ctx.Done():
		return w.ctx.Err()
	}
}

func (w *writer) finish() error {
	if w.numbering != nil && w.numbering.Collide() {
		w.warn(twoKinds)
	}
	switch {
	case w.kept == 0 && w.filtered > 0:
		w.Logger.Warn("--filter matches no row; text must match exactly, and several values are written as in 'type in (cart, purchase)'", "left_out", w.filtered)
	case w.filtered > 0:
		w.Logger.Info("filtered the input", "kept", w.kept, "left_out", w.filtered)
	}
	return w.flush()
}

// warn logs a message the first time that it comes up.
func (w *writer) warn(message string, args ...any) {
	if !w.warned[message] && len(w.warned) < maxWarnings {
		w.warned[message] = true
		w.Logger.Warn(message, args...)
	}
}
