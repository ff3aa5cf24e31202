// Package iceberg writes and reads Apache Iceberg tables through iceberg-go,
// in a REST catalog, in AWS Glue, or in plain folders.
package iceberg

import (
	"context"
	"log/slog"
	"strings"
	"time"

	"github.com/apache/iceberg-go"
	icebergio "github.com/apache/iceberg-go/io"
	"github.com/apache/iceberg-go/table"

	"github.com/simrank/simrank/internal/storage/lake"
	_ "github.com/simrank/simrank/internal/storage/lake/iceberg/lightinit" // a quick start
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// Config says how to reach a catalog.
type Config struct {
	// Catalog is the URL of a REST catalog, glue://, or a folder or bucket URL.
	Catalog string
	// Token and Credential are for a REST catalog: a bearer token, or CLIENT:SECRET.
	Token, Credential string
	// Stall, if not 0, is how long work with a server may make no progress.
	Stall time.Duration
	Log   *slog.Logger
}

// catalog knows each table's current version.
type catalog interface {
	// LoadTable fails with iceberg-go's ErrNoSuchTable. CommitTable fails with
	// table.ErrCommitFailed when a requirement does not hold.
	table.CatalogIO
	// prepare checks that tables can be made in a namespace, which it may make.
	prepare(ctx context.Context, namespace table.Identifier) error
	// location is where a table has to be, or empty if the catalog chooses.
	location(name table.Identifier) string
	create(ctx context.Context, name table.Identifier, columns *iceberg.Schema, properties iceberg.Properties) (*table.Table, error)
	// settle completes the commit of a table's version.
	settle(ctx context.Context, t *table.Table) error
	// attempt runs work, which may use the catalog and its files, and gives its
	// failure the right kind.
	attempt(ctx context.Context, work func(context.Context) error) error
	close() error
}

func openCatalog(ctx context.Context, c Config) (catalog, error) {
	switch scheme, _, _ := strings.Cut(c.Catalog, ":"); scheme {
	case "http", "https", "glue":
		return newServer(c)
	case "s3", "gs", "azblob", "file":
	default:
		if strings.Contains(c.Catalog, "://") {
			return nil, schema.UsageErrorf("--catalog %s:// is not supported: give a REST catalog's https:// URL, glue://, a folder or a bucket", scheme)
		}
	}
	s, name, err := store.Open(ctx, "catalog", c.Catalog, c.Log)
	if err != nil {
		return nil, err
	}
	return newFolders(lake.Place{Store: s, Name: name})
}

// parseName splits a dotted name, whose parts may become folders.
func parseName(role, name string) (table.Identifier, error) {
	parts := strings.Split(name, ".")
	for _, part := range parts {
		if part == "" || strings.ContainsFunc(part, func(r rune) bool { return r < ' ' || strings.ContainsRune(`/\%?#`, r) }) {
			return nil, schema.UsageErrorf(`%s %q is not a name in a catalog: give words with dots between them, and none of / \ %% ? #`, role, name)
		}
	}
	return parts, nil
}

func filesOf(ctx context.Context, t *table.Table) (files, error) {
	fileIO, err := t.FS(ctx)
	if err != nil {
		return nil, err
	}
	switch f := fileIO.(type) {
	case files:
		return f, nil
	case libraryIO:
		return libraryFiles{f, watchdogOf(ctx)}, nil
	}
	return nil, schema.UsageErrorf("files cannot be written at %s", t.Location())
}

func constantIO(f icebergio.IO) table.FSysF {
	return func(context.Context) (icebergio.IO, error) { return f, nil }
}
