// Package bucket is the store on object storage.
package bucket

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/storage/transport"
	"github.com/simrank/simrank/schema"
)

// Open opens the folder that is u's path, with whichever driver is registered
// for its scheme. The query goes to the driver.
func Open(ctx context.Context, u *url.URL, log *slog.Logger) (store.Store, error) {
	return OpenWith(ctx, u, log, transport.Usual)
}

// OpenWith is Open with another patience.
func OpenWith(ctx context.Context, u *url.URL, log *slog.Logger, patience transport.Patience) (store.Store, error) {
	top := &url.URL{Scheme: u.Scheme, Host: u.Host, RawQuery: u.RawQuery}
	o := &objects{top: u.Scheme + "://" + u.Host, patience: patience, log: log}
	open := Drivers[u.Scheme]
	if open == nil {
		return nil, schema.UsageErrorf("cannot open %s: this build has no driver for it", o.top)
	}
	var err error
	o.driver, err = open(ctx, top, transport.NewWatch(patience, log))
	if err != nil {
		// The drivers quote the URL, whose query may hold a token.
		reason := err.Error()
		if u.RawQuery != "" {
			reason = strings.ReplaceAll(reason, u.RawQuery, "...")
		}
		return nil, schema.UsageErrorf("cannot open %s: %s", o.top, reason)
	}
	if folder := strings.Trim(u.Path, "/"); folder != "" {
		o.prefix = folder + "/"
	}
	if u.Scheme == "azblob" {
		o.prefix = azureFolder.Replace(o.prefix)
	}
	return o, nil
}

// azureFolder is how the Go CDK spells a folder's name on Azure, and so where
// existing outputs are.
var azureFolder = strings.NewReplacer(`"`, "__0x22__", "#", "__0x23__", "%", "__0x25__", "?", "__0x3f__", `\`, "__0x5c__")

type objects struct {
	driver      Driver
	top, prefix string // the bucket's URL, and the start of every key
	patience    transport.Patience
	log         *slog.Logger
	joined      bool
}

// explain names the object, and keeps of a driver's error only what callers may
// act on. Wrapped whole, a cut connection would match io.EOF.
func (o *objects) explain(ctx context.Context, op, name string, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil {
		err = ctx.Err()
	} else if broken, ok := errors.AsType[*transport.Broken](err); ok {
		err = broken
	} else if refusal := o.driver.Refusal(err); refusal != nil {
		err = refusal
	} else {
		err = errors.New(err.Error())
	}
	return &fs.PathError{Op: op, Path: o.top + "/" + o.prefix + name, Err: err}
}

// Join never calls alone: a bucket cannot tell a dead writer from a slow one.
func (o *objects) Join(ctx context.Context, _ func()) error {
	if o.joined {
		return nil
	}
	// The probe stays, so that writers which start together cannot confuse each other.
	const probe = store.Work + "/probe"
	if err := store.WriteFile(ctx, o, probe, nil); err != nil {
		return err
	}
	err := o.Create(ctx, probe, []byte(rand.Text()))
	if err == nil {
		o.log.Warn("this store ignores conditional writes, so nothing stops a second writer: make sure that only one runs")
	} else if !errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("trying a conditional write: %w", err)
	}
	o.joined = true
	return nil
}

func (o *objects) Close() error { return o.driver.Close() }

// errGivenUp tells a driver that a body is not whole. Fill's own error could match io.EOF.
var errGivenUp = errors.New("the upload was given up")

func (o *objects) Write(ctx context.Context, name string, fill func(io.Writer) error) error {
	upload, abort := context.WithCancel(ctx)
	defer abort()
	r, w := io.Pipe()
	var stored error
	var uploading sync.WaitGroup
	uploading.Go(func() {
		stored = o.explain(upload, "write", name, o.driver.Put(upload, o.prefix+name, r, false))
		r.CloseWithError(stored)
	})
	if err := fill(w); err != nil {
		abort()
		w.CloseWithError(errGivenUp)
		uploading.Wait() // the driver deletes the parts that it has sent
		return err
	}
	_ = w.Close() // cannot fail
	uploading.Wait()
	return stored
}

func (o *objects) List(ctx context.Context, dir string) ([]store.Entry, error) {
	folder := dir + "/"
	if dir == "." {
		folder = ""
	}
	listing, err := o.driver.List(ctx, o.prefix+folder)
	if err != nil {
		return nil, o.explain(ctx, "list", folder, err)
	}
	sizes := map[store.Entry]int64{}
	for _, object := range listing {
		name, isDir := strings.CutSuffix(strings.TrimPrefix(object.Key, o.prefix+folder), "/")
		sizes[store.Entry{Name: name, Dir: isDir}] = object.Size
	}
	if _, found := sizes[store.Entry{Dir: true}]; found {
		o.log.Warn("skipping a folder without a name", "url", o.top+"/"+o.prefix+folder+"/")
	}
	entries := slices.DeleteFunc(slices.Collect(maps.Keys(sizes)), func(e store.Entry) bool {
		// Some tools mark a folder with an empty object, inside it or of its name.
		_, isFolder := sizes[store.Entry{Name: e.Name, Dir: true}]
		return e.Name == "" || !e.Dir && isFolder && sizes[e] == 0
	})
	slices.SortFunc(entries, func(a, b store.Entry) int { return strings.Compare(a.Name, b.Name) })
	return entries, nil
}

func (o *objects) Remove(ctx context.Context, name string) error {
	if err := o.explain(ctx, "remove", name, o.driver.Delete(ctx, o.prefix+name)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (o *objects) size(ctx context.Context, name string) (int64, error) {
	size, err := o.driver.Size(ctx, o.prefix+name)
	return size, o.explain(ctx, "stat", name, err)
}

func (*objects) Move(context.Context, string, string) error { return errors.ErrUnsupported }
func (*objects) Link(context.Context, string, string) error { return nil }
