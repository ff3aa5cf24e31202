package lake

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

// idFile holds a random name for the output, which its tables record. A path
// would not do: it differs between machines, and survives starting afresh.
const idFile = store.Work + "/id"

// Place is an open store and its location, as store.Open returns them.
type Place struct {
	Store store.Store
	Name  string
}

// Locate is the full path or URL of a name in the store.
func (p Place) Locate(name string) string { return strings.TrimRight(p.Name, "/") + "/" + name }

// Join checks that the place can be written to.
func (p Place) Join(ctx context.Context) error {
	err := p.Store.Join(ctx, func() {})
	if err == nil {
		return nil
	}
	err = fmt.Errorf("cannot write tables to %s: %w", p.Name, err)
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.EROFS) {
		return schema.UsageErrorf("%w", err)
	}
	return err
}

// Overwrite replaces a file that Spark may have written. On a local disk, Spark
// leaves a checksum beside it, and would refuse the new contents.
func (p Place) Overwrite(ctx context.Context, name string, data []byte) error {
	if err := p.Store.Remove(ctx, path.Join(path.Dir(name), "."+path.Base(name)+".crc")); err != nil {
		return err
	}
	return store.WriteFile(ctx, p.Store, name, data)
}

// Output is where the generations are.
type Output struct {
	Place
	Dir interface {
		Path(generation int64) string
		Generations(ctx context.Context) ([]int64, error)
	}
}

// readID returns "" when no table has followed this output yet.
func (o *Output) readID(ctx context.Context) (string, error) {
	id, err := store.ReadFile(ctx, o.Store, idFile)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return string(id), err
}

func (o *Output) ensureID(ctx context.Context) (string, error) {
	id, err := o.readID(ctx)
	if err != nil {
		return "", err
	}
	if id == "" {
		id = strings.ToLower(rand.Text())
	}
	// Creating it again also syncs one that a killed writer left.
	err = o.Store.Create(ctx, idFile, []byte(id))
	if errors.Is(err, fs.ErrExist) {
		return o.readID(ctx)
	}
	return id, err
}

func (o *Output) hasLater(ctx context.Context, generation int64) (bool, error) {
	present, err := o.Dir.Generations(ctx)
	return slices.ContainsFunc(present, func(n int64) bool { return n > generation }), err
}

func (o *Output) filesOf(m *schema.Manifest, table string) (files []File) {
	folder := path.Base(o.Dir.Path(m.Generation))
	for _, f := range m.Files {
		if path.Dir(f.Path) == table {
			f.Path = path.Join(folder, f.Path)
			files = append(files, File{f, o.Place})
		}
	}
	return files
}

func (o *Output) within(location string) bool {
	return strings.HasPrefix(Canonical(o.Name)+"/", Canonical(location)+"/")
}

// Canonical gives the spellings of one folder or URL a single form.
func Canonical(location string) string {
	if scheme, rest, found := strings.Cut(location, "://"); found && scheme != "file" {
		if scheme == "s3a" || scheme == "s3n" {
			scheme = "s3"
		}
		return scheme + "://" + strings.TrimRight(rest, "/")
	}
	folder := strings.TrimPrefix(strings.TrimPrefix(location, "file:"), "//")
	if absolute, err := filepath.Abs(folder); err == nil {
		return absolute
	}
	return folder
}
