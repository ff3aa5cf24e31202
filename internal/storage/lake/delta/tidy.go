package delta

import (
	"context"
	"fmt"
	"io"
	"maps"
	"path"
	"slices"

	"github.com/parquet-go/parquet-go"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/store"
)

const (
	// checkpointEvery bounds the commits that a reader replays. It is Spark's default.
	checkpointEvery = 10
	// leastLog is the versions that DESCRIBE HISTORY shows, though their files be gone.
	leastLog = 100
)

func (t *table) Tidy(ctx context.Context, history int) error {
	// The log comes first, so that it stays quick where files cannot be deleted.
	entries, err := t.place.Store.List(ctx, t.name)
	if err != nil {
		return err
	}
	if t.version-max(0, t.newest(checkpointSuffix, t.version)) >= checkpointEvery {
		if err := t.checkpoint(ctx, entries); err != nil {
			return err
		}
		if err := t.trimLog(ctx, max(history, leastLog)); err != nil {
			return err
		}
	}
	needed := t.needed(history)
	for _, e := range entries {
		if lake.Garbage(e.Name, t.txns[appID].Version, needed) {
			if err := t.place.Store.Remove(ctx, path.Join(t.name, e.Name)); err != nil {
				return err
			}
		}
	}
	return nil
}

// needed is what the newest versions hold. The files that one commit removed
// share a time, and are the version before it.
func (t *table) needed(history int) map[lake.Attempt]bool {
	needed, times := map[lake.Attempt]bool{}, map[int64]bool{}
	for file := range t.live {
		needed[lake.AttemptOf(file)] = true
	}
	for _, r := range t.removed {
		times[r.DeletionTimestamp] = true
	}
	recent := slices.Sorted(maps.Keys(times))[max(0, len(times)-(history-1)):]
	for file, r := range t.removed {
		if slices.Contains(recent, r.DeletionTimestamp) {
			needed[lake.AttemptOf(file)] = true
		}
	}
	return needed
}

// checkpoint stores the table's state. Of the removals it keeps those whose
// files are still among the entries, for VACUUM and for needed.
func (t *table) checkpoint(ctx context.Context, entries []store.Entry) error {
	rows := []action{{Protocol: t.protocol}, {MetaData: t.meta}}
	for _, progress := range t.txns {
		rows = append(rows, action{Txn: &progress})
	}
	for _, a := range t.live {
		a.DataChange = false
		rows = append(rows, action{Add: &a})
	}
	for _, e := range entries {
		if r, removed := t.removed[e.Name]; removed {
			r.DataChange = false
			rows = append(rows, action{Remove: &r})
		}
	}
	err := t.place.Store.Write(ctx, t.inLog(logFile{t.version, checkpointSuffix}), func(w io.Writer) error {
		return parquet.Write(w, rows, parquet.DataPageVersion(1), parquet.DefaultEncoding(&parquet.Plain), parquet.Compression(&parquet.Snappy))
	})
	if err != nil {
		return err
	}
	pointer := fmt.Appendf(nil, `{"version":%d,"size":%d}`, t.version, len(rows))
	return t.place.Overwrite(ctx, path.Join(t.name, logFolder, "_last_checkpoint"), pointer)
}

// trimLog deletes the log before the checkpoint that the oldest kept version starts from.
func (t *table) trimLog(ctx context.Context, versions int) error {
	start := t.newest(checkpointSuffix, t.version-int64(versions))
	for _, f := range t.log {
		if f.version >= start {
			break
		}
		if err := t.place.Store.Remove(ctx, t.inLog(f)); err != nil {
			return err
		}
	}
	return nil
}
