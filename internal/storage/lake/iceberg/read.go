package iceberg

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/iceberg-go"
	icebergcatalog "github.com/apache/iceberg-go/catalog"
	"github.com/apache/iceberg-go/table"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

const (
	// batchRows keeps a batch of a wide table well below the size that readers of Arrow accept.
	batchRows = 8192
	// manifestsAtOnce hides a bucket's latency. They are small.
	manifestsAtOnce = 8
)

// ReadNamed writes the current rows of a catalog's table to w, as an Arrow IPC stream.
func ReadNamed(ctx context.Context, c Config, name string, w io.Writer) (err error) {
	parts, err := parseName("the input", name)
	if err != nil {
		return err
	}
	opened, err := openCatalog(ctx, c)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, opened.close()) }()
	return opened.attempt(ctx, func(ctx context.Context) error {
		t, err := opened.LoadTable(ctx, parts)
		if errors.Is(err, icebergcatalog.ErrNoSuchTable) {
			return schema.UsageErrorf("there is no such file, and no such table in --catalog")
		} else if err != nil {
			return err
		}
		return scan(ctx, t, w)
	})
}

// ReadAt is ReadNamed for the folder of a table that has no catalog, or for a
// metadata file of any table.
func ReadAt(ctx context.Context, c Config, location string, w io.Writer) (err error) {
	folder, file := splitMetadata(location)
	s, name, err := store.Open(ctx, "input", folder, c.Log)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.Close()) }()
	f, err := newFolders(lake.Place{Store: s, Name: name})
	if err == nil && file == "" {
		file, err = f.newest(ctx, nil)
	}
	if err != nil {
		return err
	}
	t, err := f.load(ctx, nil, file)
	if errors.Is(err, fs.ErrNotExist) {
		return schema.UsageErrorf("%w", err)
	} else if err != nil {
		return err
	}
	return scan(ctx, t, w)
}

// splitMetadata returns the table's folder and, if location is a metadata file,
// its path from the metadata folder.
func splitMetadata(location string) (folder, file string) {
	split := func(p string) (string, string) {
		if !strings.HasSuffix(p, lake.MetadataSuffix) {
			return p, ""
		}
		above := path.Dir(p)
		return path.Dir(above), path.Join("..", path.Base(above), path.Base(p))
	}
	if u, err := url.Parse(location); err == nil && u.Host != "" {
		u.Path, file = split(u.Path)
		return u.String(), file
	}
	return split(lake.Canonical(location))
}

// plan lists the table's data files, each with the deletes that apply to it.
func plan(ctx context.Context, t *table.Table) ([]table.FileScanTask, error) {
	// Through these files, each manifest that is opened counts as progress.
	storage, err := filesOf(ctx, t)
	if err != nil {
		return nil, err
	}
	watched := table.New(t.Identifier(), t.Metadata(), t.MetadataLocation(), constantIO(storage), nil)
	tasks, err := watched.Scan(table.WithMaxConcurrency(manifestsAtOnce)).PlanFiles(ctx)
	if err != nil {
		return nil, err
	}
	for _, task := range tasks {
		if format := task.File.FileFormat(); format != iceberg.ParquetFile {
			return nil, schema.DataErrorf("%s is %s, and only Parquet data files are read", task.File.FilePath(), format)
		}
	}
	// Without a time, the later of two events wins, so older commits come first.
	slices.SortFunc(tasks, func(a, b table.FileScanTask) int {
		return cmp.Or(cmp.Compare(orZero(a.DataSequenceNumber), orZero(b.DataSequenceNumber)),
			cmp.Compare(a.File.FilePath(), b.File.FilePath()), cmp.Compare(a.Start, b.Start))
	})
	return tasks, nil
}

func scan(ctx context.Context, t *table.Table, w io.Writer) error {
	tasks, err := plan(ctx, t)
	if err != nil {
		return err
	}
	// One file at a time keeps memory small.
	columns, batches, err := t.Scan(table.WithArrowBatchSize(batchRows), table.WithMaxConcurrency(1)).ReadTasks(ctx, tasks)
	if err != nil {
		return err
	}
	stream, watchdog := ipc.NewWriter(w, ipc.WithSchema(columns)), watchdogOf(ctx)
	for batch, err := range batches {
		if err != nil {
			return err
		}
		watchdog.rest() // w may be slow
		err = stream.Write(batch)
		batch.Release()
		if err != nil {
			return err
		}
		watchdog.feed()
	}
	// A scan that is cancelled may just end.
	if err := ctx.Err(); err != nil {
		return err
	}
	return stream.Close()
}
