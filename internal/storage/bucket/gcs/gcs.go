// Package gcs is the driver for gs:// URLs. Import it for that effect alone.
package gcs

import (
	"context"
	"errors"
	"io"
	"math"
	"net/http"
	"strconv"
	"sync/atomic"

	"cloud.google.com/go/storage"
	"google.golang.org/api/googleapi"
	"google.golang.org/api/iterator"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/simrank/simrank/internal/storage/bucket"
)

type driver struct {
	bucket *storage.BucketHandle
	tries  int64
	close  func() error
}

func (d *driver) Get(ctx context.Context, key string, offset, length int64) (bucket.Download, error) {
	// Otherwise the service would expand what `gsutil cp -z` stored, and ignore the range.
	r, err := d.bucket.Object(key).ReadCompressed(true).NewRangeReader(ctx, offset, length)
	if err != nil {
		return bucket.Download{}, err
	}
	return bucket.Download{Body: r, Length: r.Remain(), Version: strconv.FormatInt(r.Attrs.Generation, 10)}, nil
}

func (d *driver) Put(ctx context.Context, key string, body io.Reader, ifAbsent bool) error {
	ctx, abort := context.WithCancel(ctx)
	defer abort()
	// The client's limit on attempts does not reach uploads, so they are counted here.
	var failures atomic.Int64
	object := d.bucket.Object(key).Retryer(storage.WithErrorFunc(func(err error) bool {
		if err == nil {
			failures.Store(0)
		}
		return passing(err) && failures.Add(1) < d.tries
	}))
	if ifAbsent {
		object = object.If(storage.Conditions{DoesNotExist: true})
	}
	w := object.NewWriter(ctx)
	w.ContentType, w.ChunkSize, w.ChunkRetryDeadline, w.FinalizeOnClose = bucket.ContentType, bucket.PartBytes, math.MaxInt64, true
	if _, err := io.Copy(w, body); err != nil {
		abort()
		_ = w.Close() // reports only the abort
		return err
	}
	return w.Close()
}

func (d *driver) Size(ctx context.Context, key string) (int64, error) {
	attributes, err := d.bucket.Object(key).Attrs(ctx)
	if err != nil {
		return 0, err
	}
	return attributes.Size, nil
}

func (d *driver) List(ctx context.Context, prefix string) ([]bucket.Listed, error) {
	var listing []bucket.Listed
	objects := d.bucket.Objects(ctx, &storage.Query{Prefix: prefix, Delimiter: "/"})
	for {
		object, err := objects.Next()
		if errors.Is(err, iterator.Done) {
			return listing, nil
		} else if err != nil {
			return nil, err
		}
		listing = append(listing, bucket.Listed{Key: object.Name + object.Prefix, Size: object.Size}) // one is empty
	}
}

func (d *driver) Copy(ctx context.Context, from, to string) error {
	_, err := d.bucket.Object(to).CopierFrom(d.bucket.Object(from)).Run(ctx)
	return err
}

func (d *driver) Delete(ctx context.Context, key string) error {
	return d.bucket.Object(key).Delete(ctx)
}

func (d *driver) Close() error { return d.close() }

var grpcStatuses = map[codes.Code]int{
	codes.NotFound: http.StatusNotFound, codes.PermissionDenied: http.StatusForbidden, codes.Unauthenticated: http.StatusUnauthorized,
}

func (*driver) Refusal(err error) *bucket.Refusal {
	r := &bucket.Refusal{NoBucket: errors.Is(err, storage.ErrBucketNotExist)}
	if api, ok := errors.AsType[*googleapi.Error](err); ok {
		r.Status, r.Message = api.Code, api.Message
	} else if r.NoBucket || errors.Is(err, storage.ErrObjectNotExist) {
		r.Status = http.StatusNotFound
	} else if code := grpcStatuses[status.Code(err)]; code != 0 {
		r.Status, r.Message = code, err.Error()
	} else {
		return nil
	}
	return r
}
