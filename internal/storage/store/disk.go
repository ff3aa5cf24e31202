package store

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
)

// Disk is the system calls that Local makes, so that tests can fail each one
// and forget what was not synced. Methods without a comment are those of os.
type Disk interface {
	// Create makes a new file.
	Create(name string) (NewFile, error)
	// Open opens a file for reading.
	Open(name string) (File, error)
	// List is os.ReadDir.
	List(dir string) ([]Entry, error)
	// SyncDir makes a folder's entries durable.
	SyncDir(dir string) error
	// Lock takes a shared lock on a file, which it creates. If nobody else
	// has one, it first calls alone while holding the lock exclusively.
	Lock(name string, alone func()) (io.Closer, error)
	Mkdir(dir string) error
	Rename(from, to string) error
	Remove(name string) error
	Link(from, to string) error
	Symlink(target, name string) error
	Readlink(name string) (string, error)
}

// NewFile is a file that is being written.
type NewFile interface {
	io.WriteCloser
	Sync() error
}

// OS is the real Disk.
var OS Disk = osDisk{}

type osDisk struct{}

// The umask decides who may read, as with any other tool's output.
const fileMode, dirMode = 0o666, 0o777

func (osDisk) Mkdir(dir string) error               { return os.Mkdir(dir, dirMode) }
func (osDisk) Rename(from, to string) error         { return os.Rename(from, to) }
func (osDisk) Remove(name string) error             { return os.Remove(name) }
func (osDisk) Link(from, to string) error           { return os.Link(from, to) }
func (osDisk) Symlink(target, name string) error    { return os.Symlink(target, name) }
func (osDisk) Readlink(name string) (string, error) { return os.Readlink(name) }

func (osDisk) Create(name string) (NewFile, error) {
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
}

func (osDisk) Open(name string) (File, error) {
	f, err := os.Open(name)
	if errors.Is(err, syscall.ENOTDIR) {
		err = &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	if err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return osFile{f, info.Size()}, nil
}

type osFile struct {
	*os.File
	size int64
}

func (f osFile) Size() int64 { return f.size }

func (osDisk) List(dir string) ([]Entry, error) {
	found, err := os.ReadDir(dir)
	entries := make([]Entry, len(found))
	for i, e := range found {
		entries[i] = Entry{e.Name(), e.IsDir()}
	}
	return entries, err
}

func (osDisk) SyncDir(dir string) error {
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	// Some network and FUSE file systems have no way to sync a folder.
	err = f.Sync()
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		err = nil
	}
	return errors.Join(err, f.Close())
}

// Lock ignores a file system's lack of locks: no commit depends on them.
func (osDisk) Lock(name string, alone func()) (io.Closer, error) {
	f, err := os.OpenFile(name, os.O_RDWR|os.O_CREATE, fileMode)
	if err != nil {
		return nil, err
	}
	if syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == nil {
		alone()
	}
	_ = syscall.Flock(int(f.Fd()), syscall.LOCK_SH)
	return f, nil
}
