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
	"net/url"
	"slices"
	"strings"
	"time"

	"gocloud.dev/blob"
	"gocloud.dev/gcerrors"

	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/schema"
)

const (
	contentType = "application/octet-stream"
	// The SDKs retry for minutes, too long to learn of a wrong address.
	joinTimeout = 30 * time.Second
	// Uploads of up to 10,000 parts, with little of them in memory.
	uploadPart, uploadConcurrency = 16 << 20, 3
)

// Open opens the folder that is u's path, with whichever driver is registered
// for its scheme. The query goes to the driver.
func Open(ctx context.Context, u *url.URL, log *slog.Logger) (store.Store, error) {
	top := *u
	top.Path, top.RawPath = "", ""
	b, err := blob.OpenBucket(ctx, top.String())
	if err != nil {
		// The drivers quote the URL, whose query may hold a token.
		reason := err.Error()
		if u.RawQuery != "" {
			reason = strings.ReplaceAll(reason, u.RawQuery, "...")
		}
		return nil, schema.UsageErrorf("cannot open %s://%s: %s", u.Scheme, u.Host, reason)
	}
	if prefix := strings.Trim(u.Path, "/"); prefix != "" {
		b = blob.PrefixedBucket(b, prefix+"/")
	}
	return &objects{bucket: b, log: log}, nil
}

type objects struct {
	bucket *blob.Bucket
	log    *slog.Logger
	joined bool
}

// translate makes a driver's error match those of io/fs.
func translate(err error) error {
	switch gcerrors.Code(err) {
	case gcerrors.NotFound:
		return fmt.Errorf("%w: %w", fs.ErrNotExist, err)
	case gcerrors.PermissionDenied:
		return fmt.Errorf("%w: %w", fs.ErrPermission, err)
	default:
		return err
	}
}

// Join never calls alone: a bucket cannot tell a dead writer from a slow one.
func (o *objects) Join(ctx context.Context, _ func()) error {
	if o.joined {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, joinTimeout)
	defer cancel()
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

func (o *objects) Close() error { return o.bucket.Close() }

func (o *objects) Write(ctx context.Context, name string, fill func(io.Writer) error) error {
	ctx, abort := context.WithCancel(ctx)
	defer abort()
	w, err := o.bucket.NewWriter(ctx, name, &blob.WriterOptions{
		ContentType: contentType, BufferSize: uploadPart, MaxConcurrency: uploadConcurrency,
	})
	if err != nil {
		return translate(err)
	}
	if err := fill(w); err != nil {
		abort()
		_ = w.Close() // reports only the abort
		return err
	}
	return translate(w.Close())
}

func (o *objects) Open(ctx context.Context, name string) (store.File, error) {
	// Small files are the ones that get replaced, so one request must give
	// both the size and the contents.
	const small = 256 << 10
	r, err := o.bucket.NewReader(ctx, name, nil)
	if err != nil {
		return nil, translate(err)
	}
	if r.Size() > small {
		return ranges{r.Size(), func(p []byte, at int64) error { return o.readRange(ctx, name, p, at) }}, r.Close()
	}
	data, err := io.ReadAll(r)
	return ranges{int64(len(data)), func(p []byte, at int64) error {
		copy(p, data[at:])
		return nil
	}}, errors.Join(err, r.Close())
}

func (o *objects) readRange(ctx context.Context, name string, p []byte, at int64) error {
	r, err := o.bucket.NewRangeReader(ctx, name, at, int64(len(p)), nil)
	if err != nil {
		return translate(err)
	}
	_, err = io.ReadFull(r, p)
	return errors.Join(err, r.Close())
}

// ranges is a store.File whose reads are never empty and never pass its end.
type ranges struct {
	size int64
	read func(p []byte, at int64) error
}

func (r ranges) Size() int64 { return r.size }
func (ranges) Close() error  { return nil }

func (r ranges) ReadAt(p []byte, at int64) (int, error) {
	if at < 0 {
		return 0, fs.ErrInvalid
	}
	n := int(max(0, min(int64(len(p)), r.size-at)))
	if n > 0 {
		if err := r.read(p[:n], at); err != nil {
			return 0, err
		}
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

func (o *objects) List(ctx context.Context, dir string) ([]store.Entry, error) {
	prefix := dir + "/"
	if dir == "." {
		prefix = ""
	}
	var entries []store.Entry
	for listing := o.bucket.List(&blob.ListOptions{Prefix: prefix, Delimiter: "/"}); ; {
		object, err := listing.Next(ctx)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, translate(err)
		}
		// An empty name is the marker that some tools make for a folder.
		if name := strings.Trim(strings.TrimPrefix(object.Key, prefix), "/"); name != "" {
			entries = append(entries, store.Entry{Name: name, Dir: object.IsDir})
		}
	}
	slices.SortFunc(entries, func(a, b store.Entry) int { return strings.Compare(a.Name, b.Name) })
	return entries, nil
}

func (o *objects) Remove(ctx context.Context, name string) error {
	if err := translate(o.bucket.Delete(ctx, name)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (*objects) Move(context.Context, string, string) error { return errors.ErrUnsupported }
func (*objects) Link(context.Context, string, string) error { return nil }
