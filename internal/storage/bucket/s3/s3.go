// Package s3 is the driver for s3:// URLs. Import it for that effect alone.
package s3

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/feature/s3/transfermanager"
	uploadtypes "github.com/aws/aws-sdk-go-v2/feature/s3/transfermanager/types"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/aws/smithy-go"
	"github.com/aws/smithy-go/logging"
	smithyhttp "github.com/aws/smithy-go/transport/http"
	"gocloud.dev/blob/s3blob"

	"github.com/simrank/simrank/internal/storage/bucket"
	"github.com/simrank/simrank/internal/storage/transport"
)

func init() { bucket.Drivers["s3"] = open }

// abortTimeout is for deleting the parts of a failed upload, which are billed
// until then. It fits in a shutdown, beside the removal of the draft.
const abortTimeout = 3 * time.Second

type driver struct {
	client     *s3.Client
	uploads    *transfermanager.Client
	name       *string
	encryption types.ServerSideEncryption
	kmsKey     *string
}

func open(ctx context.Context, u *url.URL, watch *transport.Watch) (bucket.Driver, error) {
	// The Go CDK reads the query and the environment.
	configured, err := new(s3blob.URLOpener).OpenBucketURL(ctx, u)
	if err != nil {
		return nil, err
	}
	var client *s3.Client
	if !configured.As(&client) {
		return nil, errors.New("the Go CDK gave no S3 client")
	}
	client = s3.New(client.Options(), func(o *s3.Options) {
		o.HTTPClient, o.Retryer, o.Logger = watch.Wrap(o.HTTPClient.Do), retryer(watch), logging.Nop{}
	})
	d := &driver{client: client, name: aws.String(u.Host)}
	d.uploads = transfermanager.New(client, func(o *transfermanager.Options) {
		o.PartSizeBytes, o.Concurrency, o.FailTimeout = bucket.PartBytes, bucket.PartsAtOnce, abortTimeout
		o.RequestChecksumCalculation = client.Options().RequestChecksumCalculation
	})
	for _, kind := range d.encryption.Values() {
		if strings.EqualFold(string(kind), u.Query().Get("ssetype")) {
			d.encryption = kind
		}
	}
	if key := u.Query().Get("kmskeyid"); key != "" {
		d.kmsKey = &key
	}
	return d, configured.Close()
}

func retryer(watch *transport.Watch) aws.Retryer {
	passing := func(err error) aws.Ternary {
		if broken, ok := errors.AsType[*transport.Broken](err); ok {
			return aws.BoolTernary(broken.Passing)
		}
		if r := refusal(err); r != nil && (transport.PassingStatus(r.Status) || r.Code == "ConditionalRequestConflict") {
			return aws.TrueTernary
		}
		if !watch.Answered() {
			return aws.FalseTernary // as when there are no credentials
		}
		return aws.UnknownTernary
	}
	return retry.NewStandard(func(o *retry.StandardOptions) {
		o.MaxAttempts, o.RateLimiter = watch.Tries, ratelimit.None
		o.Backoff = retry.BackoffDelayerFunc(func(attempt int, _ error) (time.Duration, error) { return watch.Pause(attempt), nil })
		o.Retryables = append([]retry.IsErrorRetryable{retry.IsErrorRetryableFunc(passing)}, o.Retryables...)
	})
}

func (d *driver) Get(ctx context.Context, key string, offset, length int64) (bucket.Download, error) {
	in := &s3.GetObjectInput{Bucket: d.name, Key: &key}
	if length != bucket.Whole {
		in.Range = aws.String(fmt.Sprintf("bytes=%d-%d", offset, offset+length-1))
	}
	out, err := d.client.GetObject(ctx, in)
	if err != nil {
		return bucket.Download{}, err
	}
	download := bucket.Download{Body: out.Body, Length: -1, Version: aws.ToString(out.ETag)}
	if out.ContentLength != nil {
		download.Length = *out.ContentLength
	}
	return download, nil
}

func (d *driver) Put(ctx context.Context, key string, body io.Reader, ifAbsent bool) error {
	const tagName = "simrank-upload"
	tag := rand.Text()
	in := &transfermanager.UploadObjectInput{
		Bucket: d.name, Key: &key, Body: body, ContentType: aws.String(bucket.ContentType),
		ServerSideEncryption: uploadtypes.ServerSideEncryption(d.encryption), SSEKMSKeyID: d.kmsKey,
		Metadata: map[string]string{tagName: tag},
	}
	if ifAbsent {
		in.IfNoneMatch = aws.String("*")
	}
	_, err := d.uploads.UploadObject(ctx, in)
	if r := refusal(err); r != nil && r.NoUpload {
		// An earlier try, whose answer was lost, may have completed the upload.
		stored, headErr := d.client.HeadObject(ctx, &s3.HeadObjectInput{Bucket: d.name, Key: &key})
		if headErr == nil && stored.Metadata[tagName] == tag {
			return nil
		}
	}
	return err
}

func (d *driver) Size(ctx context.Context, key string) (int64, error) {
	out, err := d.client.HeadObject(ctx, &s3.HeadObjectInput{Bucket: d.name, Key: &key})
	if err != nil {
		return 0, err
	}
	return aws.ToInt64(out.ContentLength), nil
}

func (d *driver) List(ctx context.Context, prefix string) ([]bucket.Listed, error) {
	var listing []bucket.Listed
	pages := s3.NewListObjectsV2Paginator(d.client, &s3.ListObjectsV2Input{Bucket: d.name, Prefix: &prefix, Delimiter: aws.String("/")})
	for pages.HasMorePages() {
		page, err := pages.NextPage(ctx)
		if err != nil {
			return nil, err
		}
		for _, object := range page.Contents {
			listing = append(listing, bucket.Listed{Key: aws.ToString(object.Key), Size: aws.ToInt64(object.Size)})
		}
		for _, folder := range page.CommonPrefixes {
			listing = append(listing, bucket.Listed{Key: aws.ToString(folder.Prefix)})
		}
	}
	return listing, nil
}

func (d *driver) Copy(ctx context.Context, from, to string) error {
	_, err := d.client.CopyObject(ctx, &s3.CopyObjectInput{
		Bucket: d.name, Key: &to, CopySource: aws.String(url.QueryEscape(*d.name + "/" + from)),
		ServerSideEncryption: d.encryption, SSEKMSKeyId: d.kmsKey,
	})
	return err
}

// Delete looks first, since in a bucket with versions the deletion of an absent
// key would leave a marker.
func (d *driver) Delete(ctx context.Context, key string) error {
	if _, err := d.Size(ctx, key); err != nil {
		return err
	}
	_, err := d.client.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: d.name, Key: &key})
	return err
}

func (*driver) Refusal(err error) *bucket.Refusal { return refusal(err) }
func (*driver) Close() error                      { return nil }

func refusal(err error) *bucket.Refusal {
	// Only the answers of S3 itself have a host id. A 404 from a source of
	// credentials says nothing about the object.
	var answer s3.ResponseError
	response, ok := errors.AsType[*smithyhttp.ResponseError](err)
	if !ok || !errors.As(err, &answer) || response.HTTPStatusCode() < 300 {
		return nil
	}
	r := &bucket.Refusal{Status: response.HTTPStatusCode()}
	if api, ok := errors.AsType[smithy.APIError](err); ok {
		r.Code, r.Message = api.ErrorCode(), api.ErrorMessage()
	}
	r.NoBucket, r.NoUpload = r.Code == "NoSuchBucket", r.Code == "NoSuchUpload"
	return r
}
