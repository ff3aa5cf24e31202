package locate

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"regexp"
	"strings"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// bucketURL splits a URL into its bucket, key and query. The key is taken as it
// is written, and a question mark is part of it unless NAME= follows.
var bucketURL = regexp.MustCompile(`(?s)^([A-Za-z][A-Za-z0-9+.-]*://[^/?]*)/?(.*?)(\?\w+=[^?]*)?$`)

// bucket is a tree whose paths are keys. Its top folder is the empty key.
type bucket struct {
	url      string
	listKeys func(folder string) ([]store.Entry, error)
	openKey  func(key string) (store.File, error)
	// Each costs a request, so listings are kept, and what they say of their entries.
	listings map[string][]store.Entry
	isFolder map[string]bool
}

// openBucket returns a bucket that stays open until ctx ends.
func openBucket(ctx context.Context, top, query string, log *slog.Logger) (*bucket, error) {
	s, _, err := store.Open(ctx, "input", top+query, log)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(ctx, func() { _ = s.Close() }) // it was only read
	return &bucket{
		url:      top,
		listKeys: func(folder string) ([]store.Entry, error) { return s.List(ctx, cmp.Or(folder, ".")) },
		openKey:  func(key string) (store.File, error) { return s.Open(ctx, key) },
		listings: map[string][]store.Entry{}, isFolder: map[string]bool{"": true},
	}, nil
}

// stat makes do with the right to list a folder, or with the right to read a file.
func (b *bucket) stat(path string) (node, error) {
	if isFolder, known := b.isFolder[path]; known {
		return node{dir: isFolder}, nil
	}
	entries, listErr := b.list(path)
	switch {
	case listErr != nil && !errors.Is(listErr, fs.ErrPermission):
		return node{}, listErr
	case strings.HasSuffix(path, "/"):
		if listErr == nil && len(entries) == 0 {
			listErr = usageIfLasting(fs.ErrNotExist)
		}
		return node{dir: true}, listErr
	}
	f, err := b.openKey(path)
	var size int64
	if err == nil {
		size, err = f.Size(), f.Close()
	}
	switch err := usageIfLasting(err); {
	case err != nil && !errors.Is(err, schema.ErrUsage):
		return node{}, err
	case len(entries) > 0 && size > 0:
		return node{}, b.ambiguous(path)
	case len(entries) == 0 && size == 0 && listErr != nil: // perhaps the marker of a folder
		return node{}, listErr
	case len(entries) == 0 && err != nil:
		return node{}, err
	}
	b.isFolder[path] = len(entries) > 0
	return node{dir: len(entries) > 0}, nil
}

func (b *bucket) ambiguous(path string) error {
	return schema.UsageErrorf("%s is both an object and a folder: rename one, or end the folder's name with /", b.show(path))
}

func (b *bucket) list(folder string) ([]store.Entry, error) {
	entries, listed := b.listings[folder]
	if isFolder, known := b.isFolder[folder]; listed || known && !isFolder {
		return entries, nil
	}
	entries, err := b.listKeys(strings.TrimSuffix(folder, "/"))
	if err != nil {
		return nil, usageIfLasting(err)
	}
	for i, e := range entries {
		path := b.join(folder, e.Name)
		if i > 0 && e.Name == entries[i-1].Name {
			delete(b.isFolder, path) // for stat to refuse, should it be wanted
		} else {
			b.isFolder[path] = e.Dir
		}
	}
	b.listings[folder] = entries
	return entries, nil
}

func (b *bucket) open(path string) (*Handle, error) {
	f, err := b.openKey(path)
	if err != nil {
		return nil, usageIfLasting(err)
	}
	inOrder := struct {
		io.Reader
		io.Closer
	}{store.InOrder(f), f}
	return &Handle{inOrder, io.NewSectionReader(&blockCache{file: f}, 0, f.Size())}, nil
}

func (*bucket) top() string { return "" }

func (*bucket) join(folder, name string) string {
	if folder == "" || strings.HasSuffix(folder, "/") {
		return folder + name
	}
	return folder + "/" + name
}

func (b *bucket) show(path string) string { return b.url + "/" + path }

// A folder that a glob cannot list may hold edges.
func (*bucket) matchesNothing(err error) bool { return errors.Is(err, fs.ErrNotExist) }
