package locate

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// tree is where paths lead: the disk, or one bucket.
type tree interface {
	// stat follows links.
	stat(path string) (node, error)
	// list does not follow links.
	list(folder string) ([]store.Entry, error)
	open(path string) (*Handle, error)
	// top is the folder in which relative paths start.
	top() string
	join(folder, name string) string
	// show is a path as the user would write it, without secrets.
	show(path string) string
	// matchesNothing reports whether a glob may pass over a path that gave err.
	matchesNothing(err error) bool
}

// node is a file or a folder.
type node struct {
	dir  bool
	info fs.FileInfo // nil in a bucket, which has no links
}

// Handle is an open file.
type Handle struct {
	io.ReadCloser
	// Stored reads at any offset. It is nil for a pipe, which cannot be opened again either.
	Stored *io.SectionReader
}

// usageIfLasting marks the failures that the user has to mend.
func usageIfLasting(err error) error {
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) {
		return schema.UsageErrorf("%w", err)
	}
	return err
}

type disk struct{}

func (disk) stat(path string) (node, error) {
	info, err := os.Stat(path)
	if err != nil {
		return node{}, schema.UsageErrorf("%w", err)
	}
	return node{info.IsDir(), info}, nil
}

func (disk) list(folder string) ([]store.Entry, error) {
	entries, err := store.OS.List(folder)
	if err != nil {
		return nil, schema.UsageErrorf("%w", err)
	}
	return entries, nil
}

func (disk) open(path string) (*Handle, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, usageIfLasting(err)
	}
	h := &Handle{ReadCloser: f}
	// On macOS, opening /dev/stdin again does not start over.
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() && !strings.HasPrefix(path, "/dev/") {
		h.Stored = io.NewSectionReader(f, 0, info.Size())
	}
	return h, nil
}

func (disk) top() string                     { return "." }
func (disk) join(folder, name string) string { return filepath.Join(folder, name) }
func (disk) show(path string) string         { return path }

// As in a shell, what cannot be listed matches nothing.
func (disk) matchesNothing(error) bool { return true }
