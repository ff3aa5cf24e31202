package store_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/simrank/simrank/internal/storage/cloudtest"
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/storage/storetest"
	"github.com/simrank/simrank/internal/testutil/require"
)

var quiet = slog.New(slog.DiscardHandler)

var disks = map[string]func(*testing.T) store.Store{
	"local": func(t *testing.T) store.Store { return store.Local(store.OS, filepath.Join(t.TempDir(), "out"), quiet) },
	// The crash tests mean something only if their disk keeps the contract too.
	"simulated": func(*testing.T) store.Store { return store.Local(storetest.NewDisk(), "/out", quiet) },
	"no links": func(*testing.T) store.Store {
		disk := storetest.NewDisk()
		disk.Fault = func(op, _ string) error {
			if op == "link" || op == "symlink" {
				return syscall.EPERM
			}
			return nil
		}
		return store.Local(disk, "/out", quiet)
	},
}

var contract = map[string]func(*testing.T, store.Store){
	"absent": testAbsent, "replace": testReplace, "create": testCreate, "ranges": testRanges, "list": testList, "publish": testPublish,
}

func keepsContract(t *testing.T, open func(*testing.T) store.Store) {
	for name, test := range contract {
		t.Run(name, func(t *testing.T) {
			s := open(t)
			require.NoError(t, s.Join(t.Context(), func() {}))
			test(t, s)
			require.NoError(t, s.Close())
		})
	}
}

func TestContractOnDisks(t *testing.T) {
	for name, open := range disks {
		t.Run(name, func(t *testing.T) { keepsContract(t, open) })
	}
}

// Each kind of passing failure in turn meets every request once.
func TestContractInBuckets(t *testing.T) {
	cloudtest.OnEach(t, func(t *testing.T, server *cloudtest.Server) {
		open := func(t *testing.T) store.Store { return server.Open(t, t.Name(), cloudtest.Quick) }
		t.Run("sound", func(t *testing.T) { keepsContract(t, open) })
		for name, fault := range map[string]cloudtest.Fault{
			"503": cloudtest.Status(http.StatusServiceUnavailable), "429": cloudtest.Status(http.StatusTooManyRequests),
			"reset": cloudtest.Reset, "lost answer": cloudtest.LoseAnswer, "cut": cloudtest.Cut,
		} {
			t.Run(name, func(t *testing.T) {
				hits := server.Inject(t, cloudtest.EveryOtherTry(), fault)
				keepsContract(t, open)
				if hits() == 0 {
					t.Error("no request met the fault")
				}
			})
		}
	})
}

func put(t *testing.T, s store.Store, name, text string) {
	t.Helper()
	require.NoError(t, store.WriteFile(t.Context(), s, name, []byte(text)))
}

func requireFile(t *testing.T, s store.Store, name, want string) {
	t.Helper()
	if got, err := store.ReadFile(t.Context(), s, name); err != nil || string(got) != want {
		t.Fatalf("%s holds %q (%v), want %q", name, got, err, want)
	}
}

func requireTree(t *testing.T, s store.Store, dir, want string) {
	t.Helper()
	if got, err := store.Walk(t.Context(), s, dir); err != nil || fmt.Sprint(got) != want {
		t.Fatalf("%s holds %v (%v), want %s", dir, got, err, want)
	}
}

func testAbsent(t *testing.T, s store.Store) {
	if _, err := s.Open(t.Context(), "no/file"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("Open: %v, want ErrNotExist", err)
	}
	requireTree(t, s, "no", "[]")
	require.NoError(t, s.Remove(t.Context(), "no/file"))
}

func testReplace(t *testing.T, s store.Store) {
	put(t, s, "a/file", "")
	requireFile(t, s, "a/file", "")
	put(t, s, "a/file", "old")
	failure := errors.New("gave up")
	err := s.Write(t.Context(), "a/file", func(w io.Writer) error {
		_, err := io.WriteString(w, "half")
		requireFile(t, s, "a/file", "old")
		return errors.Join(err, failure)
	})
	if !errors.Is(err, failure) {
		t.Errorf("Write: %v, want the error of fill", err)
	}
	requireFile(t, s, "a/file", "old")
	requireTree(t, s, "a", "[{file false}]")
}

func testCreate(t *testing.T, s store.Store) {
	err := s.Create(t.Context(), "a/file", []byte("first"))
	if errors.Is(err, syscall.EPERM) && strings.Contains(t.Name(), "no_links") {
		requireTree(t, s, "a", "[]")
		return
	}
	require.NoError(t, err)
	require.NoError(t, s.Create(t.Context(), "a/file", []byte("first")))
	if err := s.Create(t.Context(), "a/file", []byte("other")); !errors.Is(err, fs.ErrExist) {
		t.Errorf("Create: %v, want ErrExist", err)
	}
	requireFile(t, s, "a/file", "first")
}

func testRanges(t *testing.T, s store.Store) {
	// The larger takes an upload in several parts.
	for _, size := range []int{100, 17 << 20} {
		data := bytes.Repeat([]byte("0123456789abc"), size/13+1)[:size]
		require.NoError(t, store.WriteFile(t.Context(), s, "file", data))
		f, err := s.Open(t.Context(), "file")
		require.NoError(t, err)
		for at, want := range map[int]int{0: 10, size / 2: 10, size - 10: 10, size - 3: 3, size: 0} {
			p := make([]byte, 10)
			n, err := f.ReadAt(p, int64(at))
			if f.Size() != int64(size) || !bytes.Equal(p[:n], data[at:at+want]) || errors.Is(err, io.EOF) != (want < 10) {
				t.Errorf("at %d of %d bytes: read %q, %v", at, f.Size(), p[:n], err)
			}
		}
		if all, err := io.ReadAll(store.InOrder(f)); err != nil || !bytes.Equal(all, data) {
			t.Errorf("read %d bytes in order (%v), which are not the %d written", len(all), err, size)
		}
		require.NoError(t, f.Close())
	}
}

func testList(t *testing.T, s store.Store) {
	for _, name := range []string{"a/z", "a/é b/c", "a/é b/d%3A#?+", "ab/other"} {
		put(t, s, name, name)
		requireFile(t, s, name, name)
	}
	requireTree(t, s, "a", "[{z false} {é b/c false} {é b/d%3A#?+ false} {é b true}]")
	require.NoError(t, store.RemoveAll(t.Context(), s, "a"))
	top, err := s.List(t.Context(), ".")
	if want := []store.Entry{{Name: store.Work, Dir: true}, {Name: "ab", Dir: true}}; err != nil || !slices.Equal(top, want) {
		t.Errorf("the top folder holds %v (%v), want %v", top, err, want)
	}
}

func testPublish(t *testing.T, s store.Store) {
	results := make([]error, 8)
	var writers sync.WaitGroup
	for i := range results {
		draft := fmt.Sprintf("%s/%d", store.Work, i)
		put(t, s, draft+"/file", draft)
		copies := []store.Copy{{From: draft + "/file", To: fmt.Sprintf("x/y/%d", i)}, {From: draft + "/file", To: "z"}}
		writers.Go(func() { results[i] = s.Publish(t.Context(), "new", draft, copies) })
	}
	writers.Wait()
	winner := slices.Index(results, nil)
	for i, err := range results {
		if winner < 0 || i != winner && !errors.Is(err, fs.ErrExist) {
			t.Fatalf("results are %v, want one success and the rest ErrExist", results)
		}
	}
	_, err := s.Settle(t.Context())
	require.NoError(t, err)
	require.NoError(t, s.Link(t.Context(), "link", "new"))
	draft := fmt.Sprintf("%s/%d", store.Work, winner)
	requireFile(t, s, draft+"/file", draft)
	require.NoError(t, store.RemoveAll(t.Context(), s, draft))
	requireFile(t, s, "new/z", draft)
	requireTree(t, s, "new", fmt.Sprintf("[{x/y/%d false} {x/y true} {x true} {z false}]", winner))
}
