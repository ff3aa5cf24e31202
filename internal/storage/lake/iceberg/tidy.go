package iceberg

import (
	"cmp"
	"context"
	"slices"

	"github.com/apache/iceberg-go/table"

	"github.com/simrank/simrank/internal/storage/lake"
)

// mayDelete is false for a table whose owner has asked that nothing be deleted.
func mayDelete(m table.Metadata) bool { return m.Properties().GetBool("gc.enabled", true) }

// expired lists the snapshots that the next commit leaves out of the history.
// One that a tag or another branch points at stays.
func expired(m table.Metadata, history int) (ids []int64) {
	pinned := map[int64]bool{}
	for name, ref := range m.Refs() {
		pinned[ref.SnapshotID] = pinned[ref.SnapshotID] || name != table.MainBranch
	}
	newestFirst := slices.SortedFunc(slices.Values(m.Snapshots()), func(a, b table.Snapshot) int {
		return cmp.Compare(b.SequenceNumber, a.SequenceNumber)
	})
	kept := 1 // the next
	for _, s := range newestFirst {
		if kept < history {
			if isOurs(s) {
				kept++
			}
		} else if mayDelete(m) && !pinned[s.SnapshotID] && s.SnapshotID != m.Ref().SnapshotID {
			ids = append(ids, s.SnapshotID)
		}
	}
	return ids
}

// Tidy goes by listings, so it also finds what a crash left. The commit has
// already cut the history.
func (v *version) Tidy(ctx context.Context, _ int) error {
	m := v.table.Metadata()
	if !mayDelete(m) {
		return nil
	}
	storage, err := filesOf(ctx, v.table)
	if err != nil {
		return err
	}
	needed, err := neededBy(storage, m.Snapshots())
	if err != nil {
		return err
	}
	reached, oldestMetadata := v.State().Mark.Generation, v.oldestMetadata()
	for _, folder := range []string{folderOf(m, dataFolder), folderOf(m, metadataFolder)} {
		names, err := storage.list(folder)
		if err != nil {
			return err
		}
		for _, name := range names {
			if number := versionOf(name); lake.Garbage(name, reached, needed) || number >= 0 && number < oldestMetadata {
				if err := storage.Remove(folder + "/" + name); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// neededBy reads only others' snapshots. Each of ours holds just its own attempt's files.
func neededBy(storage files, snapshots []table.Snapshot) (map[lake.Attempt]bool, error) {
	needed := map[lake.Attempt]bool{}
	for _, s := range snapshots {
		if isOurs(s) {
			needed[lake.AttemptOf(s.ManifestList)] = true
			continue
		}
		manifests, err := s.Manifests(storage)
		if err != nil {
			return nil, err
		}
		for _, manifest := range manifests {
			needed[lake.AttemptOf(manifest.FilePath())] = true
			for entry, err := range manifest.Entries(storage, true) {
				if err != nil {
					return nil, err
				}
				needed[lake.AttemptOf(entry.DataFile().FilePath())] = true
			}
		}
	}
	return needed, nil
}

// oldestMetadata is the number of the oldest metadata file to keep.
func (v *version) oldestMetadata() int {
	if !v.table.Properties().GetBool(table.MetadataDeleteAfterCommitEnabledKey, false) {
		return 0
	}
	oldest := versionOf(v.table.MetadataLocation())
	for previous := range v.table.Metadata().PreviousFiles() {
		oldest = min(oldest, versionOf(previous.MetadataFile))
	}
	return oldest
}
