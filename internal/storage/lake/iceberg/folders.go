package iceberg

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/iceberg-go"
	icebergcatalog "github.com/apache/iceberg-go/catalog"
	"github.com/apache/iceberg-go/table"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// folders is the catalog without a server, which engines call hadoop. Version N
// of a table is NAMESPACE/TABLE/metadata/vN.metadata.json, and creating that
// file commits it. iceberg-go's own does not sync, is not atomic in a bucket,
// and after a crash refuses commits for a minute.
type folders struct {
	place lake.Place
	top   string // the location as engines spell it
}

const (
	dataFolder     = "data"
	metadataFolder = "metadata"
	hintFile       = "version-hint.text"
)

func newFolders(place lake.Place) (*folders, error) {
	f := &folders{place, lake.Canonical(place.Name)}
	if rest, onAzure := strings.CutPrefix(f.top, "azblob://"); onAzure {
		account := os.Getenv("AZURE_STORAGE_ACCOUNT")
		if account == "" {
			return nil, schema.UsageErrorf("an Iceberg table on Azure names its account: set AZURE_STORAGE_ACCOUNT")
		}
		container, folder, _ := strings.Cut(rest, "/")
		f.top = lake.Canonical(fmt.Sprintf("abfss://%s@%s.dfs.core.windows.net/%s", container, account, folder))
	}
	return f, nil
}

func (f *folders) location(name table.Identifier) string {
	return strings.Join(slices.Concat([]string{f.top}, name), "/")
}

func inMetadata(name table.Identifier, file string) string {
	return path.Join(path.Join(name...), metadataFolder, file)
}

// metadataName matches the metadata files of this catalog, which start with v,
// and those of the others.
var metadataName = regexp.MustCompile(`^(?:v(\d+)|(\d+)-[0-9a-f-]{36})(?:\.\w+)?\.metadata\.json$`)

// versionOf is -1 for any other file.
func versionOf(file string) int {
	if match := metadataName.FindStringSubmatch(path.Base(file)); match != nil {
		if version, err := strconv.Atoi(match[1] + match[2]); err == nil {
			return version
		}
	}
	return -1
}

// newest returns the name of the table's current metadata file.
func (f *folders) newest(ctx context.Context, name table.Identifier) (string, error) {
	entries, err := f.place.Store.List(ctx, inMetadata(name, ""))
	if err != nil {
		return "", err
	}
	newest := ""
	for _, e := range entries {
		if versionOf(e.Name) >= 0 && !strings.HasPrefix(e.Name, "v") {
			return "", schema.UsageErrorf("the Iceberg table %s is another catalog's, which alone knows its current version: "+
				"give that one as --catalog, or to read the table name one of its metadata files", f.location(name))
		}
		if versionOf(e.Name) > versionOf(newest) {
			newest = e.Name
		}
	}
	if newest != "" {
		return newest, nil
	}
	entries, err = f.place.Store.List(ctx, path.Join(".", path.Join(name...)))
	if err == nil {
		err = lake.RequireVacant(f.location(name), entries, metadataFolder)
	}
	if err != nil {
		return "", err
	}
	return "", fmt.Errorf("%s: %w", f.location(name), icebergcatalog.ErrNoSuchTable)
}

func (f *folders) LoadTable(ctx context.Context, name table.Identifier) (*table.Table, error) {
	file, err := f.newest(ctx, name)
	if err != nil {
		return nil, err
	}
	return f.load(ctx, name, file)
}

func (f *folders) load(ctx context.Context, name table.Identifier, file string) (*table.Table, error) {
	location := f.top + "/" + inMetadata(name, file)
	t, err := table.NewFromLocation(ctx, name, location, f.files(ctx), f)
	if _, unread := errors.AsType[*fs.PathError](err); err != nil && !unread && ctx.Err() == nil {
		return nil, schema.DataErrorf("%s is not valid Iceberg metadata: %w", location, err)
	}
	return t, err
}

func (f *folders) files(ctx context.Context) table.FSysF {
	return constantIO(storeFiles{ctx, f.place.Store, f.top})
}

func (f *folders) create(ctx context.Context, name table.Identifier, columns *iceberg.Schema, properties iceberg.Properties) (*table.Table, error) {
	metadata, err := table.NewMetadata(columns, iceberg.UnpartitionedSpec, table.UnsortedSortOrder, f.location(name), properties)
	if err != nil {
		return nil, err
	}
	location, err := f.commit(ctx, name, 1, metadata)
	if err != nil {
		return nil, err
	}
	return table.New(name, metadata, location, f.files(ctx), f), nil
}

func (f *folders) CommitTable(ctx context.Context, name table.Identifier, requirements []table.Requirement, updates []table.Update) (table.Metadata, string, error) {
	current, err := f.LoadTable(ctx, name)
	if err != nil {
		return nil, "", err
	}
	for _, r := range requirements {
		if err := r.Validate(current.Metadata()); err != nil {
			return nil, "", fmt.Errorf("%w: %w", table.ErrCommitFailed, err)
		}
	}
	metadata, err := table.UpdateTableMetadata(current.Metadata(), updates, current.MetadataLocation())
	if err != nil {
		return nil, "", err
	}
	location, err := f.commit(ctx, name, versionOf(current.MetadataLocation())+1, metadata)
	return metadata, location, err
}

func (f *folders) commit(ctx context.Context, name table.Identifier, version int, metadata table.Metadata) (string, error) {
	text, err := json.Marshal(metadata)
	if err != nil {
		return "", err
	}
	file := inMetadata(name, fmt.Sprintf("v%d.metadata.json", version))
	err = f.place.Store.Create(ctx, file, text)
	if errors.Is(err, fs.ErrExist) {
		err = fmt.Errorf("%w: someone else has committed version %d", table.ErrCommitFailed, version)
	}
	return f.top + "/" + file, err
}

// settle writes the hint, by which alone some readers find the version. A writer
// that stalls here could undo a later hint, so it then looks for a later version.
func (f *folders) settle(ctx context.Context, t *table.Table) error {
	name := t.Identifier()
	for version := versionOf(t.MetadataLocation()); ; {
		if err := f.hint(ctx, name, strconv.Itoa(version)); err != nil {
			return err
		}
		newest, err := f.newest(ctx, name)
		if err != nil || versionOf(newest) == version {
			return err
		}
		version = versionOf(newest)
	}
}

func (f *folders) hint(ctx context.Context, name table.Identifier, version string) error {
	file := inMetadata(name, hintFile)
	current, err := store.ReadFile(ctx, f.place.Store, file)
	if err == nil && string(current) == version || err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return f.place.Overwrite(ctx, file, []byte(version))
}

func (f *folders) prepare(ctx context.Context, _ table.Identifier) error { return f.place.Join(ctx) }

func (f *folders) attempt(ctx context.Context, work func(context.Context) error) error {
	err := work(ctx)
	if errors.Is(err, table.ErrCommitFailed) {
		return lake.Again(err)
	}
	return err
}

func (f *folders) close() error { return f.place.Store.Close() }
