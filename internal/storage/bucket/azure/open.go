package azure

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"os"

	"github.com/Azure/azure-sdk-for-go/sdk/azcore"
	"github.com/Azure/azure-sdk-for-go/sdk/azcore/policy"
	"github.com/Azure/azure-sdk-for-go/sdk/azidentity"
	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"
	"gocloud.dev/blob/azureblob"

	"github.com/simrank/simrank/internal/storage/bucket"
	"github.com/simrank/simrank/internal/storage/transport"
)

func init() { bucket.Drivers["azblob"] = open }

func open(ctx context.Context, u *url.URL, watch *transport.Watch) (bucket.Driver, error) {
	d := &driver{patience: watch.Patience}
	// The Go CDK reads the service's address from the query and the environment.
	opener := &azureblob.URLOpener{
		ServiceURLOptions: *azureblob.NewDefaultServiceURLOptions(),
		MakeClient: func(service azureblob.ServiceURL, name azureblob.ContainerName) (_ *container.Client, err error) {
			d.client, err = newClient(string(service), string(name), watch)
			return d.client, err
		},
	}
	configured, err := opener.OpenBucketURL(ctx, u)
	if err != nil {
		return nil, err
	}
	return d, configured.Close()
}

// newClient takes the first credential that the environment has, in the Go CDK's order.
func newClient(service, name string, watch *transport.Watch) (*container.Client, error) {
	address, err := url.JoinPath(service, name)
	if err != nil {
		return nil, errors.New("the account's address is not a valid URL") // it may hold a token
	}
	options := &container.ClientOptions{ClientOptions: azcore.ClientOptions{
		Transport: watch.Sender(),
		Retry: policy.RetryOptions{
			MaxRetries: int32(watch.Tries - 1), RetryDelay: watch.FirstPause, MaxRetryDelay: watch.LongestPause,
			ShouldRetry: func(answer *http.Response, err error) bool {
				return transport.Passing(err) || err == nil && transport.PassingStatus(answer.StatusCode)
			},
		},
	}}
	account, key := os.Getenv("AZURE_STORAGE_ACCOUNT"), os.Getenv("AZURE_STORAGE_KEY")
	connection := cmp.Or(os.Getenv("AZURE_STORAGE_CONNECTION_STRING"), os.Getenv("AZURE_STORAGEBLOB_CONNECTIONSTRING"))
	switch {
	case account != "" && key != "":
		credential, err := container.NewSharedKeyCredential(account, key)
		if err != nil {
			return nil, err
		}
		return container.NewClientWithSharedKeyCredential(address, credential, options)
	case os.Getenv("AZURE_STORAGE_SAS_TOKEN") != "":
		return container.NewClientWithNoCredential(address, options) // the address holds it
	case connection != "":
		return container.NewClientFromConnectionString(connection, name, options)
	}
	credential, err := azidentity.NewDefaultAzureCredential(&azidentity.DefaultAzureCredentialOptions{
		ClientOptions: azcore.ClientOptions{Retry: policy.RetryOptions{TryTimeout: watch.Stall}},
	})
	if err != nil {
		return nil, err
	}
	return container.NewClient(address, credential, options)
}
