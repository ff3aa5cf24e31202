package tables

import (
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/simrank/simrank/internal/storage/bucket"
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/storage/storetest"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/schema"
)

// Package cloud would also link the two SDKs that no test can use.
func init() { store.OpenURL = bucket.Open }

func onEachStore(t *testing.T, test func(t *testing.T, location string)) {
	t.Run("local", func(t *testing.T) { test(t, filepath.Join(t.TempDir(), "out")) })
	t.Run("s3", func(t *testing.T) { test(t, storetest.NewS3(t, nil).URL("team/out")) })
}

func stageSample(t testing.TB, d *Dir, s *sample, shards int) schema.Draft {
	t.Helper()
	draft := must(s.draft(t.Context(), d, 0))(t)
	staged := schema.Staged{Draft: draft, Manifest: s.snapshot.Manifest, Shards: shards}
	require.NoError(t, d.Stage(t.Context(), staged, strings.NewReader("plan of "+draft.ID)))
	return draft
}

func TestLayoutOnDisk(t *testing.T) {
	dir := t.TempDir()
	publishUpTo(t, dir, 2)
	require.Equal(t, "latest.json", string(must(os.ReadFile(filepath.Join(dir, "latest.json")))(t)),
		`{"generation": 2, "path": "gen-0000000002"}`+"\n")
	require.Equal(t, "link", must(os.Readlink(filepath.Join(dir, "latest")))(t), "gen-0000000002")

	// An open draft must add nothing to even the widest glob.
	d := writerAt(t, dir, Options{})
	must(small(3).draft(t.Context(), d, 1))(t)
	var found []string
	for _, e := range must(store.Walk(t.Context(), d.store, "."))(t) {
		if strings.HasSuffix(e.Name, ".parquet") && !strings.HasPrefix(e.Name, folderOf(1)) {
			found = append(found, strings.TrimPrefix(e.Name, folderOf(2)))
		}
	}
	require.Equal(t, "tables", found, []string{
		"/factors/part-00000.parquet", "/neighbors/part-00000.parquet", "/neighbors/part-00001.parquet",
		"/rejected/part-00000.parquet", "/spectrum/part-00000.parquet",
		"/state/edges/part-00000.parquet", "/state/nodes/part-00000.parquet",
	})
}

func TestOneOfManyWritersCommits(t *testing.T) {
	onEachStore(t, func(t *testing.T, location string) {
		publishUpTo(t, location, 1)
		results := make([]error, 6)
		var dirs []*Dir
		for range results {
			dirs = append(dirs, writerAt(t, location, keepOne))
		}
		var writers sync.WaitGroup
		for i, d := range dirs {
			writers.Go(func() { results[i] = small(int64(10+i)).publish(t.Context(), d, 1+i%3) })
		}
		writers.Wait()
		d, winners := writerAt(t, location, Options{}), 0
		for i, err := range results {
			if err == nil {
				winners++
				small(int64(10+i)).requireStored(t, d, 0)
			} else {
				require.Error(t, err, nil, "another writer has committed generation 2")
			}
		}
		require.Equal(t, "winners", winners, 1)
		requireSound(t, d)
		requireNoLitter(t, d)
	})
}

// stalled runs a function just before one operation of a store.
type stalled struct {
	store.Store
	beforePublish, beforePointer func()
}

func (s *stalled) Publish(ctx context.Context, dir, scratch string, files []store.Copy) error {
	s.beforePublish()
	return s.Store.Publish(ctx, dir, scratch, files)
}

func (s *stalled) Write(ctx context.Context, name string, fill func(io.Writer) error) error {
	if name == pointerFile {
		s.beforePointer()
	}
	return s.Store.Write(ctx, name, fill)
}

func TestStalledWriterCannotUndoAnother(t *testing.T) {
	for _, at := range []string{"publish", "pointer"} {
		t.Run(at, func(t *testing.T) {
			onEachStore(t, func(t *testing.T, location string) {
				publishUpTo(t, location, 1)
				// The rival gets so far that the slow writer's number is pruned.
				overtake := sync.OnceFunc(func() {
					rival := writerAt(t, location, keepOne)
					for rival.next <= 4 {
						require.NoError(t, small(rival.next).publish(t.Context(), rival, 1))
					}
				})
				slow := writerAt(t, location, Options{})
				if at == "publish" {
					slow.store = &stalled{slow.store, overtake, overtake}
					require.Error(t, small(9).publish(t.Context(), slow, 1), nil, "another writer")
				} else {
					slow.store = &stalled{slow.store, func() {}, overtake}
					require.NoError(t, small(2).publish(t.Context(), slow, 1))
				}
				d := openAt(t, location, Options{})
				requireReadable(t, d, 4, 4)
				require.Equal(t, "generations", must(d.Generations(t.Context()))(t), []int64{4})
			})
		})
	}
}

func TestDraftsOfTheLivingAreSpared(t *testing.T) {
	dir := t.TempDir()
	dead := writerAt(t, dir, Options{})
	must(small(7).draft(t.Context(), dead, 1))(t)
	require.NoError(t, dead.Close())

	living := writerAt(t, dir, Options{})
	requireNoLitter(t, living)
	draft := must(small(1).draft(t.Context(), living, 1))(t)
	writerAt(t, dir, Options{})
	require.NoError(t, small(1).commit(t.Context(), living, draft, 1))
}

func TestShards(t *testing.T) {
	onEachStore(t, func(t *testing.T, location string) {
		const shards = 4
		ctx, s, first := t.Context(), small(1), writerAt(t, location, Options{})
		stageSample(t, first, small(9), 2)
		draft := stageSample(t, first, s, shards)
		require.NoError(t, first.Close())
		require.NoError(t, writerAt(t, location, Options{}).Close()) // a starting writer leaves it

		shard := func(part int) error {
			d := openAt(t, location, Options{})
			return d.WriteNeighbors(ctx, draft, part, s.snapshot.Nodes, s.part(part, shards))
		}
		d := openAt(t, location, Options{})
		staged := must(d.Staged(ctx))(t)
		require.Equal(t, "staged", *staged, schema.Staged{Draft: draft, Manifest: s.snapshot.Manifest, Shards: shards})
		nodes, plan, err := d.OpenPlan(ctx, draft)
		require.NoError(t, err)
		require.Equal(t, "nodes", nodes, s.snapshot.Nodes)
		require.Equal(t, "plan", string(must(io.ReadAll(plan))(t)), "plan of "+draft.ID)
		require.NoError(t, plan.Close())

		require.NoError(t, errors.Join(shard(0), shard(2)))
		require.Equal(t, "missing", must(d.MissingShards(ctx, *staged))(t), []int{1, 3})
		require.NoError(t, store.WriteFile(ctx, d.store, inDraft(draft, must(d.readPart(ctx, draft, receiptOf(2)))(t).Stored), []byte("damage")))
		require.Error(t, s.commit(ctx, d, draft, shards), schema.ErrData, "3 of 4 shards are missing: 1, 2, 3;")

		var twins sync.WaitGroup
		results := make([]error, 3*shards)
		for i := range results {
			twins.Go(func() { results[i] = shard(i % shards) })
		}
		twins.Wait()
		other := openAt(t, location, Options{})
		twins.Go(func() { results[0] = errors.Join(results[0], s.commit(ctx, other, draft, shards)) })
		err = s.commit(ctx, d, draft, shards)
		twins.Wait()
		require.NoError(t, errors.Join(append(results, err, shard(1))...))
		requireReadable(t, d, 1, 1)
		require.Equal(t, "staged after the commit", must(d.Staged(ctx))(t), nil)
	})
}

func TestManyMissingShardsAreRanges(t *testing.T) {
	d := writerAt(t, t.TempDir(), Options{})
	s := small(1)
	draft := must(s.draft(t.Context(), d, 0))(t)
	require.NoError(t, d.WriteNeighbors(t.Context(), draft, 1, s.snapshot.Nodes, s.part(1, 500)))
	require.Error(t, s.commit(t.Context(), d, draft, 500), schema.ErrData, "499 of 500 shards are missing: 0, 2-499;")
}

func TestFailedListsLeaveNothing(t *testing.T) {
	onEachStore(t, func(t *testing.T, location string) {
		ctx, cancel := context.WithCancel(t.Context())
		d, s := writerAt(t, location, Options{}), small(1)
		draft := must(s.draft(ctx, d, 0))(t)
		refusal := schema.DataErrorf("refused")
		err := d.WriteNeighbors(ctx, draft, 0, s.snapshot.Nodes, func(yield func(schema.Lists, error) bool) {
			_ = yield(s.lists, nil) && yield(schema.Lists{}, refusal)
		})
		require.Error(t, err, schema.ErrData, "refused")
		require.Error(t, s.commit(ctx, d, draft, 1), schema.ErrData, "missing: 0")
		cancel()
		require.NoError(t, d.Discard(ctx, draft))
		requireNoLitter(t, d)
	})
}

func TestStoreWithoutConditionalWritesIsNamed(t *testing.T) {
	var ignore atomic.Bool
	s3 := storetest.NewS3(t, func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if ignore.Load() {
				r.Header.Del("If-None-Match")
			}
			next.ServeHTTP(w, r)
		})
	})
	for _, ignores := range []bool{false, true} {
		ignore.Store(ignores)
		var log strings.Builder
		writerAt(t, s3.URL(""), Options{Logger: loggerTo(&log)})
		require.Equal(t, "warning", strings.Contains(log.String(), "ignores conditional writes"), ignores)
	}
}
