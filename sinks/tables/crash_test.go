package tables

import (
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/storage/storetest"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/schema"
)

// With one generation kept, each commit also prunes.
var keepOne = Options{Keep: 1}

func onDisk(disk *storetest.Disk) *Dir {
	quiet := slog.New(slog.DiscardHandler)
	return newDir(store.Local(disk, "/data/out", quiet), "/data/out", keepOne, quiet)
}

// startAndPublish is one life of a writer, which commits small(seed).
func startAndPublish(t testing.TB, d *Dir, seed int64) error {
	_, err := d.Latest(t.Context())
	if err == nil {
		err = small(seed).publish(t.Context(), d, 1)
	}
	return err
}

// requireReadable checks that readers find small(n) whole as generation n, for
// an n from oldest to newest (0 for none), and returns n.
func requireReadable(t testing.TB, d *Dir, oldest, newest int64) int64 {
	t.Helper()
	g, err := d.Generation(t.Context(), 0)
	if errors.Is(err, ErrNoGeneration) && oldest == 0 {
		return 0
	}
	n := must(g, err)(t).Manifest.Generation
	if n < oldest || n > newest {
		t.Fatalf("readers see generation %d, want %d to %d", n, oldest, newest)
	}
	small(n).requireStored(t, d, n)
	requireSound(t, d)
	return n
}

// requireWholeFolders checks what a glob, and the link, find on a disk.
func requireWholeFolders(t testing.TB, disk *storetest.Disk) {
	t.Helper()
	d := onDisk(disk)
	present := must(d.Generations(t.Context()))(t)
	for _, n := range present {
		g := must(d.open(t.Context(), n))(t)
		require.NoError(t, g.checkFiles(t.Context()))
		require.Equal(t, "stray files", must(d.strays(t.Context(), &g.Manifest))(t), nil)
	}
	if target, err := disk.Readlink(d.locate(latestLink)); err == nil && !slices.Contains(present, generationOf(target)) {
		t.Fatalf("the link points at %s, and the generations are %v", target, present)
	}
}

// requireRecovery checks that the next writer resumes from no less than
// readers saw, shows them that, commits, and leaves nothing else behind.
func requireRecovery(t testing.TB, d *Dir, seen, newest int64) {
	t.Helper()
	var resumed int64
	if s := must(d.Latest(t.Context()))(t); s != nil {
		resumed = s.Manifest.Generation
		small(resumed).requireSnapshot(t, s)
	}
	if resumed < seen || resumed > newest {
		t.Fatalf("resumed from generation %d, want %d to %d", resumed, seen, newest)
	}
	require.Equal(t, "latest.json", must(d.readPointer(t.Context()))(t), resumed)
	require.NoError(t, small(resumed+1).publish(t.Context(), d, 1))
	require.Equal(t, "generations", must(d.Generations(t.Context()))(t), []int64{resumed + 1})
	requireNoLitter(t, d)
}

func requireNoLitter(t testing.TB, d *Dir) {
	t.Helper()
	for _, dir := range []string{draftsDir, trashDir, store.Work + "/tmp"} {
		require.Equal(t, dir, must(store.Walk(t.Context(), d.store, dir))(t), nil)
	}
	for _, e := range must(d.store.List(t.Context(), "."))(t) {
		if generationOf(e.Name) == 0 && !slices.Contains([]string{store.Work, pointerFile, latestLink}, e.Name) {
			t.Fatalf("%s is left in the top folder", e.Name)
		}
	}
}

func requireDiskRecovers(t testing.TB, disk *storetest.Disk, oldest, newest int64) {
	t.Helper()
	requireWholeFolders(t, disk)
	requireRecovery(t, onDisk(disk), requireReadable(t, onDisk(disk), oldest, newest), newest)
}

func diskWith(t testing.TB, generations int64) *storetest.Disk {
	disk := storetest.NewDisk()
	for n := range generations {
		require.NoError(t, startAndPublish(t, onDisk(disk), n+1))
	}
	return disk.Clone()
}

func never() bool { return false }

// crashesDuring returns the disk as it would be after a kill, and after two
// kinds of power loss, before each change that work makes. Equal disks appear once.
func crashesDuring(disk *storetest.Disk, work func()) map[string]*storetest.Disk {
	crashes, seen, k := map[string]*storetest.Disk{}, map[string]bool{}, 0
	random := rand.New(rand.NewPCG(1, 2))
	disk.Fault = func(op, _ string) error {
		k++
		if !slices.Contains([]string{"open", "list", "readlink"}, op) {
			for kind, crashed := range map[string]*storetest.Disk{
				"kill":               disk.Clone(),
				"all unsynced lost":  disk.PowerLoss(never),
				"some unsynced lost": disk.PowerLoss(func() bool { return random.IntN(2) == 0 }),
			} {
				if state := crashed.String(); !seen[state] {
					crashes[fmt.Sprintf("%s before %d %s", kind, k, op)], seen[state] = crashed, true
				}
			}
		}
		return nil
	}
	work()
	disk.Fault = nil
	return crashes
}

func TestCrashAtEachOperation(t *testing.T) {
	for old := range int64(2) {
		disk := diskWith(t, old)
		crashes := crashesDuring(disk, func() { require.NoError(t, startAndPublish(t, onDisk(disk), old+1)) })
		outcomes := map[int64]int{}
		for name, crashed := range crashes {
			t.Run(fmt.Sprintf("generation %d, %s", old+1, name), func(t *testing.T) {
				outcomes[must(onDisk(crashed).readPointer(t.Context()))(t)]++
				requireDiskRecovers(t, crashed, old, old+1)
			})
		}
		if len(outcomes) != 2 {
			t.Errorf("crashes by the generation that they left: %v, want both the old and the new", outcomes)
		}
		requireDiskRecovers(t, disk.PowerLoss(never), old+1, old+1)
	}
}

// A killed writer may have renamed without syncing, so the next must sync
// before it points readers there.
func TestPowerLossWhileRollingForward(t *testing.T) {
	disk := diskWith(t, 1)
	var killed *storetest.Disk
	disk.Fault = func(op, name string) error {
		if op == "syncdir" && name == "/data/out" && killed == nil && disk.Clone().Mkdir(path.Join(name, folderOf(2))) != nil {
			killed = disk.Clone()
		}
		return nil
	}
	require.NoError(t, startAndPublish(t, onDisk(disk), 2))
	requireReadable(t, onDisk(killed), 1, 1)
	for name, crashed := range crashesDuring(killed, func() { small(2).requireSnapshot(t, must(onDisk(killed).Latest(t.Context()))(t)) }) {
		t.Run(name, func(t *testing.T) { requireDiskRecovers(t, crashed, 1, 2) })
	}
	require.Equal(t, "link", must(killed.Readlink("/data/out/latest"))(t), folderOf(2))
}

func TestFailEachOperation(t *testing.T) {
	base := diskWith(t, 1)
	needsSpace := []string{"create", "write", "sync", "mkdir", "link", "symlink"}
	for name, fault := range map[string]func(op string, sinceK int) error{
		"one error": func(_ string, sinceK int) error { return when(sinceK == 0, syscall.EIO) },
		"disk full": func(op string, sinceK int) error {
			return when(sinceK >= 0 && slices.Contains(needsSpace, op), syscall.ENOSPC)
		},
	} {
		for k, reached := 0, true; reached; k++ {
			disk, ops, injected := base.Clone(), 0, false
			disk.Fault = func(op, _ string) error {
				ops++
				err := fault(op, ops-1-k)
				injected = injected || ops-1 == k && err != nil
				return err
			}
			err := startAndPublish(t, onDisk(disk), 2)
			reached = ops > k
			if !injected {
				continue // the same as the next k
			}
			t.Run(fmt.Sprint(name, " at ", k), func(t *testing.T) {
				oldest, newest := expectedAfter(t, err)
				requireWholeFolders(t, disk.PowerLoss(never))
				if durable := must(onDisk(disk.PowerLoss(never)).readPointer(t.Context()))(t); durable < oldest {
					t.Fatalf("a power loss takes latest.json back to generation %d", durable)
				}
				requireRecovery(t, onDisk(disk.Clone()), requireReadable(t, onDisk(disk.Clone()), oldest, newest), 2)
			})
		}
	}
}

func when(condition bool, err error) error {
	if condition {
		return err
	}
	return nil
}

// expectedAfter is the generations that readers may see after an attempt at the second.
func expectedAfter(t testing.TB, err error) (oldest, newest int64) {
	t.Helper()
	switch {
	case err == nil:
		return 2, 2
	case errors.Is(err, schema.ErrData):
		t.Fatalf("a failure of the store is called damage: %v", err)
	case strings.Contains(err.Error(), "is committed"):
		return 1, 2
	}
	return 1, 1
}

// A staged generation survives a crash in any shard or in its commit.
func TestCrashDuringShardAndCommit(t *testing.T) {
	s, disk := small(2), diskWith(t, 1)
	d := onDisk(disk)
	must(d.Latest(t.Context()))(t)
	stageSample(t, d, s, 1)
	finish := func(t *testing.T, d *Dir) {
		if staged := must(d.Staged(t.Context()))(t); staged != nil {
			nodes, plan, err := d.OpenPlan(t.Context(), staged.Draft)
			require.NoError(t, err)
			require.NoError(t, plan.Close())
			require.NoError(t, d.WriteNeighbors(t.Context(), staged.Draft, 0, nodes, s.part(0, 1)))
			require.NoError(t, d.Commit(t.Context(), staged.Draft, 1, &staged.Manifest))
		} else {
			must(d.Latest(t.Context()))(t)
		}
	}
	for name, crashed := range crashesDuring(disk, func() { finish(t, d) }) {
		t.Run(name, func(t *testing.T) {
			finish(t, onDisk(crashed))
			requireReadable(t, onDisk(crashed), 2, 2)
			requireNoLitter(t, onDisk(crashed))
		})
	}
}

// flakyS3 counts the requests that change something, and treats the k-th as
// the mode says. Its errors are of a kind that the SDK does not retry.
type flakyS3 struct {
	next      http.Handler
	lostReply atomic.Bool // the request takes effect but fails; otherwise it and all later ones do nothing
	armed     atomic.Bool
	untilK    atomic.Int64
}

func (f *flakyS3) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	left := f.untilK.Load()
	changes := r.Method != http.MethodGet && r.Method != http.MethodHead
	if f.lostReply.Load() && r.Method == http.MethodDelete {
		changes = false // nothing hangs on the reply
	}
	if changes {
		left = f.untilK.Add(-1)
	}
	switch {
	case !f.armed.Load() || left >= 0, f.lostReply.Load() && (left < -1 || !changes):
		f.next.ServeHTTP(w, r)
		return
	case f.lostReply.Load():
		f.next.ServeHTTP(httptest.NewRecorder(), r)
	}
	http.Error(w, "<Error><Code>Injected</Code></Error>", http.StatusBadRequest)
}

func TestFailEachRequestOnS3(t *testing.T) {
	var flaky flakyS3
	s3 := storetest.NewS3(t, func(next http.Handler) http.Handler {
		flaky.next = next
		return &flaky
	})
	require.NoError(t, startAndPublish(t, openAt(t, s3.URL("first"), keepOne), 1))
	for _, lostReply := range []bool{false, true} {
		flaky.lostReply.Store(lostReply)
		for k, reached := int64(0), true; reached; k++ {
			reached = false
			t.Run(fmt.Sprintf("lost reply %v at %d", lostReply, k), func(t *testing.T) {
				folder := fmt.Sprint(lostReply, k)
				s3.CopyFolder(t, "first", folder)
				location := s3.URL(folder)
				flaky.untilK.Store(k)
				flaky.armed.Store(true)
				err := startAndPublish(t, openAt(t, location, keepOne), 2)
				flaky.armed.Store(false)
				reached = flaky.untilK.Load() < 0

				d := openAt(t, location, keepOne)
				oldest, newest := expectedAfter(t, err)
				requireRecovery(t, d, requireReadable(t, d, oldest, newest), 2)
			})
		}
	}
}
