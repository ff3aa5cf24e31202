package pipeline

import (
	"context"
	"log/slog"
	"time"

	"github.com/simrank/simrank/schema"
)

// Mode says what the source's events are to the stored graph.
type Mode int

// The modes.
const (
	// ModeFollow continues the graph from a log without an end, and rebuilds
	// again and again until the context ends.
	ModeFollow Mode = iota
	// ModeOnce continues the graph from a log up to io.EOF, and rebuilds once.
	ModeOnce
	// ModeReplace takes files as the whole graph.
	ModeReplace
	// ModeAppend takes files as changes to the stored graph.
	ModeAppend
)

// Options configures Run.
type Options struct {
	Runtime
	Config schema.Config // start from DefaultConfig
	Mode   Mode
	// Every and EveryEvents start a rebuild in ModeFollow, that long after the
	// last one began or when that many events are new. 0 turns either off.
	Every       time.Duration
	EveryEvents int64
	// Cold makes the first solve ignore the stored factors, and the first rebuild the stored lists.
	Cold bool
	// Full makes every rebuild recompute every list, however small the change.
	Full bool
	// Recover says that the sink resumes from a generation before its latest,
	// so there is something to publish even when no event is new.
	Recover bool
	// Shards, above 0, stages the generation for Shard and Commit instead of
	// publishing it. The sink must be a StagingSink.
	Shards int
	// MemoryLimit, in bytes, applies beside the machine's and the container's.
	MemoryLimit int64
	// Version goes into the manifest.
	Version string
}

// Runtime is the settings that have no effect on a generation's contents.
type Runtime struct {
	Workers   int          // 0 uses every core
	Logger    *slog.Logger // nil logs nothing
	Observers []Observer
	// AfterCommit, if set, runs after each commit and before the next rebuild.
	// It also runs at the start for the generation found there, so that work
	// which a crash cut short gets done. ModeFollow logs an error that is worth
	// retrying and tries again later; any other is returned.
	AfterCommit func(ctx context.Context, m *schema.Manifest) error
}

// Outcome says what a call achieved.
type Outcome int

// The outcomes.
const (
	// Unchanged means that there was nothing new, or that the work was already done.
	Unchanged Outcome = iota
	// Published means that at least one generation was committed.
	Published
	// Staged means that a generation waits for its shards or for Commit.
	Staged
)

// Result is the outcome of Run, Shard or Commit.
type Result struct {
	Outcome Outcome
	// Manifest is that of the staged generation if Outcome is Staged, and else
	// of the latest one. It is nil when there is none.
	Manifest *schema.Manifest
}
