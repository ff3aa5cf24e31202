// Package tables stores generations as Parquet tables in a folder or an object
// store, and reads them back. docs/output.md describes the tables, and
// docs/format.md the commit protocol.
package tables

import (
	"cmp"
	"context"
	"log/slog"
	"net/url"
	"regexp"
	"strings"
	"sync"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/internal/store"
)

// Options configures writing. Readers can leave it zero.
type Options struct {
	// Keep is the number of generations left after each commit; 0 keeps all.
	Keep int
	// FromGeneration, if not 0, makes Latest return that generation in place of
	// the newest. The next commit still takes the next free number.
	FromGeneration int64
	// Logger gets warnings. Nil discards them.
	Logger *slog.Logger
}

// Dir is an output location: the pipeline's sink, and the way to its
// generations. Latest, Begin and Commit must not run at the same time as each
// other; any other method may run at any time.
type Dir struct {
	store    store.Store
	location string
	opts     Options
	log      *slog.Logger
	parent   int64 // the generation that the next one builds on
	next     int64 // the number that it takes
	// undecided holds the ids of drafts whose commit failed, and may yet take effect.
	undecided sync.Map
}

var urlScheme = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*://`)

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
	if folder := strings.TrimPrefix(location, "file://"); !urlScheme.MatchString(folder) && folder != "" {
		return newDir(store.Local(store.OS, folder, log), folder, opts, log), nil
	}
	u, err := parseBucketURL(location)
	if err != nil {
		return nil, err
	}
	s, err := store.OpenURL(ctx, u, log)
	if err != nil {
		return nil, err
	}
	return newDir(s, u.Scheme+"://"+u.Host+u.Path, opts, log), nil
}

// parseBucketURL never quotes the location, which may hold a secret.
func parseBucketURL(location string) (*url.URL, error) {
	u, err := url.Parse(location)
	switch {
	case err != nil:
		return nil, schema.UsageErrorf("the output location is not a valid URL: write it as s3://BUCKET/FOLDER")
	case u.Scheme != "s3" && u.Scheme != "gs" && u.Scheme != "azblob":
		return nil, schema.UsageErrorf("%s:// is not supported: give a folder, s3://, gs:// or azblob://", u.Scheme)
	case u.Host == "":
		return nil, schema.UsageErrorf("the output URL names no bucket: write it as %s://BUCKET/FOLDER", u.Scheme)
	case u.User != nil:
		return nil, schema.UsageErrorf("the output URL holds credentials: give them in the environment instead")
	case store.OpenURL == nil:
		return nil, schema.UsageErrorf("this build has no object storage: build it without the tag nocloud, or in a program of your own import sinks/tables/cloud")
	}
	return u, nil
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
