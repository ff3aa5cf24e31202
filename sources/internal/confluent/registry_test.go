package confluent

import (
	"bytes"
	"context"
	"encoding/pem"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/simrank/simrank/schema"
)

const secret = "s3cret"

// flaky serves one schema to the right user, after failing in the given ways.
func flaky(requests *atomic.Int32, failures ...int) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		n := int(requests.Add(1))
		switch user, password, _ := r.BasicAuth(); {
		case user != "app" || password != secret:
			w.WriteHeader(http.StatusUnauthorized)
		case n <= len(failures) && failures[n-1] == 0:
			panic(http.ErrAbortHandler)
		case n <= len(failures):
			w.WriteHeader(failures[n-1])
		case r.URL.Path == "/schemas/ids/1":
			fmt.Fprint(w, `{"schema":"\"long\""}`)
		default:
			w.WriteHeader(http.StatusNotFound)
			fmt.Fprint(w, `{"error_code":40403}`)
		}
	})
}

func serve(t *testing.T, h http.Handler) string {
	server := httptest.NewServer(h)
	t.Cleanup(server.Close)
	return server.URL
}

func connect(t *testing.T, url, password, caFile string) *Translator {
	t.Helper()
	return translator(t, Config{URL: url, User: "app", Password: password, CAFile: caFile})
}

func translator(t *testing.T, c Config) *Translator {
	t.Helper()
	var logged bytes.Buffer
	r, err := NewRegistry(c, slog.New(slog.NewTextHandler(&logged, nil)))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if strings.Contains(logged.String(), secret) {
			t.Errorf("the password was logged: %s", &logged)
		}
	})
	return NewTranslator(r)
}

// part is a value with headers, which are names and values in turn.
func part(topic, data string, headers ...string) Part {
	return Part{Topic: topic, Data: []byte(data), Header: func(name string) []byte {
		if i := slices.Index(headers, name); i >= 0 {
			return []byte(headers[i+1])
		}
		return nil
	}}
}

// seven reads the number 7 under a schema id.
func seven(ctx context.Context, tr *Translator, id byte) error {
	doc, err := tr.AppendJSON(ctx, nil, part("", string([]byte{0, 0, 0, 0, id, 14})))
	if err == nil && string(doc) != "7" {
		return fmt.Errorf("read %q", doc)
	}
	return err
}

func TestAnOutageIsWaitedOutAndTheSchemaKept(t *testing.T) {
	var requests atomic.Int32
	url := serve(t, flaky(&requests, 0, http.StatusServiceUnavailable, http.StatusTooManyRequests))
	tr := connect(t, strings.Replace(url, "//", "//app:"+secret+"@", 1), secret, "")
	if err := errors.Join(seven(t.Context(), tr, 1), seven(t.Context(), tr, 1)); err != nil || requests.Load() != 4 {
		t.Errorf("%d requests: %v", requests.Load(), err)
	}
}

func TestALongOutageIsNotABadEvent(t *testing.T) {
	for _, status := range []int{0, http.StatusOK, http.StatusNotFound, http.StatusInternalServerError} {
		tr := connect(t, serve(t, flaky(new(atomic.Int32), status)), secret, "")
		tr.registry.patience = 0
		if err := seven(t.Context(), tr, 1); err == nil || errors.Is(err, schema.ErrData) || errors.Is(err, schema.ErrUsage) {
			t.Errorf("status %d: %v", status, err)
		}
		if err := seven(t.Context(), tr, 1); err != nil {
			t.Errorf("after status %d: %v", status, err)
		}
	}
}

func TestCancellingEndsTheWait(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	url := serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		cancel()
		w.WriteHeader(http.StatusBadGateway)
	}))
	if err := seven(ctx, connect(t, url, secret, ""), 1); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestTheNextServerIsTried(t *testing.T) {
	down := serve(t, http.NotFoundHandler())
	if err := seven(t.Context(), connect(t, down+","+serve(t, flaky(new(atomic.Int32))), secret, ""), 1); err != nil {
		t.Error(err)
	}
}

func TestAnUnknownSchemaIsABadEventAndIsRemembered(t *testing.T) {
	var requests atomic.Int32
	tr := connect(t, serve(t, flaky(&requests)), secret, "")
	for range 3 {
		if err := seven(t.Context(), tr, 2); !errors.Is(err, schema.ErrData) || requests.Load() != 2 {
			t.Errorf("%d requests: %v", requests.Load(), err)
		}
	}
}

func TestTLSAndCredentials(t *testing.T) {
	server := httptest.NewUnstartedServer(flaky(new(atomic.Int32)))
	server.Config.ErrorLog = log.New(new(bytes.Buffer), "", 0)
	server.StartTLS()
	defer server.Close()
	ca := filepath.Join(t.TempDir(), "ca.pem")
	if err := os.WriteFile(ca, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := seven(t.Context(), connect(t, server.URL, secret, ca), 1); err != nil {
		t.Error(err)
	}
	for want, tr := range map[string]*Translator{
		"--registry-ca":   connect(t, server.URL, secret, ""),
		"--registry-user": connect(t, server.URL, secret+"!", ca),
	} {
		err := seven(t.Context(), tr, 1)
		if !errors.Is(err, schema.ErrUsage) || errors.Is(err, schema.ErrData) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret) {
			t.Errorf("got %v, want a usage error that names %s", err, want)
		}
	}
}
