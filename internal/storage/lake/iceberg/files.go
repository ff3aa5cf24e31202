package iceberg

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
	"time"

	icebergio "github.com/apache/iceberg-go/io"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/internal/storage/store"
)

// files is a table's storage, by full path or URL.
type files interface {
	icebergio.IO
	// write may leave part of the file if it fails.
	write(location string, fill func(io.Writer) error) error
	// list returns the names of the files in a folder.
	list(folder string) ([]string, error)
}

// storeFiles is the files in one of our own stores.
type storeFiles struct {
	ctx   context.Context // iceberg-go's methods take none
	store store.Store
	top   string // its canonical location
}

func (s storeFiles) name(location string) (string, error) {
	name, inside := strings.CutPrefix(lake.Canonical(location), s.top+"/")
	if !inside {
		return "", &fs.PathError{Op: "locate", Path: location, Err: errors.New("it is outside " + s.top)}
	}
	return name, nil
}

func (s storeFiles) Open(location string) (icebergio.File, error) {
	name, err := s.name(location)
	if err != nil {
		// A table may list files that lie anywhere.
		elsewhere, err := icebergio.LoadFS(s.ctx, nil, location)
		if err != nil {
			return nil, err
		}
		return elsewhere.Open(location)
	}
	if path.Ext(name) != ".parquet" {
		// Metadata is read in small steps, each of which would be a request.
		data, err := store.ReadFile(s.ctx, s.store, name)
		if err != nil {
			return nil, err
		}
		return openFile{io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))), io.NopCloser(nil), name}, nil
	}
	f, err := s.store.Open(s.ctx, name)
	if err != nil {
		return nil, err
	}
	return openFile{io.NewSectionReader(f, 0, f.Size()), f, name}, nil
}

func (s storeFiles) Remove(location string) error {
	name, err := s.name(location)
	if err != nil {
		return err
	}
	return s.store.Remove(s.ctx, name)
}

func (s storeFiles) write(location string, fill func(io.Writer) error) error {
	name, err := s.name(location)
	if err != nil {
		return err
	}
	return s.store.Write(s.ctx, name, fill)
}

func (s storeFiles) list(folder string) (names []string, err error) {
	name, err := s.name(folder)
	if err != nil {
		return nil, err
	}
	entries, err := s.store.List(s.ctx, name)
	for _, e := range entries {
		names = append(names, e.Name)
	}
	return names, err
}

// openFile is an fs.File and its fs.FileInfo.
type openFile struct {
	*io.SectionReader
	io.Closer
	name string
}

func (f openFile) Stat() (fs.FileInfo, error) { return f, nil }
func (f openFile) Name() string               { return path.Base(f.name) }
func (openFile) Mode() fs.FileMode            { return 0 }
func (openFile) ModTime() time.Time           { return time.Time{} }
func (openFile) IsDir() bool                  { return false }
func (openFile) Sys() any                     { return nil }

type libraryIO interface {
	icebergio.WriteFileIO
	icebergio.ListableIO
}

// libraryFiles is iceberg-go's own storage, which can use the addresses and the
// credentials that a catalog hands out.
type libraryFiles struct {
	libraryIO
	watchdog *watchdog
}

func (l libraryFiles) Open(location string) (icebergio.File, error) {
	l.watchdog.feed()
	return l.libraryIO.Open(location)
}

func (l libraryFiles) Remove(location string) error {
	l.watchdog.feed()
	if err := l.libraryIO.Remove(location); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (l libraryFiles) write(location string, fill func(io.Writer) error) error {
	w, err := l.Create(location)
	if err != nil {
		return err
	}
	err = fill(io.MultiWriter(w, l.watchdog))
	if local, ok := w.(*os.File); ok && err == nil {
		err = errors.Join(local.Sync(), store.OS.SyncDir(path.Dir(local.Name())))
	}
	return errors.Join(err, w.Close())
}

func (l libraryFiles) list(folder string) (names []string, err error) {
	err = l.WalkDir(folder, func(location string, entry fs.DirEntry, err error) error {
		l.watchdog.feed()
		if err == nil && !entry.IsDir() && lake.Canonical(location) == lake.Canonical(folder)+"/"+entry.Name() {
			names = append(names, entry.Name())
		}
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return names, nil
	}
	return names, err
}
