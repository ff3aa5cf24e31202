package storetest

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	_ "github.com/simrank/simrank/internal/storage/bucket/s3" // s3://
)

// S3 is an S3 server on loopback with one bucket.
type S3 struct {
	backend  *s3mem.Backend
	endpoint string
}

// Bucket is the name of the server's bucket.
const Bucket = "tables"

// NewS3 starts a server, behind wrap if that is not nil. It sets dummy
// credentials in the environment, so that the SDK looks for no others.
func NewS3(t *testing.T, wrap func(http.Handler) http.Handler) *S3 {
	t.Helper()
	for name, value := range map[string]string{
		"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test", "AWS_SESSION_TOKEN": "", "AWS_PROFILE": "",
		"AWS_EC2_METADATA_DISABLED": "true", "AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull,
		"AWS_CA_BUNDLE": "",
	} {
		t.Setenv(name, value)
	}
	backend := s3mem.New()
	if err := backend.CreateBucket(Bucket); err != nil {
		t.Fatal(err)
	}
	handler := gofakes3.New(backend).Server()
	if wrap != nil {
		handler = wrap(handler)
	}
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return &S3{backend, server.URL}
}

// CopyFolder copies objects without the cost of requests.
func (s *S3) CopyFolder(t *testing.T, from, to string) {
	t.Helper()
	listing, err := s.backend.ListBucket(Bucket, &gofakes3.Prefix{HasPrefix: true, Prefix: from + "/"}, gofakes3.ListBucketPage{})
	if err != nil {
		t.Fatal(err)
	}
	for _, object := range listing.Contents {
		if _, err := s.backend.CopyObject(Bucket, object.Key, Bucket, to+object.Key[len(from):], map[string]string{}); err != nil {
			t.Fatal(err)
		}
	}
}

// URL is the location of a folder in the bucket.
func (s *S3) URL(folder string) string {
	query := url.Values{"endpoint": {s.endpoint}, "region": {"us-east-1"}, "use_path_style": {"true"}}
	return "s3://" + Bucket + "/" + folder + "?" + query.Encode()
}
