//go:build !nocloud

package tables

import (
	"errors"
	"fmt"
	"log/slog"
	"path"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/lake/delta"
	"github.com/simrank/simrank/internal/storage/lake/iceberg"
	"github.com/simrank/simrank/internal/storage/lake/laketest"
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/storage/storetest"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/schema"
)

// lakehouse is a table format, in a folder beside the output of onDisk.
type lakehouse struct {
	name string
	open func(lake.Place) (lake.Format, error)
	read func(testing.TB, lake.Place, string) laketest.Seen
	// tables is those that take part. Iceberg's are slow to write and to read,
	// and what happens between two tables does not depend on the format.
	tables []string
}

// busyGeneration is one whose commit also shortens the log, in both formats.
const busyGeneration = 11

var lakehouses = []lakehouse{{
	name: "delta", tables: []string{neighborsTable, factorsTable, spectrumTable},
	open: func(p lake.Place) (lake.Format, error) { return delta.Tables{Place: p}, nil },
	read: func(t testing.TB, p lake.Place, table string) laketest.Seen {
		return laketest.ReadDelta(t, p.Store, table)
	},
}, {
	name: "iceberg", tables: []string{factorsTable},
	open: func(p lake.Place) (lake.Format, error) { return iceberg.InFolders(p) },
	read: laketest.ReadIceberg,
}}

func lakeOn(disk *storetest.Disk) lake.Place {
	return lake.Place{Store: store.Local(disk, "/data/lake", slog.New(slog.DiscardHandler)), Name: "/data/lake"}
}

// follow brings the tables to the latest generation, as a writer does at its
// start and after each commit.
func (l lakehouse) follow(t testing.TB, disk *storetest.Disk, m *schema.Manifest) error {
	d, format := onDisk(disk), must(l.open(lakeOn(disk)))(t)
	k := lake.Keeper{Output: &lake.Output{Place: lake.Place{Store: d.store, Name: d.location}, Dir: d}, Format: format, Keep: 1, Log: d.log}
	err := format.Prepare(t.Context())
	if err == nil {
		err = k.Sync(t.Context(), m)
	}
	return errors.Join(err, format.Close())
}

// lakeTrial is a disk whose tables are one generation behind.
type lakeTrial struct {
	lakehouse
	disk     *storetest.Disk
	manifest *schema.Manifest
	rows     map[int64]map[string][]string // by generation and table
}

func (l lakehouse) trial(t *testing.T, generation int64) *lakeTrial {
	trial := &lakeTrial{lakehouse: l, disk: storetest.NewDisk(), rows: map[int64]map[string][]string{}}
	for n := int64(1); n <= generation; n++ {
		if n > 1 {
			require.NoError(t, l.follow(t, trial.disk, trial.manifest))
		}
		d := onDisk(trial.disk)
		require.NoError(t, startAndPublish(t, d, n))
		trial.manifest, trial.rows[n] = &must(d.Generation(t.Context(), n))(t).Manifest, map[string][]string{}
		trial.manifest.Files = slices.DeleteFunc(trial.manifest.Files, func(f schema.File) bool { return !slices.Contains(l.tables, path.Dir(f.Path)) })
		for _, table := range l.tables {
			trial.rows[n][table] = laketest.Rows(t, d.store, path.Join(folderOf(n), partOf(table, 0)))
		}
	}
	return trial
}

// requireWhole checks that each table has exactly the rows of one generation,
// which is no older than oldest, and has had no generation twice.
func (l *lakeTrial) requireWhole(t *testing.T, disk *storetest.Disk, oldest int64) {
	t.Helper()
	for _, table := range l.tables {
		seen := l.read(t, lakeOn(disk), table)
		if seen.Generation() < oldest || len(slices.Compact(slices.Clone(seen.Generations))) != len(seen.Generations) {
			t.Fatalf("%s has had the generations %v, want each once, up to %d or later", table, seen.Generations, oldest)
		}
		require.Equal(t, table, seen.Rows, l.rows[seen.Generation()][table])
	}
}

// requireCompletion checks that the next run completes the commits, and leaves
// no data but that of the last two generations.
func (l *lakeTrial) requireCompletion(t *testing.T, disk *storetest.Disk) {
	t.Helper()
	n := l.manifest.Generation
	l.requireWhole(t, disk, n-1)
	require.NoError(t, l.follow(t, disk, l.manifest))
	l.requireWhole(t, disk, n)
	files := slices.DeleteFunc(must(store.Walk(t.Context(), lakeOn(disk).Store, "."))(t), func(e store.Entry) bool {
		return !strings.HasSuffix(e.Name, "-00000.parquet") && !strings.HasSuffix(e.Name, ".tmp")
	})
	require.Equal(t, fmt.Sprint(files), len(files), len(l.tables)*int(min(n, 2)))
}

func onEachLakeTrial(t *testing.T, test func(*testing.T, *lakeTrial)) {
	for _, l := range lakehouses {
		for _, generation := range []int64{1, busyGeneration} {
			t.Run(fmt.Sprint(l.name, " generation ", generation), func(t *testing.T) { test(t, l.trial(t, generation)) })
		}
	}
}

func TestFailEachOperationOfTheTableCommits(t *testing.T) {
	onEachLakeTrial(t, func(t *testing.T, l *lakeTrial) {
		for k, reached := 0, true; reached; k++ {
			disk, ops := l.disk.Clone(), 0
			disk.Fault = func(string, string) error {
				ops++
				return when(ops-1 == k, syscall.EIO)
			}
			err := l.follow(t, disk, l.manifest)
			disk.Fault, reached = nil, ops > k
			t.Run(fmt.Sprint("error at ", k), func(t *testing.T) {
				if err == nil {
					l.requireWhole(t, disk.PowerLoss(never), l.manifest.Generation)
				} else {
					require.Error(t, err, nil, syscall.EIO.Error())
				}
				l.requireCompletion(t, disk.Clone())
			})
		}
	})
}

func TestCrashAtEachOperationOfTheTableCommits(t *testing.T) {
	onEachLakeTrial(t, func(t *testing.T, l *lakeTrial) {
		for name, crashed := range crashesDuring(l.disk, func() { require.NoError(t, l.follow(t, l.disk, l.manifest)) }) {
			t.Run(name, func(t *testing.T) { l.requireCompletion(t, crashed) })
		}
	})
}
