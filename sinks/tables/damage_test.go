package tables

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/storage/storetest"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/schema"
)

func loggerTo(w io.Writer) *slog.Logger { return slog.New(slog.NewTextHandler(w, nil)) }

func edit(t testing.TB, d *Dir, name string, change func([]byte) []byte) {
	t.Helper()
	require.NoError(t, store.WriteFile(t.Context(), d.store, name, change(must(store.ReadFile(t.Context(), d.store, name))(t))))
}

func replacing(from, to string) func([]byte) []byte {
	return func(data []byte) []byte { return bytes.Replace(data, []byte(from), []byte(to), 1) }
}

func flipBit(data []byte) []byte {
	data[len(data)/2] ^= 4
	return data
}

func requireRefusal(t testing.TB, d *Dir, words ...string) {
	t.Helper()
	_, err := d.Latest(t.Context())
	require.Error(t, err, schema.ErrData, words...)
	if problems := problemsOf(t, d); !strings.Contains(problems, words[0]) {
		t.Fatalf("verify found %q, want %q", problems, words[0])
	}
}

func TestDamageToAnyFileIsRefused(t *testing.T) {
	base := diskWith(t, 1)
	d := onDisk(base)
	d.opts.Keep = 0
	require.NoError(t, startAndPublish(t, d, 2))
	for _, file := range pathsOf(&must(d.Generation(t.Context(), 2))(t).Manifest) {
		name := path.Join(folderOf(2), file)
		for kind, damage := range map[string]func(*Dir){
			"flipped": func(d *Dir) { edit(t, d, name, flipBit) },
			"cut":     func(d *Dir) { edit(t, d, name, func(data []byte) []byte { return data[:len(data)-2] }) },
			"empty":   func(d *Dir) { edit(t, d, name, func([]byte) []byte { return nil }) },
			"missing": func(d *Dir) { require.NoError(t, d.store.Remove(t.Context(), name)) },
		} {
			d := onDisk(base.Clone())
			damage(d)
			t.Run(file+" "+kind, func(t *testing.T) {
				requireRefusal(t, d, name, "--from-generation 1")
				require.Equal(t, "generations", must(d.Generations(t.Context()))(t), []int64{1, 2})
			})
		}
	}
}

func TestChangedManifestIsRefused(t *testing.T) {
	for words, change := range map[string]func([]byte) []byte{
		"has format version 2":        replacing(`"format_version": 1`, `"format_version": 2, "nodes": "many"`),
		"does not match its checksum": replacing(`"offset": 9007199254740993`, `"offset": 9007199254740992`),
	} {
		d := onDisk(diskWith(t, 1))
		edit(t, d, path.Join(folderOf(1), manifestFile), change)
		requireRefusal(t, d, words, "no sound generation")
	}
}

func TestRecoveryFromAnEarlierGeneration(t *testing.T) {
	onEachStore(t, func(t *testing.T, location string) {
		publishUpTo(t, location, 4)
		ctx, d := t.Context(), openAt(t, location, Options{})
		require.NoError(t, store.RemoveAll(ctx, d.store, folderOf(4)))
		edit(t, d, path.Join(folderOf(3), historyFile), flipBit)
		requireRefusal(t, d, folderOf(4), "--from-generation 2")

		_, err := openAt(t, location, Options{FromGeneration: 3}).Latest(ctx)
		require.Error(t, err, schema.ErrData, historyFile, "--from-generation 2")
		_, err = openAt(t, location, Options{FromGeneration: 9}).Latest(ctx)
		require.Error(t, err, schema.ErrUsage, "no generation 9")

		d = openAt(t, location, Options{FromGeneration: 2, Keep: 1})
		small(2).requireSnapshot(t, must(d.Latest(ctx))(t))
		require.NoError(t, small(5).publish(ctx, d, 1))
		requireReadable(t, d, 5, 5)
		require.Equal(t, "parent", must(d.readManifest(ctx, 5))(t).Parent, 2)
	})
}

func TestLostPointerIsRewritten(t *testing.T) {
	for _, text := range []string{"", "{", `{"generation": 1, "path": "../elsewhere"}`} {
		d := onDisk(diskWith(t, 2))
		require.NoError(t, store.WriteFile(t.Context(), d.store, pointerFile, []byte(text)))
		_, err := d.Generation(t.Context(), 0)
		require.Error(t, err, schema.ErrData, pointerFile, "rewrites it")
		require.Equal(t, "verify", strings.Contains(problemsOf(t, d), pointerFile), true)
		requireRecovery(t, d, 2, 2)
	}
	d := onDisk(diskWith(t, 2))
	require.NoError(t, d.store.Remove(t.Context(), pointerFile))
	require.Equal(t, "verify", strings.Contains(problemsOf(t, d), pointerFile+" is missing"), true)
	small(2).requireStored(t, d, 0)
	requireRecovery(t, d, 2, 2)
}

// Readers that skip the checksums must still not be misled, or crash.
func TestDamagedPagesAreNotRead(t *testing.T) {
	base := diskWith(t, 1)
	name := path.Join(folderOf(1), partOf(neighborsTable, 0))
	want, refused := small(1).named(1), 0
	for i := range must(store.ReadFile(t.Context(), onDisk(base).store, name))(t) {
		d := onDisk(base.Clone())
		edit(t, d, name, func(data []byte) []byte {
			data[i] ^= 0x10
			return data
		})
		lists, err := must(d.Generation(t.Context(), 0))(t).Lookup(t.Context(), want.Node)
		if err != nil {
			refused++
			require.Error(t, err, schema.ErrData, name)
		} else if len(lists[0].Neighbors) > 0 { // damaged statistics can hide a list
			require.Equal(t, "list", lists[0], want)
		}
	}
	if refused == 0 {
		t.Error("no damage was noticed")
	}
}

func TestStrayFiles(t *testing.T) {
	d := onDisk(diskWith(t, 1))
	for _, name := range []string{"notes.txt", "neighbors/_SUCCESS", "neighbors/extra.parquet"} {
		require.NoError(t, store.WriteFile(t.Context(), d.store, path.Join(folderOf(1), name), nil))
	}
	c := must(d.Verify(t.Context(), 1))(t).Generations[0]
	if len(c.Notes) != 2 || len(c.Problems) != 1 || !strings.Contains(c.Problems[0], "extra.parquet") {
		t.Errorf("verify found %+v, want two notes and one problem", c)
	}
}

func TestPruneLeavesOthersFiles(t *testing.T) {
	onEachStore(t, func(t *testing.T, location string) {
		publishUpTo(t, location, 4)
		ctx, d := t.Context(), openAt(t, location, Options{Keep: 2})
		others := []string{"README", "gen-0000000001/neighbors/mine.csv", "gen-0000000002/notes.txt", "gen-1/manifest.json", "gen-0000000001.bak/x"}
		for _, name := range others {
			require.NoError(t, store.WriteFile(ctx, d.store, name, []byte(name)))
		}
		require.NoError(t, startAndPublish(t, d, 5))
		for _, name := range others {
			require.Equal(t, name, string(must(store.ReadFile(ctx, d.store, name))(t)), name)
		}
		require.Equal(t, "generations", must(d.Generations(ctx))(t), []int64{1, 2, 4, 5})
		require.Equal(t, "what is left", must(store.Walk(ctx, d.store, folderOf(2)))(t), []store.Entry{{Name: "notes.txt"}})
		small(4).requireStored(t, d, 4)
		requireReadable(t, d, 5, 5)
	})
}

// Someone may move an old generation to a larger disk, and leave a link.
func TestPruneDoesNotFollowLinks(t *testing.T) {
	dir, archive := t.TempDir(), t.TempDir()
	publishUpTo(t, dir, 2)
	require.NoError(t, os.Rename(filepath.Join(dir, folderOf(1)), filepath.Join(archive, folderOf(1))))
	require.NoError(t, os.Symlink(filepath.Join(archive, folderOf(1)), filepath.Join(dir, folderOf(1))))
	require.NoError(t, startAndPublish(t, openAt(t, dir, keepOne), 3))
	small(1).requireStored(t, openAt(t, archive, Options{}), 1)
}

func TestPrunedWhileReading(t *testing.T) {
	d := onDisk(diskWith(t, 1))
	g := must(d.Generation(t.Context(), 0))(t)
	require.NoError(t, startAndPublish(t, d, 2))
	_, err := g.Snapshot(t.Context())
	require.Error(t, err, nil, "was pruned", "--keep")
}

func TestUnwritableLocation(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(file, nil, 0o600))
	missingBucket := strings.Replace(storetest.NewS3(t, nil).URL("out"), storetest.Bucket, "absent", 1)
	for location, cause := range map[string]string{file: "not a directory", file + "/out": "not a directory", missingBucket: "NoSuchBucket"} {
		_, err := openAt(t, location, Options{}).Latest(t.Context())
		require.Error(t, err, schema.ErrUsage, "cannot write to --out", cause)
	}
}

func TestBadLocations(t *testing.T) {
	for location, words := range map[string]string{
		"": "empty", "hdfs://host/out": "not supported", "s3:///out": "no bucket",
		"s3://key:hunter2@bucket/out": "credentials", "s3://bucket/%zz?token=hunter2": "not a valid URL",
		"s3://bucket/out?b=hunter2&a=1": "unknown query parameter",
	} {
		storetest.NewS3(t, nil) // for its credentials
		_, err := Open(t.Context(), location, Options{})
		require.Error(t, err, schema.ErrUsage, words)
		require.Equal(t, "a secret in "+err.Error(), strings.Contains(err.Error(), "hunter2"), false)
	}
}

func TestReadersCreateNothing(t *testing.T) {
	onEachStore(t, func(t *testing.T, location string) {
		ctx, d := t.Context(), openAt(t, location, Options{})
		_, readErr := d.Generation(ctx, 0)
		_, verifyErr := d.Verify(ctx, 0)
		require.Equal(t, "no generation", errors.Is(readErr, ErrNoGeneration) && errors.Is(verifyErr, ErrNoGeneration), true)
		require.Equal(t, "staged", must(d.Staged(ctx))(t), nil)
		require.Equal(t, "entries", must(d.store.List(ctx, "."))(t), nil)
		_, err := os.Stat(location)
		require.Equal(t, "the folder is absent", errors.Is(err, os.ErrNotExist), true)
	})
}
