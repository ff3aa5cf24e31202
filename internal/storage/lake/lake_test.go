package lake_test

import (
	"context"
	"flag"
	"fmt"
	"regexp"
	"slices"
	"testing"

	"github.com/simrank/simrank/internal/storage/cloudtest"
	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/schema"
)

func TestEachGenerationIsCommittedOnce(t *testing.T) {
	onAll(t, func(t *testing.T, s site) {
		o := newOutput(t)
		k := o.keeper(s, 1)
		require.NoError(t, k.Check(t.Context(), true))
		for _, n := range []int64{1, 2, 5} {
			m := o.add(n)
			require.NoError(t, k.Sync(t.Context(), m))
			before := s.files(t, "neighbors", "")
			require.NoError(t, k.Sync(t.Context(), m))
			require.Equal(t, "files after a repeat", s.files(t, "neighbors", ""), before)
			require.Equal(t, "columns", o.requireShown(s, "neighbors", m).Columns, []string{"node", "score"})
			o.requireShown(s, "factors", m)
		}
		require.Equal(t, "data files", len(s.files(t, "neighbors", ".parquet")), 4)
		require.Equal(t, "files of the first generation", s.files(t, "neighbors", "gen-0000000001"), nil)
		require.Equal(t, "rejected", s.files(t, "rejected", ""), nil)

		require.NoError(t, store.RemoveAll(t.Context(), o.place.Store, "gen-5"))
		require.Equal(t, "rows without the generation", len(s.read("neighbors").Rows), 3)
	})
}

func TestTableAppearsChangesAndDisappears(t *testing.T) {
	type narrow struct {
		Node int64     `parquet:"node"`
		U    []float32 `parquet:"u,list"`
	}
	onAll(t, func(t *testing.T, s site) {
		const name = "recommendations"
		o := newOutput(t)
		k := o.keeper(s, 0)
		require.NoError(t, k.Check(t.Context(), false))
		require.NoError(t, k.Sync(t.Context(), o.add(1)))
		require.Equal(t, "files before it appears", s.files(t, name, ""), nil)
		for i, step := range []struct {
			part    part
			columns string
		}{
			{partOf[pair](t, name), "[node score]"},
			{partOf(t, name, pair{"a", 1}), "[node score]"},
			{partOf(t, name, narrow{1, []float32{2}}), "[node u]"},
			{partOf(t, name, vector{1, []float32{3}, "dst"}), "[node u side]"},
			{partOf(t, name, narrow{4, []float32{5}}), "[node u]"},
			{partOf(t, "spectrum", pair{}), "[node u]"},
			{partOf(t, name, pair{"b", 2}), "[node score]"},
		} {
			m := o.add(int64(2+i), step.part)
			require.NoError(t, k.Sync(t.Context(), m))
			require.Equal(t, "columns", fmt.Sprint(o.requireShown(s, name, m).Columns), step.columns)
		}
	})
}

func TestAnotherOutputsTablesAreRefused(t *testing.T) {
	onAll(t, func(t *testing.T, s site) {
		first, second := newOutput(t), newOutput(t)
		m := first.add(1)
		require.NoError(t, first.keeper(s, 1).Check(t.Context(), false))
		require.NoError(t, first.keeper(s, 1).Sync(t.Context(), m))
		require.Error(t, second.keeper(s, 1).Check(t.Context(), false), schema.ErrUsage, "follows another --out")
		require.Error(t, second.keeper(s, 1).Sync(t.Context(), second.add(7)), schema.ErrUsage, "follows another --out")
		first.requireShown(s, "neighbors", m)
	})
}

func TestOthersFilesAreRefusedUnlessTheNameIsUnused(t *testing.T) {
	onBoth(t, func(t *testing.T, s site) {
		o := newOutput(t)
		k := o.keeper(s, 1)
		theirs := s.folder("recommendations") + "/part-0.parquet"
		require.NoError(t, store.WriteFile(t.Context(), s.place.Store, theirs, nil))
		require.NoError(t, k.Check(t.Context(), false))
		require.NoError(t, k.Sync(t.Context(), o.add(1)))
		require.Error(t, k.Check(t.Context(), true), schema.ErrUsage, "holds part-0.parquet")
		require.Error(t, k.Sync(t.Context(), o.add(2, partOf(t, "recommendations", pair{}))), schema.ErrUsage, "holds part-0.parquet")
		require.Equal(t, "files", s.files(t, "recommendations", ""), []string{theirs})
	})
}

func TestOutputInsideATableIsRefused(t *testing.T) {
	onBoth(t, func(t *testing.T, s site) {
		o := newOutput(t)
		o.place.Name = "file://" + s.place.Locate(s.folder("factors")) + "/state/"
		require.Error(t, o.keeper(s, 1).Check(t.Context(), false), schema.ErrUsage, "--out is inside")
		o.place.Name = s.place.Locate(s.folder("factors")) + "-state"
		require.NoError(t, o.keeper(s, 1).Check(t.Context(), false))
	})
}

func TestDamagedGenerationIsNotCommitted(t *testing.T) {
	onBoth(t, func(t *testing.T, s site) {
		o := newOutput(t)
		sound := o.add(1)
		require.NoError(t, o.keeper(s, 1).Sync(t.Context(), sound))
		m, data := o.add(2), usual(t, 2)[2].data
		for _, at := range []int{10, len(data) - 20, len(data) - 5} {
			damaged := slices.Clone(data)
			damaged[at] ^= 0x40
			require.NoError(t, store.WriteFile(t.Context(), o.place.Store, "gen-2/"+m.Files[2].Path, damaged))
			require.Error(t, o.keeper(s, 1).Sync(t.Context(), m), schema.ErrData, m.Files[2].Path)
			o.requireShown(s, "neighbors", sound)
		}
	})
}

// stalling runs meanwhile once, between loading a table and using it.
type stalling struct {
	lake.Format
	meanwhile func()
}

func (s *stalling) Visit(ctx context.Context, name string, use func(context.Context, lake.Table) error) error {
	return s.Format.Visit(ctx, name, func(ctx context.Context, t lake.Table) error {
		if meanwhile := s.meanwhile; meanwhile != nil {
			s.meanwhile = nil
			meanwhile()
		}
		return use(ctx, t)
	})
}

func TestStalledWriterNeitherRepeatsNorGoesBack(t *testing.T) {
	onAll(t, func(t *testing.T, s site) {
		o := newOutput(t)
		rival := o.keeper(s, 0)
		require.NoError(t, rival.Check(t.Context(), false))
		race := func(stalled, winner *schema.Manifest) {
			slow := &stalling{s, func() { require.NoError(t, rival.Sync(t.Context(), winner)) }}
			require.NoError(t, o.keeper(slow, 0).Sync(t.Context(), stalled))
			o.requireShown(s, "neighbors", winner)
		}
		first, second := o.add(1), o.add(2)
		race(first, first)
		race(second, second)
		third, fourth := o.add(3), o.add(4)
		race(third, fourth)
		require.NoError(t, rival.Sync(t.Context(), fourth)) // which removes the loser's files
		require.Equal(t, "commits", s.read("neighbors").Generations, []int64{1, 2, 4})
		require.Equal(t, "data files", len(s.files(t, "neighbors", ".parquet")), 6)
	})
}

func TestTablesFollowAnOutputRestoredFromABackup(t *testing.T) {
	onBoth(t, func(t *testing.T, s site) {
		o := newOutput(t)
		k := o.keeper(s, 0)
		first := o.add(1)
		require.NoError(t, k.Sync(t.Context(), o.add(2)))
		o.numbers = []int64{1, 1}
		require.NoError(t, k.Sync(t.Context(), first))
		o.requireShown(s, "neighbors", first)
		for _, node := range []string{"x", "y"} {
			m := o.add(2, partOf(t, "neighbors", pair{node, 1}))
			require.NoError(t, k.Sync(t.Context(), m))
			o.requireShown(s, "neighbors", m)
		}
	})
}

var commits = flag.Int64("commits", 300, "for TestTableStopsGrowing: a multiple of 10, above 150")

func TestTableStopsGrowing(t *testing.T) {
	onBoth(t, func(t *testing.T, s site) {
		o := newOutput(t)
		k, parts := o.keeper(s, 3), []part{partOf(t, "neighbors", pair{"a", 1})}
		footprint := func() (files, size int) {
			for _, name := range s.files(t, "neighbors", "") {
				data, err := store.ReadFile(t.Context(), s.place.Store, name)
				require.NoError(t, err)
				files, size = files+1, size+len(data)
			}
			return files, size
		}
		var m *schema.Manifest
		var earlyFiles, earlySize int
		for n := int64(1); n <= *commits; n++ {
			m = o.add(n, parts...)
			require.NoError(t, k.Sync(t.Context(), m))
			if n == 150 {
				earlyFiles, earlySize = footprint()
			}
		}
		o.requireShown(s, "neighbors", m)
		if files, size := footprint(); files != earlyFiles || size > earlySize*21/20 {
			t.Errorf("the table grew from %d files of %d bytes to %d of %d", earlyFiles, earlySize, files, size)
		}
		require.Equal(t, "data files", len(s.files(t, "neighbors", "00000.parquet")), 3)
	})
}

func TestHistoryIsBoundedWithoutKeep(t *testing.T) {
	onBoth(t, func(t *testing.T, s site) {
		o := newOutput(t)
		parts := []part{partOf(t, "neighbors", pair{"a", 1})}
		for n := range int64(103) {
			require.NoError(t, o.keeper(s, 0).Sync(t.Context(), o.add(n+1, parts...)))
		}
		require.Equal(t, "data files", len(s.files(t, "neighbors", "00000.parquet")), 100)
	})
}

func TestTablesInEachKindOfBucket(t *testing.T) {
	cloudtest.OnEach(t, func(t *testing.T, server *cloudtest.Server) {
		place, o := placeAt(t, server.URL("warehouse")), newOutput(t)
		for n := range int64(3) {
			m := o.add(n + 1)
			for _, s := range []site{deltaSite(t, place), folderSite(t, place)} {
				require.NoError(t, o.keeper(s, 1).Sync(t.Context(), m))
				o.requireShown(s, "neighbors", m)
				require.Equal(t, "data files", len(s.files(t, "factors", ".parquet")), min(int(n)+1, 2))
			}
		}
		metadata, err := store.ReadFile(t.Context(), place.Store, "shop/factors/metadata/v4.metadata.json")
		require.NoError(t, err)
		want := map[string]string{
			"s3": `s3://\w+`, "gs": `gs://\w+`, "azblob": `abfss://\w+@\w+\.dfs\.core\.windows\.net`,
		}[server.Scheme] + "/warehouse/shop/factors"
		if !regexp.MustCompile(`"location":"` + want + `"`).Match(metadata) {
			t.Errorf("the location is not %s in %s", want, metadata)
		}
	})
}
