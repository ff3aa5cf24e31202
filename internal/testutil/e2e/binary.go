// Package e2e builds the simrank binary and runs it as a user would.
package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"github.com/simrank/simrank/internal/testutil/testenv"
)

var built struct {
	once sync.Once
	path string
	err  error
}

// Binary is the path of a binary built from this checkout. It is kept in
// .cache/e2e there, so that all test packages share one slow link.
func Binary(t testing.TB) string {
	t.Helper()
	root := testenv.Root(t)
	built.once.Do(func() { built.path, built.err = build(root) })
	if built.err != nil {
		t.Fatal(built.err)
	}
	return built.path
}

func build(root string) (string, error) {
	dir := filepath.Join(root, ".cache", "e2e")
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	lock, err := os.Open(dir)
	if err != nil {
		return "", err
	}
	defer func() { _ = lock.Close() }() // which unlocks
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		return "", err
	}
	if err := statSources(root); err != nil {
		return "", err
	}
	// The go command leaves an output that is up to date alone. With the test's
	// own environment, it also reuses the packages compiled for the test.
	path := filepath.Join(dir, "simrank")
	cmd := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", path, "./cmd/simrank")
	cmd.Dir = root
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building simrank: %w\n%s", err, out)
	}
	return path, nil
}

// statSources makes "go test" forget a cached result when the binary's source
// changes: it watches the folders that a test lists, but not a child process.
func statSources(root string) error {
	for _, top := range []string{"cmd", "internal", "pipeline", "schema", "sinks", "solver", "sources"} {
		err := filepath.WalkDir(filepath.Join(root, top), func(_ string, _ os.DirEntry, err error) error { return err })
		if err != nil {
			return err
		}
	}
	_, err := os.Stat(filepath.Join(root, "go.mod"))
	return err
}
