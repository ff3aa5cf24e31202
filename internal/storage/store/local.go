package store

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

const (
	tempDir  = Work + "/tmp"
	lockFile = Work + "/lock"
	probeDir = Work + ".probe"
)

// Local returns the store in a folder, which only a write creates.
func Local(disk Disk, root string, log *slog.Logger) Store {
	return &local{disk: disk, root: root, log: log}
}

type local struct {
	disk Disk
	root string
	log  *slog.Logger
	lock io.Closer
}

func (l *local) path(name string) string { return filepath.Join(l.root, name) }

func (l *local) Join(ctx context.Context, alone func()) error {
	if l.lock != nil {
		return nil
	}
	if err := l.mkdirAll(l.path(Work)); err != nil {
		return err
	}
	lock, err := l.disk.Lock(l.path(lockFile), func() {
		if err := RemoveAll(ctx, l, tempDir); err != nil {
			l.log.Warn("cannot remove temporary files", "error", err)
		}
		alone()
	})
	if err != nil {
		return err
	}
	l.lock = lock
	// Commits add entries to the top folder, so that is where to try.
	if err := l.disk.Mkdir(l.path(probeDir)); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return l.Remove(ctx, probeDir)
}

func (l *local) Close() error {
	if lock := l.lock; lock != nil {
		l.lock = nil
		return lock.Close()
	}
	return nil
}

// mkdirAll is os.MkdirAll that syncs the parent of each folder that it makes.
func (l *local) mkdirAll(dir string) error {
	parent := filepath.Dir(dir)
	err := l.disk.Mkdir(dir)
	if errors.Is(err, fs.ErrNotExist) && parent != dir {
		if err := l.mkdirAll(parent); err != nil {
			return err
		}
		err = l.disk.Mkdir(dir)
	}
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return l.disk.SyncDir(parent)
}

func (l *local) Write(ctx context.Context, name string, fill func(io.Writer) error) error {
	return l.replace(ctx, name, func(temp string) error { return l.create(temp, fill) })
}

// Create needs hard links, since a rename would replace a rival's file.
func (l *local) Create(ctx context.Context, name string, data []byte) error {
	temp, err := l.tempFor(ctx, name)
	if err != nil {
		return err
	}
	err = l.create(temp, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
	if err == nil {
		err = l.disk.Link(temp, l.path(name))
	}
	_ = l.disk.Remove(temp) // or a later sweep does
	if errors.Is(err, fs.ErrExist) {
		stored, readErr := ReadFile(ctx, l, name)
		if readErr != nil || bytes.Equal(stored, data) {
			err = readErr
		}
	}
	if err != nil {
		return err
	}
	return l.disk.SyncDir(l.path(path.Dir(name)))
}

// tempFor makes name's folder, and returns an unused path out of readers' sight.
func (l *local) tempFor(ctx context.Context, name string) (string, error) {
	if err := ctx.Err(); err != nil {
		return "", err
	}
	dir := path.Dir(name)
	if !strings.HasPrefix(name, Work+"/") {
		if err := l.mkdirAll(l.path(dir)); err != nil {
			return "", err
		}
		dir = tempDir
	}
	if err := l.mkdirAll(l.path(dir)); err != nil {
		return "", err
	}
	return l.path(path.Join(dir, rand.Text()+".tmp")), nil
}

// replace has build make a temporary file, and renames that to name.
func (l *local) replace(ctx context.Context, name string, build func(temp string) error) error {
	temp, err := l.tempFor(ctx, name)
	if err != nil {
		return err
	}
	err = build(temp)
	if err == nil {
		err = l.rename(temp, l.path(name))
	}
	if err != nil {
		_ = l.disk.Remove(temp) // or a later sweep does
	}
	return err
}

func (l *local) create(file string, fill func(io.Writer) error) error {
	f, err := l.disk.Create(file)
	if err != nil {
		return err
	}
	err = fill(f)
	if err == nil {
		err = f.Sync()
	}
	return errors.Join(err, f.Close())
}

func (l *local) rename(from, to string) error {
	if err := l.disk.Rename(from, to); err != nil {
		return err
	}
	return l.disk.SyncDir(filepath.Dir(to))
}

func (l *local) Open(ctx context.Context, name string) (File, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return l.disk.Open(l.path(name))
}

func (l *local) List(_ context.Context, dir string) ([]Entry, error) {
	entries, err := l.disk.List(l.path(dir))
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil, nil
	}
	return entries, err
}

func (l *local) Remove(_ context.Context, name string) error {
	if err := l.disk.Remove(l.path(name)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Publish assembles the folder out of sight and renames it into place, which
// fails if the name is taken. The sources stay, so it can be tried again.
func (l *local) Publish(ctx context.Context, dir, scratch string, files []Copy) error {
	assembly := l.path(path.Join(scratch, rand.Text()))
	var folders []string
	for _, f := range files {
		to := filepath.Join(assembly, f.To)
		if folder := filepath.Dir(to); !slices.Contains(folders, folder) {
			if err := l.mkdirAll(folder); err != nil {
				return err
			}
			folders = append(folders, folder)
		}
		if err := l.linkOrCopy(l.path(f.From), to); err != nil {
			return err
		}
	}
	for _, folder := range folders {
		if err := l.disk.SyncDir(folder); err != nil {
			return err
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return l.rename(assembly, l.path(dir))
}

func (l *local) linkOrCopy(from, to string) error {
	if l.disk.Link(from, to) == nil {
		return nil
	}
	f, err := l.disk.Open(from)
	if err != nil {
		return err
	}
	err = l.create(to, func(w io.Writer) error {
		_, err := io.Copy(w, io.NewSectionReader(f, 0, f.Size()))
		return err
	})
	return errors.Join(err, f.Close())
}

// Settle has only to sync, in case a writer died just after its rename.
func (l *local) Settle(context.Context) (string, error) {
	return "", l.disk.SyncDir(l.path("."))
}

func (l *local) Move(_ context.Context, from, to string) error {
	if err := l.mkdirAll(l.path(path.Dir(to))); err != nil {
		return err
	}
	if err := l.rename(l.path(from), l.path(to)); err != nil {
		return err
	}
	return l.disk.SyncDir(l.path(path.Dir(from)))
}

func (l *local) Link(ctx context.Context, name, target string) error {
	current, err := l.disk.Readlink(l.path(name))
	switch {
	case err == nil && current == target:
		return nil
	case errors.Is(err, syscall.EINVAL):
		l.log.Warn("not updating the link, because a file or folder has its name", "path", l.path(name))
		return nil
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return err
	}
	err = l.replace(ctx, name, func(temp string) error { return l.disk.Symlink(target, temp) })
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EPERM) {
		l.log.Warn("this file system has no symbolic links", "path", l.path(name), "error", err)
		return nil
	}
	return err
}
