package confluent

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

// Registry is a client of a schema registry.
type Registry struct {
	servers []server // the first is the next to be asked
	client  *http.Client
	log     *slog.Logger
	// patience is how long an outage is waited out. It is short until the
	// registry has answered, since the address may be wrong.
	patience time.Duration
}

type server struct {
	url  string // without credentials
	user *url.Userinfo
}

const (
	firstPatience  = time.Minute
	laterPatience  = 15 * time.Minute
	requestTimeout = 15 * time.Second
	firstPause     = 100 * time.Millisecond
	longestPause   = 5 * time.Second
	maxImports     = 1000
)

// NewRegistry checks the settings without connecting. urls is a comma list.
func NewRegistry(urls, user, password, caFile string, log *slog.Logger) (*Registry, error) {
	if user == "" && password != "" {
		return nil, schema.UsageErrorf("a registry password needs --registry-user")
	}
	r := &Registry{log: log, patience: firstPatience}
	for address := range strings.SplitSeq(urls, ",") {
		u, err := url.Parse(strings.TrimSpace(address))
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.RawQuery != "" || u.Fragment != "" {
			// The address is left out, as it may hold a password.
			return nil, schema.UsageErrorf("--registry must be a URL such as https://registry.example.com:8081")
		}
		if caFile != "" && u.Scheme != "https" {
			return nil, schema.UsageErrorf("--registry-ca needs a --registry URL that starts with https://")
		}
		s := server{user: u.User}
		if user != "" {
			s.user = url.UserPassword(user, password)
		}
		u.User = nil
		s.url = strings.TrimRight(u.String(), "/")
		r.servers = append(r.servers, s)
	}
	roots, err := readRoots(caFile)
	if err != nil {
		return nil, err
	}
	r.client = &http.Client{Timeout: requestTimeout, Transport: &http.Transport{
		Proxy:             http.ProxyFromEnvironment,
		TLSClientConfig:   &tls.Config{RootCAs: roots},
		DisableKeepAlives: true, // requests are rare, and this leaves nothing to close
	}}
	return r, nil
}

// readRoots returns nil, which means the system's certificates, without a file.
func readRoots(file string) (*x509.CertPool, error) {
	if file == "" {
		return nil, nil
	}
	pem, err := os.ReadFile(file)
	if err != nil {
		return nil, schema.UsageErrorf("--registry-ca: %w", err)
	}
	roots := x509.NewCertPool()
	if !roots.AppendCertsFromPEM(pem) {
		return nil, schema.UsageErrorf("--registry-ca: %s holds no PEM certificate", file)
	}
	return roots, nil
}

// stored is a schema as the registry returns it.
type stored struct {
	Text       string `json:"schema"`
	Type       string `json:"schemaType"`
	References []struct {
		Name, Subject string
		Version       int
	}
	ErrorCode int `json:"error_code"`
}

// source is a schema that another refers to by name.
type source struct{ name, text string }

// imports returns all that root refers to, each after what it needs itself.
func (r *Registry) imports(ctx context.Context, root *stored) (sources []source, err error) {
	seen := map[string]bool{}
	var visit func(*stored) error
	visit = func(s *stored) error {
		for _, ref := range s.References {
			if seen[ref.Name] {
				continue
			}
			seen[ref.Name] = true
			if len(seen) > maxImports {
				return schema.DataErrorf("the message's schema refers to more than %d others", maxImports)
			}
			// A version that was soft-deleted is still needed by old messages.
			path := fmt.Sprintf("subjects/%s/versions/%d?deleted=true", url.PathEscape(ref.Subject), ref.Version)
			imported, err := r.schema(ctx, path)
			if err != nil {
				return err
			}
			if err := visit(imported); err != nil {
				return err
			}
			sources = append(sources, source{ref.Name, imported.Text})
		}
		return nil
	}
	err = visit(root)
	return sources, err
}

// schema fetches one schema, and waits out an outage.
func (r *Registry) schema(ctx context.Context, path string) (*stored, error) {
	start, unknown := time.Now(), false
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		s, err := r.get(ctx, r.servers[0], path)
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err == nil:
			r.patience = laterPatience
			return s, nil
		case errors.Is(err, schema.ErrUsage), errors.Is(err, schema.ErrData) && unknown:
			return nil, err
		case errors.Is(err, schema.ErrData):
			unknown = true // ask once more: a replica may lag behind the producer
		case time.Since(start) >= r.patience:
			return nil, fmt.Errorf("the schema registry %s was unavailable for %s: %w", r.servers[0].url, r.patience, err)
		default:
			r.log.Warn("the schema registry is unavailable; retrying", "registry", r.servers[0].url, "error", err)
		}
		r.servers = append(r.servers[1:], r.servers[0])
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(pause):
		}
	}
}

func (r *Registry) get(ctx context.Context, s server, path string) (*stored, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url+"/"+path, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", "application/vnd.schemaregistry.v1+json, application/json")
	if s.user != nil {
		password, _ := s.user.Password()
		request.SetBasicAuth(s.user.Username(), password)
	}
	response, err := r.client.Do(request)
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](err); untrusted {
		return nil, schema.UsageErrorf("the schema registry's certificate is not trusted; check --registry and --registry-ca: %w", err)
	} else if errors.Is(err, http.ErrSchemeMismatch) {
		return nil, schema.UsageErrorf("check --registry: %w", err)
	} else if err != nil {
		return nil, err
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, value.MaxBinary))
	if err := errors.Join(err, response.Body.Close()); err != nil {
		return nil, err
	}
	return interpret(s.url, path, response.StatusCode, body)
}

// interpret blames the message only when the registry itself says that it has
// no such schema. A bare 404 comes from a proxy or a wrong URL.
func interpret(server, path string, status int, body []byte) (*stored, error) {
	var s stored
	parsed := json.Unmarshal(body, &s) == nil
	switch {
	case status == http.StatusOK && parsed && s.Text != "":
		return &s, nil
	case status == http.StatusUnauthorized, status == http.StatusForbidden:
		return nil, schema.UsageErrorf("the schema registry %s refused access (HTTP %d); check --registry-user and its password", server, status)
	case status == http.StatusNotFound && 40401 <= s.ErrorCode && s.ErrorCode <= 40403:
		return nil, schema.DataErrorf("the schema registry %s does not have the message's schema (%s); check --registry", server, path)
	case status == http.StatusBadRequest:
		return nil, schema.UsageErrorf("%s answered HTTP 400 to %s; check --registry, and whether it needs https", server, path)
	}
	return nil, fmt.Errorf("the answer to %s (HTTP %d) is not a schema; check --registry", path, status)
}
