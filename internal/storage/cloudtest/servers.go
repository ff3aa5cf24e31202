// Package cloudtest runs emulators of S3, GCS and Azure on loopback, behind a
// handler that can make their requests fail.
package cloudtest

import (
	"bufio"
	"encoding/base64"
	"io"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"
	"github.com/fsouza/fake-gcs-server/fakestorage"

	"github.com/simrank/simrank/internal/storage/bucket"
	_ "github.com/simrank/simrank/internal/storage/bucket/azure" // azblob://
	_ "github.com/simrank/simrank/internal/storage/bucket/gcs"   // gs://
	"github.com/simrank/simrank/internal/storage/store"
	"github.com/simrank/simrank/internal/storage/storetest"
	"github.com/simrank/simrank/internal/storage/transport"
	"github.com/simrank/simrank/internal/testutil/require"
	"github.com/simrank/simrank/internal/testutil/testenv"
)

// Server is an emulator with one bucket. Starting it sets the address and
// static credentials in the environment, so that its SDK looks for no others.
type Server struct {
	Scheme string
	// URL is the location of a folder or object in the bucket.
	URL func(path string) string
	faults
}

// Quick hardly pauses. It has tries to spare for writers that share a fault's turns.
var Quick = transport.Patience{Stall: time.Minute, Tries: 40, FirstPause: time.Millisecond, LongestPause: time.Millisecond}

// OnEach runs a subtest with each service.
func OnEach(t *testing.T, test func(*testing.T, *Server)) {
	t.Run("s3", func(t *testing.T) { test(t, S3(t)) })
	t.Run("gs", func(t *testing.T) { test(t, GCS(t)) })
	t.Run("azblob", func(t *testing.T) { test(t, Azure(t)) })
}

// Open opens a folder of the bucket.
func (s *Server) Open(t *testing.T, folder string, patience transport.Patience) store.Store {
	t.Helper()
	u, err := url.Parse(s.URL(folder))
	require.NoError(t, err)
	opened, err := bucket.OpenWith(t.Context(), u, slog.New(slog.DiscardHandler), patience)
	require.NoError(t, err)
	return opened
}

// S3 starts gofakes3.
func S3(t *testing.T) *Server {
	s := &Server{Scheme: "s3"}
	s.URL = storetest.NewS3(t, func(next http.Handler) http.Handler {
		s.next = next
		return s
	}).URL
	return s
}

// listen serves s, and returns the address.
func (s *Server) listen(t *testing.T) string {
	front := httptest.NewServer(s)
	t.Cleanup(front.Close)
	s.URL = func(path string) string { return s.Scheme + "://" + storetest.Bucket + "/" + path }
	return front.Listener.Addr().String()
}

// GCS starts fake-gcs-server.
func GCS(t *testing.T) *Server {
	s := &Server{Scheme: "gs"}
	address := s.listen(t)
	fake, err := fakestorage.NewServerWithOptions(fakestorage.Options{
		NoListener: true, Scheme: "http", PublicHost: address, ExternalURL: "http://" + address,
	})
	require.NoError(t, err)
	fake.CreateBucketWithOpts(fakestorage.CreateBucketOpts{Name: storetest.Bucket})
	s.next = fake.HTTPHandler()
	t.Setenv("STORAGE_EMULATOR_HOST", address)
	t.Setenv("GCE_METADATA_HOST", address)
	return s
}

// Azure starts Azurite.
func Azure(t *testing.T) *Server {
	const account = "tests"
	key := base64.StdEncoding.EncodeToString([]byte("no secret"))
	azurite := startAzurite(t, account+":"+key)
	credential, err := container.NewSharedKeyCredential(account, key)
	require.NoError(t, err)
	client, err := container.NewClientWithSharedKeyCredential(azurite.JoinPath(account, storetest.Bucket).String(), credential, nil)
	require.NoError(t, err)
	_, err = client.Create(t.Context(), nil)
	require.NoError(t, err)

	proxy := httputil.NewSingleHostReverseProxy(azurite)
	proxy.Transport = &http.Transport{DisableCompression: true, DisableKeepAlives: true}
	proxy.ErrorLog = log.New(io.Discard, "", 0) // clients hang up on purpose
	s := &Server{Scheme: "azblob"}
	s.next = proxy
	for name, value := range map[string]string{
		"ACCOUNT": account, "KEY": key, "DOMAIN": s.listen(t), "PROTOCOL": "http", "IS_LOCAL_EMULATOR": "true", "SAS_TOKEN": "",
	} {
		t.Setenv("AZURE_STORAGE_"+name, value)
	}
	return s
}

func startAzurite(t *testing.T, accounts string) *url.URL {
	program := testenv.Cache(t, "azurite/node_modules/.bin/azurite-blob", "scripts/install-azurite.sh")
	cmd := exec.CommandContext(t.Context(), program, "--blobHost", "127.0.0.1", "--blobPort", "0",
		"--inMemoryPersistence", "--disableTelemetry", "--skipApiVersionCheck", "--silent")
	cmd.Env, cmd.Dir, cmd.Stderr = append(os.Environ(), "AZURITE_ACCOUNTS="+accounts), t.TempDir(), os.Stderr
	out, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the test's context has killed it
	listening := regexp.MustCompile(`http://127\.0\.0\.1:[1-9]\d*`)
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if address := listening.FindString(lines.Text()); address != "" {
			u, err := url.Parse(address)
			require.NoError(t, err)
			return u
		}
	}
	t.Fatal("Azurite ended before it listened")
	return nil
}
