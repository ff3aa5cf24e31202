package iceberg

import (
	"bytes"
	"context"
	"io"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/apache/iceberg-go"
	"github.com/apache/iceberg-go/table"

	"github.com/simrank/simrank/internal/storage/lake"
)

func folderOf(m table.Metadata, folder string) string {
	return strings.TrimRight(m.Location(), "/") + "/" + folder
}

// writeSnapshot stores the files of a snapshot that replaces all rows.
func writeSnapshot(ctx context.Context, storage files, m table.Metadata, columns *iceberg.Schema, c lake.Contents) (*table.Snapshot, error) {
	attempt := lake.NewAttempt(c.Mark.Generation)
	s := &table.Snapshot{
		SnapshotID: 1 + rand.Int64N(math.MaxInt64), SequenceNumber: m.LastSequenceNumber() + 1, SchemaID: &columns.ID,
		ManifestList: folderOf(m, metadataFolder) + "/" + attempt.Name("list.avro"),
	}
	var added []iceberg.ManifestEntry
	for i, f := range c.Files {
		copied, err := copyFile(ctx, storage, m, f, folderOf(m, dataFolder)+"/"+attempt.DataName(i), columns)
		if err != nil {
			return nil, err
		}
		added = append(added, iceberg.NewManifestEntry(iceberg.EntryStatusADDED, &s.SnapshotID, nil, nil, copied))
	}
	var deleted []iceberg.ManifestEntry
	if parent := m.CurrentSnapshot(); parent != nil {
		s.ParentSnapshotID = &parent.SnapshotID
		err := eachLiveFile(storage, *parent, func(manifest iceberg.ManifestFile, entry iceberg.ManifestEntry) {
			if manifest.ManifestContent() == iceberg.ManifestContentData {
				deleted = append(deleted, entry)
			}
		})
		if err != nil {
			return nil, err
		}
	}
	var manifests []iceberg.ManifestFile
	if len(added)+len(deleted) > 0 {
		location := folderOf(m, metadataFolder) + "/" + attempt.Name("manifest.avro")
		manifest, err := writeManifest(storage, location, m.PartitionSpec(), columns, s.SnapshotID, added, deleted)
		if err != nil {
			return nil, err
		}
		manifests = append(manifests, manifest)
	}
	// Engines refuse a table whose times go backwards.
	s.TimestampMs, s.Summary = max(time.Now().UnixMilli(), m.LastUpdatedMillis()), summarize(c.Mark, added, deleted)
	return s, storage.write(s.ManifestList, func(w io.Writer) error {
		return iceberg.WriteManifestList(formatVersion, w, s.SnapshotID, s.ParentSnapshotID, &s.SequenceNumber, 0, manifests)
	})
}

func copyFile(ctx context.Context, storage files, m table.Metadata, f lake.File, location string, columns *iceberg.Schema) (iceberg.DataFile, error) {
	var size int64
	err := storage.write(location, func(w io.Writer) (err error) {
		size, err = f.Copy(ctx, w, fieldIDs(columns))
		return err
	})
	if err != nil {
		return nil, err
	}
	builder, err := iceberg.NewDataFileBuilder(m.PartitionSpec(), iceberg.EntryContentData, location, iceberg.ParquetFile, nil, nil, nil, f.Rows, size)
	if err != nil {
		return nil, err
	}
	return builder.Build(), nil
}

func writeManifest(storage files, location string, spec iceberg.PartitionSpec, columns *iceberg.Schema, snapshot int64,
	added, deleted []iceberg.ManifestEntry,
) (iceberg.ManifestFile, error) {
	var encoded bytes.Buffer
	w, err := iceberg.NewManifestWriter(formatVersion, &encoded, spec, columns, snapshot)
	if err != nil {
		return nil, err
	}
	for _, entry := range added {
		if err := w.Add(entry); err != nil {
			return nil, err
		}
	}
	for _, entry := range deleted {
		if err := w.Delete(entry); err != nil {
			return nil, err
		}
	}
	if err := w.Close(); err != nil {
		return nil, err
	}
	err = storage.write(location, func(w io.Writer) error {
		_, err := w.Write(encoded.Bytes())
		return err
	})
	if err != nil {
		return nil, err
	}
	return w.ToManifestFile(location, int64(encoded.Len()))
}

func eachLiveFile(storage files, s table.Snapshot, visit func(iceberg.ManifestFile, iceberg.ManifestEntry)) error {
	manifests, err := s.Manifests(storage)
	if err != nil {
		return err
	}
	for _, manifest := range manifests {
		for entry, err := range manifest.Entries(storage, true) {
			if err != nil {
				return err
			}
			visit(manifest, entry)
		}
	}
	return nil
}

// summarize gives the totals that engines plan their queries by.
func summarize(mark lake.Mark, added, deleted []iceberg.ManifestEntry) *table.Summary {
	p := propertiesOf(mark)
	count := func(entries []iceberg.ManifestEntry, files, records, size string) {
		var rows, total int64
		for _, entry := range entries {
			rows += entry.DataFile().Count()
			total += entry.DataFile().FileSizeBytes()
		}
		p[files], p[records], p[size] = strconv.Itoa(len(entries)), strconv.FormatInt(rows, 10), strconv.FormatInt(total, 10)
	}
	count(added, "added-data-files", "added-records", "added-files-size")
	count(deleted, "deleted-data-files", "deleted-records", "removed-files-size")
	count(added, "total-data-files", "total-records", "total-files-size")
	count(nil, "total-delete-files", "total-position-deletes", "total-equality-deletes")
	return &table.Summary{Operation: table.OpOverwrite, Properties: p}
}
