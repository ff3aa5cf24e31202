// Package testenv finds what some tests need beyond Go. When something is
// absent the test skips with the reason, or fails if CI=true.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Missing ends the test for want of something.
func Missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// Root is the top folder of the checkout.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for !exists(filepath.Join(dir, "go.mod")) {
		if dir == filepath.Dir(dir) {
			t.Fatal("no go.mod above the working directory")
		}
		dir = filepath.Dir(dir)
	}
	return dir
}

// Shared is the path of a file in the reference data beside the checkout.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", name)
	if !exists(path) {
		Missing(t, "needs the reference data file ../shared/"+name)
	}
	return path
}

// Cache is the path of something that a script in scripts/ installs.
func Cache(t testing.TB, name, script string) string {
	t.Helper()
	base := os.Getenv("XDG_CACHE_HOME")
	if base == "" {
		base = filepath.Join(os.Getenv("HOME"), ".cache")
	}
	path := filepath.Join(base, "simrank", name)
	if !exists(path) {
		Missing(t, "needs "+name+": run "+script)
	}
	return path
}

// Python is an interpreter with the packages in scripts/requirements.txt.
func Python(t testing.TB) string {
	t.Helper()
	return Cache(t, "python/bin/python", "scripts/install-python.sh")
}

// Java is the path of the java command.
func Java(t testing.TB) string {
	t.Helper()
	path, err := exec.LookPath("java")
	if err != nil {
		Missing(t, "needs Java 17 or later on PATH")
	}
	return path
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
