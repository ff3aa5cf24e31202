package gcs

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strconv"

	"cloud.google.com/go/storage"
	"github.com/googleapis/gax-go/v2"
	"gocloud.dev/blob/gcsblob"
	"gocloud.dev/gcp"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/google"
	"google.golang.org/api/googleapi"
	"google.golang.org/api/option"

	"github.com/simrank/simrank/internal/storage/bucket"
	"github.com/simrank/simrank/internal/storage/transport"
)

func init() { bucket.Drivers["gs"] = open }

func open(ctx context.Context, u *url.URL, watch *transport.Watch) (bucket.Driver, error) {
	query, send := u.Query(), watch.Sender()
	opener := &gcsblob.URLOpener{Client: gcp.NewAnonymousHTTPClient(send)}
	emulated := os.Getenv("STORAGE_EMULATOR_HOST") != "" || os.Getenv("STORAGE_EMULATOR_HOST_GRPC") != ""
	if emulated {
		opener.TokenSource = oauth2.StaticTokenSource(&oauth2.Token{})
	} else if !isSet(query, "anonymous") && query.Get("access_id") != "-" {
		if err := authorize(ctx, opener, query.Get("universe_domain"), watch); err != nil {
			return nil, err
		}
	}
	grpc := isSet(query, "grpc") || isSet(query, "zonal")
	if !grpc {
		opener.Options.ClientOptions = append(opener.Options.ClientOptions, option.WithHTTPClient(&opener.Client.Client))
	}
	// The Go CDK reads the query and the environment.
	configured, err := opener.OpenBucketURL(ctx, u)
	if err != nil {
		return nil, err
	}
	var client *storage.Client
	if !configured.As(&client) {
		return nil, errors.New("the Go CDK gave no GCS client")
	}
	// By default only conditional writes are repeated. Ours all bear repeating.
	handle := client.Bucket(u.Host).Retryer(
		storage.WithPolicy(storage.RetryAlways), storage.WithErrorFunc(passing), storage.WithMaxAttempts(watch.Tries),
		// The client waits for a random share of this, and so on average for half.
		storage.WithBackoff(gax.Backoff{Initial: 2 * watch.FirstPause, Max: 2 * watch.LongestPause}),
	)
	return &driver{bucket: handle, tries: int64(watch.Tries), close: configured.Close}, nil
}

func isSet(query url.Values, name string) bool {
	set, _ := strconv.ParseBool(query.Get(name)) // the Go CDK names a bad value
	return set
}

// authorize finds the application default credentials. The Go CDK would go on
// without them, after a warning on stdout.
func authorize(ctx context.Context, opener *gcsblob.URLOpener, universe string, watch *transport.Watch) error {
	// Tokens are renewed with this context for as long as the store is open.
	ctx = context.WithValue(context.WithoutCancel(ctx), oauth2.HTTPClient, &http.Client{Timeout: watch.Stall})
	credentials, err := gcp.DefaultCredentialsWithParams(ctx, google.CredentialsParams{UniverseDomain: universe})
	if err != nil {
		return fmt.Errorf("%w; set GOOGLE_APPLICATION_CREDENTIALS, or for a public bucket add ?anonymous=true", err)
	}
	if domain, err := credentials.GetUniverseDomain(); err == nil && domain != "" {
		opener.Options.ClientOptions = append(opener.Options.ClientOptions, option.WithUniverseDomain(domain))
	}
	opener.TokenSource = credentials.TokenSource
	opener.Client, err = gcp.NewHTTPClient(opener.Client.Transport, credentials.TokenSource)
	return err
}

func passing(err error) bool {
	if broken, ok := errors.AsType[*transport.Broken](err); ok {
		return broken.Passing
	}
	if api, ok := errors.AsType[*googleapi.Error](err); ok {
		return transport.PassingStatus(api.Code)
	}
	if token, ok := errors.AsType[*oauth2.RetrieveError](err); ok && token.Response != nil {
		return transport.PassingStatus(token.Response.StatusCode)
	}
	return storage.ShouldRetry(err)
}
