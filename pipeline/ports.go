package pipeline

import (
	"context"
	"io"
	"iter"

	"github.com/simrank/simrank/schema"
)

// Source delivers edge events in a repeatable order.
type Source interface {
	// Open positions the source after the stored offsets; nil means the start.
	Open(ctx context.Context, resume []schema.Offset) error
	// Next waits for the next batch. It returns io.EOF at the end of a bounded input.
	Next(ctx context.Context) (schema.Batch, error)
	// Committed reports that a generation holds all events before offsets. It
	// may run at the same time as Next.
	Committed(ctx context.Context, offsets []schema.Offset) error
}

// Sink stores generations.
type Sink interface {
	// Latest returns the generation to resume from, or nil when there is none.
	// It fails when the sink cannot be written to, so that no work is wasted.
	Latest(ctx context.Context) (*schema.Snapshot, error)
	// Begin writes everything but the neighbours and the manifest, as the
	// successor of the last generation that Latest returned or Commit stored.
	Begin(ctx context.Context, s *schema.Snapshot, rejected []schema.Rejected) (schema.Draft, error)
	// WriteNeighbors streams one part (from 0) of the neighbour table. Writing
	// the same part again, even at the same time, is safe.
	WriteNeighbors(ctx context.Context, d schema.Draft, part int, nodes schema.Nodes, lists iter.Seq2[schema.Lists, error]) error
	// Commit fills in m's format version, generation and files, and makes the
	// draft the latest generation in one step. It names the parts that are missing.
	Commit(ctx context.Context, d schema.Draft, parts int, m *schema.Manifest) error
	// Discard deletes a draft that will not be committed.
	Discard(ctx context.Context, d schema.Draft) error
}

// BookmarkSink is a Sink that can move a generation's offsets past records that
// gave no event.
type BookmarkSink interface {
	Sink
	// SetBookmark records that the generation m holds all events before offsets.
	SetBookmark(ctx context.Context, m *schema.Manifest, offsets []schema.Offset) error
	// Bookmark returns the offsets that SetBookmark last got if they were for m,
	// and otherwise nil.
	Bookmark(ctx context.Context, m *schema.Manifest) ([]schema.Offset, error)
}

// StagingSink is a Sink that can hand a draft over to other processes.
type StagingSink interface {
	Sink
	// Stage records s and the solver's plan, in place of any earlier staged draft.
	Stage(ctx context.Context, s schema.Staged, plan io.WriterTo) error
	// Staged returns the staged draft, or nil when there is none.
	Staged(ctx context.Context) (*schema.Staged, error)
	// OpenPlan returns the draft's nodes and the plan given to Stage, which
	// carries its own checksum.
	OpenPlan(ctx context.Context, d schema.Draft) (schema.Nodes, io.ReadCloser, error)
}
