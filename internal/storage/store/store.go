// Package store is the little that generations need from a file system or an
// object store, and its implementation on a local disk.
package store

import (
	"context"
	"errors"
	"io"
	"path"
)

// Work is the folder for everything that readers must not see. Spark skips
// names that start with an underscore.
const Work = "_simrank"

// Store holds files under slash-separated names. A change is durable when the
// method returns, unless its comment says otherwise. Several processes may use
// one store at once.
type Store interface {
	// Join checks that the store can be written to, and counts this process as
	// a writer until Close. If the store can tell that no other writer is
	// alive, it calls alone, and lets none join before that returns.
	Join(ctx context.Context, alone func()) error
	// Write creates or replaces a file in one step, unless fill fails.
	Write(ctx context.Context, name string, fill func(io.Writer) error) error
	// Create makes a file in one step, or fails with fs.ErrExist if there is
	// one with other contents. Of several calls at once, one takes effect.
	Create(ctx context.Context, name string, data []byte) error
	// Open fails with fs.ErrNotExist when there is no such file.
	Open(ctx context.Context, name string) (File, error)
	// List returns a folder's entries in order of name. An absent folder has none.
	List(ctx context.Context, dir string) ([]Entry, error)
	// Remove deletes a file or an empty folder, if there is one. A power loss
	// may bring it back.
	Remove(ctx context.Context, name string) error
	// Publish makes the folder dir from copies of files, the last of which
	// appears only with or after the others. Of all calls for one dir, at most
	// one takes effect; the others fail with fs.ErrExist. After any other
	// failure the call may still take effect, at the next Settle, so its
	// sources must stay. Scratch is a folder that Publish may leave litter in.
	Publish(ctx context.Context, dir, scratch string, files []Copy) error
	// Settle completes a Publish that was cut short after taking effect. If
	// the store keeps a record of published folders, it returns the greatest.
	Settle(ctx context.Context) (string, error)
	// Move renames a folder in one step, or fails with errors.ErrUnsupported.
	Move(ctx context.Context, from, to string) error
	// Link points a link in the top folder at target, where the store has
	// links, and logs why if it should have them but cannot make one.
	Link(ctx context.Context, name, target string) error
	// Close releases the store.
	Close() error
}

// File is an open file. Reads use the context given to Open.
type File interface {
	io.ReaderAt
	io.Closer
	Size() int64
}

// Entry is a file or folder in a listing.
type Entry struct {
	Name string
	Dir  bool
}

// Copy is one file of a Publish.
type Copy struct {
	From string `json:"from"` // a name in the store
	To   string `json:"to"`   // a name within the new folder
}

// WriteFile is Write for contents that are at hand.
func WriteFile(ctx context.Context, s Store, name string, data []byte) error {
	return s.Write(ctx, name, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// InOrder reads a file from its start, and may be called once for each Open. In
// a bucket that takes one request, where each ReadAt takes another.
func InOrder(f File) io.Reader {
	if r, ok := f.(io.Reader); ok {
		return r
	}
	return io.NewSectionReader(f, 0, f.Size())
}

// ReadFile returns a whole file.
func ReadFile(ctx context.Context, s Store, name string) ([]byte, error) {
	f, err := s.Open(ctx, name)
	if err != nil {
		return nil, err
	}
	data := make([]byte, f.Size())
	_, err = io.ReadFull(io.NewSectionReader(f, 0, f.Size()), data)
	return data, errors.Join(err, f.Close())
}

// Walk lists the files and the folders below dir, by names relative to it. A
// folder comes after its contents.
func Walk(ctx context.Context, s Store, dir string) ([]Entry, error) {
	entries, err := s.List(ctx, dir)
	if err != nil {
		return nil, err
	}
	var all []Entry
	for _, e := range entries {
		if e.Dir {
			inner, err := Walk(ctx, s, path.Join(dir, e.Name))
			if err != nil {
				return nil, err
			}
			for _, in := range inner {
				all = append(all, Entry{path.Join(e.Name, in.Name), in.Dir})
			}
		}
		all = append(all, e)
	}
	return all, nil
}

// RemoveAll deletes a folder with its contents.
func RemoveAll(ctx context.Context, s Store, dir string) error {
	entries, err := Walk(ctx, s, dir)
	if err != nil {
		return err
	}
	for _, e := range entries {
		if err := s.Remove(ctx, path.Join(dir, e.Name)); err != nil {
			return err
		}
	}
	return s.Remove(ctx, dir)
}
