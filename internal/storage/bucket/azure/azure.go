// Package azure is the driver for azblob:// URLs. Import it for that effect alone.
package azure

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/blob"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/bloberror"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/blockblob"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"

	"github.com/simrank/simrank/internal/storage/bucket"
	"github.com/simrank/simrank/internal/storage/transport"
)

type driver struct {
	client   *container.Client
	patience transport.Patience
}

// valueOr reads one of the SDK's optional fields.
func valueOr[T any](field *T, absent T) T {
	if field == nil {
		return absent
	}
	return *field
}

func (d *driver) Get(ctx context.Context, key string, offset, length int64) (bucket.Download, error) {
	var options blob.DownloadStreamOptions
	if length != bucket.Whole {
		options.Range = blob.HTTPRange{Offset: offset, Count: length}
	}
	answer, err := d.client.NewBlobClient(key).DownloadStream(ctx, &options)
	if err != nil {
		return bucket.Download{}, err
	}
	if unfinished(answer.CopyStatus) {
		return bucket.Download{}, errors.Join(errUnfinished, answer.Body.Close())
	}
	return bucket.Download{Body: answer.Body, Length: valueOr(answer.ContentLength, -1), Version: string(valueOr(answer.ETag, ""))}, nil
}

func (d *driver) Put(ctx context.Context, key string, body io.Reader, ifAbsent bool) error {
	options := &blockblob.UploadStreamOptions{
		BlockSize: bucket.PartBytes, Concurrency: bucket.PartsAtOnce,
		HTTPHeaders: &blob.HTTPHeaders{BlobContentType: new(bucket.ContentType)},
	}
	if ifAbsent {
		options.AccessConditions = &blob.AccessConditions{ModifiedAccessConditions: &blob.ModifiedAccessConditions{IfNoneMatch: new(azcore.ETagAny)}}
	}
	_, err := d.client.NewBlockBlobClient(key).UploadStream(ctx, body, options)
	return err
}

func (d *driver) Size(ctx context.Context, key string) (int64, error) {
	properties, err := d.client.NewBlobClient(key).GetProperties(ctx, nil)
	if err == nil && unfinished(properties.CopyStatus) {
		err = errUnfinished
	}
	return valueOr(properties.ContentLength, 0), err
}

func (d *driver) List(ctx context.Context, prefix string) ([]bucket.Listed, error) {
	var listing []bucket.Listed
	pages := d.client.NewListBlobsHierarchyPager("/", &container.ListBlobsHierarchyOptions{Prefix: &prefix})
	for pages.More() {
		page, err := pages.NextPage(ctx)
		if err != nil {
			return nil, err
		}
		if page.Segment == nil {
			return nil, errors.New("the answer is no listing")
		}
		for _, item := range page.Segment.BlobItems {
			size := valueOr(item.Properties, container.BlobProperties{}).ContentLength
			listing = append(listing, bucket.Listed{Key: valueOr(item.Name, ""), Size: valueOr(size, 0)})
		}
		for _, folder := range page.Segment.BlobPrefixes {
			listing = append(listing, bucket.Listed{Key: valueOr(folder.Name, "")})
		}
	}
	return listing, nil
}

// errUnfinished stands for the empty blob that Azure shows while a copy runs,
// and after one has failed. The object is not there yet.
var errUnfinished = errors.New("its copy has not finished")

func unfinished(status *blob.CopyStatusType) bool {
	return status != nil && *status != blob.CopyStatusTypeSuccess
}

// Copy waits for the service, which may copy in the background.
func (d *driver) Copy(ctx context.Context, from, to string) error {
	target := d.client.NewBlobClient(to)
	started, err := target.StartCopyFromURL(ctx, d.client.NewBlobClient(from).URL(), nil)
	switch {
	case bloberror.HasCode(err, bloberror.PendingCopyOperation): // the same copy, by an earlier try or another writer
	case err != nil || !unfinished(started.CopyStatus):
		return err
	}
	const poll = time.Second / 2
	limit := time.Duration(d.patience.Tries) * d.patience.Stall
	progress, moved := "", time.Now()
	for time.Since(moved) < limit {
		properties, err := target.GetProperties(ctx, nil)
		if err != nil || !unfinished(properties.CopyStatus) {
			return err
		}
		if *properties.CopyStatus != blob.CopyStatusTypePending {
			return fmt.Errorf("the copy ended as %s: %s", *properties.CopyStatus, valueOr(properties.CopyStatusDescription, "no reason given"))
		}
		if now := valueOr(properties.CopyProgress, ""); now != progress {
			progress, moved = now, time.Now()
		}
		if err := transport.Sleep(ctx, poll); err != nil {
			return err
		}
	}
	return fmt.Errorf("the copy has made no progress for %v", limit)
}

func (d *driver) Delete(ctx context.Context, key string) error {
	_, err := d.client.NewBlobClient(key).Delete(ctx, nil)
	return err
}

func (*driver) Refusal(err error) *bucket.Refusal {
	if errors.Is(err, errUnfinished) {
		return &bucket.Refusal{Status: http.StatusNotFound, Message: errUnfinished.Error()}
	}
	answer, ok := errors.AsType[*azcore.ResponseError](err)
	if !ok {
		return nil
	}
	return &bucket.Refusal{Status: answer.StatusCode, Code: answer.ErrorCode, NoBucket: bloberror.HasCode(err, bloberror.ContainerNotFound)}
}

func (*driver) Close() error { return nil }
