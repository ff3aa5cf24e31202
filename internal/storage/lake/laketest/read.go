// Package laketest has what tests of lakehouse tables share: plain readers that
// owe nothing to the writers, and catalog servers on loopback.
package laketest

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/apache/iceberg-go"
	"github.com/apache/iceberg-go/table"
	"github.com/parquet-go/parquet-go"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/store"
)

// Seen is a table as a reader finds it. It is zero if there is none.
type Seen struct {
	Generations []int64 // of the commits that it remembers, oldest first
	Columns     []string
	Rows        []string // sorted
}

// Generation is that of the last commit, or 0.
func (s Seen) Generation() int64 {
	if len(s.Generations) == 0 {
		return 0
	}
	return s.Generations[len(s.Generations)-1]
}

// Rows returns the rows of Parquet files as text, sorted.
func Rows(t testing.TB, s store.Store, files ...string) (rows []string) {
	t.Helper()
	for _, file := range files {
		reader := parquet.NewReader(bytes.NewReader(read(t, s, file)))
		for row := make([]parquet.Row, 1); ; {
			n, err := reader.ReadRows(row)
			if n > 0 {
				rows = append(rows, fmt.Sprint(row[0]))
			}
			if errors.Is(err, io.EOF) {
				break
			}
			check(t, err)
		}
	}
	slices.Sort(rows)
	return rows
}

// ReadDelta replays the commits in a table's log, and ignores its checkpoints.
func ReadDelta(t testing.TB, s store.Store, name string) (seen Seen) {
	t.Helper()
	entries, err := s.List(t.Context(), path.Join(name, "_delta_log"))
	check(t, err)
	live := map[string]bool{}
	for _, e := range entries {
		if path.Ext(e.Name) != ".json" {
			continue
		}
		for line := range bytes.Lines(read(t, s, path.Join(name, "_delta_log", e.Name))) {
			var a struct {
				Add, Remove *struct{ Path string }
				Txn         *struct{ Version int64 }
				MetaData    *struct{ SchemaString string }
			}
			check(t, json.Unmarshal(line, &a))
			switch {
			case a.Add != nil:
				live[path.Join(name, a.Add.Path)] = true
			case a.Remove != nil:
				delete(live, path.Join(name, a.Remove.Path))
			case a.Txn != nil:
				seen.Generations = append(seen.Generations, a.Txn.Version)
			case a.MetaData != nil:
				var columns struct{ Fields []struct{ Name string } }
				check(t, json.Unmarshal([]byte(a.MetaData.SchemaString), &columns))
				seen.Columns = nil
				for _, f := range columns.Fields {
					seen.Columns = append(seen.Columns, f.Name)
				}
			}
		}
	}
	seen.Rows = Rows(t, s, slices.Collect(maps.Keys(live))...)
	return seen
}

// ReadIceberg reads the version that a table's hint names.
func ReadIceberg(t testing.TB, place lake.Place, name string) Seen {
	t.Helper()
	hint, err := store.ReadFile(t.Context(), place.Store, name+"/metadata/version-hint.text")
	if errors.Is(err, fs.ErrNotExist) {
		return Seen{}
	}
	check(t, err)
	return ReadIcebergAt(t, place, place.Locate(fmt.Sprintf("%s/metadata/v%s.metadata.json", name, hint)))
}

// ReadIcebergAt reads the version in a metadata file. Every snapshot must be whole.
func ReadIcebergAt(t testing.TB, place lake.Place, location string) (seen Seen) {
	t.Helper()
	inStore := func(location string) string {
		_, name, _ := strings.Cut(location, path.Base(place.Name)+"/")
		return name
	}
	m, err := table.ParseMetadataBytes(read(t, place.Store, inStore(location)))
	check(t, err)
	for _, f := range m.CurrentSchema().Fields() {
		seen.Columns = append(seen.Columns, f.Name)
	}
	for _, s := range m.Snapshots() {
		if generation, err := strconv.ParseInt(s.Summary.Properties["simrank.generation"], 10, 64); err == nil {
			seen.Generations = append(seen.Generations, generation)
		}
		manifests, err := iceberg.ReadManifestList(bytes.NewReader(read(t, place.Store, inStore(s.ManifestList))))
		check(t, err)
		var files []string
		for _, manifest := range manifests {
			entries, err := iceberg.ReadManifest(manifest, bytes.NewReader(read(t, place.Store, inStore(manifest.FilePath()))), true)
			check(t, err)
			for _, entry := range entries {
				files = append(files, inStore(entry.DataFile().FilePath()))
			}
		}
		if rows := Rows(t, place.Store, files...); s.SnapshotID == m.CurrentSnapshot().SnapshotID {
			seen.Rows = rows
		}
	}
	return seen
}

func read(t testing.TB, s store.Store, name string) []byte {
	t.Helper()
	data, err := store.ReadFile(t.Context(), s, name)
	check(t, err)
	return data
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
