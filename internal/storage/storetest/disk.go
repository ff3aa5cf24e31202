// Package storetest has stores for tests: a disk in memory that can fail and
// lose power, and an S3 server on loopback.
package storetest

import (
	"bytes"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"
	"sync"
	"syscall"

	"github.com/simrank/simrank/internal/storage/store"
)

// Disk is a store.Disk that promises no more than POSIX: a file's bytes last
// only once it is synced, and a change to a folder only once the folder is.
type Disk struct {
	// Fault, if set, runs before each operation and can fail it. It may call
	// Clone and PowerLoss, but not the disk's other methods.
	Fault func(op, name string) error

	mu      sync.Mutex
	root    *inode
	pending [][]change // each element happens whole or not at all
	locks   int
}

type inode struct {
	data, syncedData       []byte
	entries, syncedEntries map[string]*inode // nil unless a folder
	target                 string            // of a symbolic link
}

// change sets an entry of a folder, or removes it if node is nil.
type change struct {
	dir  *inode
	name string
	node *inode
}

func (c change) apply(entries map[string]*inode) {
	entries[c.name] = c.node
	if c.node == nil {
		delete(entries, c.name)
	}
}

func newFolder() *inode {
	return &inode{entries: map[string]*inode{}, syncedEntries: map[string]*inode{}}
}

// NewDisk returns an empty disk.
func NewDisk() *Disk { return &Disk{root: newFolder()} }

// Clone returns the disk as another process finds it after this one is killed.
func (d *Disk) Clone() *Disk {
	copies := map[*inode]*inode{}
	var clone func(*inode) *inode
	cloneAll := func(entries map[string]*inode) map[string]*inode {
		entries = maps.Clone(entries)
		for name, n := range entries {
			entries[name] = clone(n)
		}
		return entries
	}
	clone = func(n *inode) *inode {
		if n != nil && copies[n] == nil {
			c := &inode{data: slices.Clip(n.data), syncedData: n.syncedData, target: n.target}
			copies[n] = c
			c.entries, c.syncedEntries = cloneAll(n.entries), cloneAll(n.syncedEntries)
		}
		return copies[n]
	}
	c := &Disk{root: clone(d.root)}
	for _, step := range d.pending {
		step = slices.Clone(step)
		for i, ch := range step {
			step[i] = change{clone(ch.dir), ch.name, clone(ch.node)}
		}
		c.pending = append(c.pending, step)
	}
	return c
}

// PowerLoss returns the disk without unsynced bytes, and with only those
// unsynced changes to folders for which survives returns true.
func (d *Disk) PowerLoss(survives func() bool) *Disk {
	c := d.Clone()
	for _, step := range c.pending {
		if survives() {
			persist(step)
		}
	}
	c.pending = nil
	c.root.revert()
	return c
}

func persist(step []change) {
	for _, c := range step {
		c.apply(c.dir.syncedEntries)
	}
}

func (n *inode) revert() {
	n.data, n.entries = slices.Clip(n.syncedData), maps.Clone(n.syncedEntries)
	for _, child := range n.entries {
		child.revert()
	}
}

// String lists what a reader would find, so that tests can skip equal disks.
func (d *Disk) String() string { return d.root.String() }

func (n *inode) String() string { return fmt.Sprint(len(n.data), n.target, n.entries) }

// do runs one operation on the entry with the given name, which may be absent.
func (d *Disk) do(op, name string, f func(at change) error) error {
	d.mu.Lock()
	defer d.mu.Unlock()
	at, err := d.find(name)
	if d.Fault != nil {
		if fault := d.Fault(op, name); fault != nil {
			err = fault
		}
	}
	if err == nil {
		err = f(at)
	}
	if err != nil {
		return &fs.PathError{Op: op, Path: name, Err: err}
	}
	return nil
}

func (d *Disk) find(name string) (change, error) {
	at := change{node: d.root}
	for part := range strings.FieldsFuncSeq(path.Clean("/"+name), func(r rune) bool { return r == '/' }) {
		if at.node == nil {
			return at, syscall.ENOENT
		} else if at.node.entries == nil {
			return at, syscall.ENOTDIR
		}
		at = change{at.node, part, at.node.entries[part]}
	}
	return at, nil
}

// existing is do for an entry that must be there.
func (d *Disk) existing(op, name string, f func(at change) error) error {
	return d.do(op, name, func(at change) error {
		if at.node == nil {
			return syscall.ENOENT
		}
		return f(at)
	})
}

func (d *Disk) record(step ...change) error {
	for _, c := range step {
		c.apply(c.dir.entries)
	}
	d.pending = append(d.pending, step)
	return nil
}

func (d *Disk) add(at change, node *inode) error {
	if at.node != nil {
		return syscall.EEXIST
	}
	return d.record(change{at.dir, at.name, node})
}

// Mkdir implements store.Disk.
func (d *Disk) Mkdir(dir string) error {
	return d.do("mkdir", dir, func(at change) error { return d.add(at, newFolder()) })
}

// Symlink implements store.Disk.
func (d *Disk) Symlink(target, name string) error {
	return d.do("symlink", name, func(at change) error { return d.add(at, &inode{target: target}) })
}

// Readlink implements store.Disk.
func (d *Disk) Readlink(name string) (target string, err error) {
	err = d.existing("readlink", name, func(at change) error {
		target = at.node.target
		if target == "" {
			return syscall.EINVAL
		}
		return nil
	})
	return target, err
}

// Link implements store.Disk.
func (d *Disk) Link(from, to string) error {
	return d.existing("link", from, func(source change) error {
		at, err := d.find(to)
		if err != nil {
			return err
		}
		return d.add(at, source.node)
	})
}

// Rename implements store.Disk.
func (d *Disk) Rename(from, to string) error {
	return d.existing("rename", from, func(source change) error {
		at, err := d.find(to)
		if err != nil {
			return err
		} else if at.node != nil && at.node.entries != nil {
			return syscall.EEXIST
		}
		return d.record(change{source.dir, source.name, nil}, change{at.dir, at.name, source.node})
	})
}

// Remove implements store.Disk.
func (d *Disk) Remove(name string) error {
	return d.existing("remove", name, func(at change) error {
		if len(at.node.entries) > 0 {
			return syscall.ENOTEMPTY
		}
		return d.record(change{at.dir, at.name, nil})
	})
}

// SyncDir implements store.Disk.
func (d *Disk) SyncDir(dir string) error {
	return d.existing("syncdir", dir, func(at change) error {
		var still [][]change
		for _, step := range d.pending {
			if !slices.ContainsFunc(step, func(c change) bool { return c.dir == at.node }) {
				still = append(still, step)
				continue
			}
			persist(step)
			// A rename that lasts overtakes the creation of its source.
			still = slices.DeleteFunc(still, func(earlier []change) bool {
				return len(earlier) == 1 && earlier[0].dir == step[0].dir && earlier[0].name == step[0].name
			})
		}
		d.pending = still
		return nil
	})
}

// List implements store.Disk.
func (d *Disk) List(dir string) (entries []store.Entry, err error) {
	err = d.existing("list", dir, func(at change) error {
		for _, name := range slices.Sorted(maps.Keys(at.node.entries)) {
			entries = append(entries, store.Entry{Name: name, Dir: at.node.entries[name].entries != nil})
		}
		return nil
	})
	return entries, err
}

// Open implements store.Disk.
func (d *Disk) Open(name string) (f store.File, err error) {
	err = d.existing("open", name, func(at change) error {
		f = openFile{bytes.NewReader(at.node.data), func() error { return nil }}
		return nil
	})
	return f, err
}

type openFile struct {
	*bytes.Reader
	closer
}

type closer func() error

func (c closer) Close() error { return c() }

// Create implements store.Disk.
func (d *Disk) Create(name string) (store.NewFile, error) {
	f := &newFile{d, name, &inode{}}
	return f, d.do("create", name, func(at change) error { return d.add(at, f.node) })
}

type newFile struct {
	disk *Disk
	name string
	node *inode
}

// Write stores half of p before it can fail.
func (f *newFile) Write(p []byte) (n int, err error) {
	for _, half := range [][]byte{p[:len(p)/2], p[len(p)/2:]} {
		err = f.disk.do("write", f.name, func(change) error {
			f.node.data, n = append(f.node.data, half...), n+len(half)
			return nil
		})
		if err != nil {
			break
		}
	}
	return n, err
}

func (f *newFile) Sync() error {
	return f.disk.do("sync", f.name, func(change) error {
		f.node.syncedData = f.node.data
		return nil
	})
}

// Close loses the file's bytes when it fails, as on a network file system.
func (f *newFile) Close() error {
	err := f.disk.do("close", f.name, func(change) error { return nil })
	if err != nil {
		f.disk.mu.Lock()
		defer f.disk.mu.Unlock()
		f.node.data, f.node.syncedData = nil, nil
	}
	return err
}

// Lock implements store.Disk.
func (d *Disk) Lock(name string, alone func()) (io.Closer, error) {
	first := false
	err := d.do("lock", name, func(change) error {
		d.locks++
		first = d.locks == 1
		return nil
	})
	if first {
		alone()
	}
	return closer(func() error {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.locks--
		return nil
	}), err
}
