// Package tables stores generations as Parquet tables in a folder or an object
// store, and reads them back. docs/output.md describes the tables, and
// docs/format.md the commit protocol.
package tables

import (
	"cmp"
	"context"
	"log/slog"
	"strings"
	"sync"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// Options configures writing. Readers can leave it zero.
type Options struct {
	// Keep is the number of generations left after each commit; 0 keeps all.
	Keep int
	// FromGeneration, if not 0, makes Latest return that generation in place of
	// the newest. The next commit still takes the next free number.
	FromGeneration int64
	// HoldLists keeps a table of lists in memory from its writing until it is first
	// read in full, for a writer that passes each generation on.
	HoldLists bool
	// Logger gets warnings. Nil discards them.
	Logger *slog.Logger
}

// Dir is an output location: the pipeline's sink, and the way to its
// generations. Latest, Begin, Commit and Prune must not run at the same time as
// each other; any other method may run at any time.
type Dir struct {
	store    store.Store
	location string
	opts     Options
	log      *slog.Logger
	parent   int64 // the generation that the next one builds on
	next     int64 // the number that it takes
	unpruned int64 // the latest generation, if deleting older ones has failed
	// undecided holds the ids of drafts whose commit failed, and may yet take effect.
	undecided sync.Map
	held      sync.Map // by table, the *heldLists that was written last
}

// Open opens a folder, or an s3://, gs:// or azblob:// URL if package cloud is
// imported. It creates nothing, and neither does any method that only reads.
func Open(ctx context.Context, location string, opts Options) (*Dir, error) {
	log := cmp.Or(opts.Logger, slog.New(slog.DiscardHandler))
	switch {
	case location == "":
		return nil, schema.UsageErrorf("the output location is empty: give a folder or a bucket URL")
	case opts.Keep < 0:
		return nil, schema.UsageErrorf("--keep is %d: give the number of generations to keep, or 0 for all", opts.Keep)
	case opts.FromGeneration < 0:
		return nil, schema.UsageErrorf("--from-generation is %d, but generations count from 1", opts.FromGeneration)
	}
	s, name, err := store.Open(ctx, "output", location, log)
	if err != nil {
		return nil, err
	}
	return newDir(s, name, opts, log), nil
}

func newDir(s store.Store, location string, opts Options, log *slog.Logger) *Dir {
	return &Dir{store: s, location: location, opts: opts, log: log, next: 1}
}

// String is the location, without a URL's query.
func (d *Dir) String() string { return d.location }

// Path is the full path or URL of a generation's folder.
func (d *Dir) Path(generation int64) string { return d.locate(folderOf(generation)) }

func (d *Dir) locate(name string) string { return strings.TrimRight(d.location, "/") + "/" + name }

// Close releases the location.
func (d *Dir) Close() error { return d.store.Close() }
