package confluent

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/simrank/simrank/internal/kafka/credential"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/internal/value"
)

// Registry is a client of a schema registry.
type Registry struct {
	servers     []server // the first is the next to be asked
	api         api
	context     string // such as ":.shop:", or empty
	apicurioIDs string

	client   *http.Client
	headers  http.Header
	user     string
	password credential.Secret
	tokens   *credential.Tokens // nil without bearer tokens
	log      *slog.Logger
	// patience is how long an outage is waited out. It is short until the
	// registry has answered, since the address may be wrong.
	patience time.Duration
}

type server struct {
	url  string // without credentials, and without the path of Apicurio's API
	user *url.Userinfo
}

const (
	firstPatience  = time.Minute
	laterPatience  = 15 * time.Minute
	requestTimeout = 15 * time.Second
	firstPause     = 100 * time.Millisecond
	longestPause   = 5 * time.Second
)

// answer is what a server said to a request for a path.
type answer struct {
	server, path string
	status       int
	header       http.Header
	body         []byte
}

// missing blames the message. That is right only when the registry itself says
// that it has no such schema: a bare 404 comes from a proxy or a wrong URL.
func (a *answer) missing() error {
	return schema.DataErrorf("the schema registry %s does not have the message's schema (%s); check --registry", a.server, a.path)
}

func (a *answer) unexpected() error {
	return fmt.Errorf("the answer to %s (HTTP %d) is not a schema; check --registry", a.path, a.status)
}

// ask requests a path until read takes the answer, and waits out an outage.
func (r *Registry) ask(ctx context.Context, path string, read func(*answer) error) error {
	start, refused := time.Now(), false
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		a, err := r.get(ctx, r.servers[0], path)
		if err == nil {
			err = read(a)
		}
		lasting := errors.Is(err, schema.ErrUsage) || errors.Is(err, schema.ErrData)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil:
			r.patience = laterPatience
			return nil
		case lasting && refused:
			return err
		case lasting:
			refused = true // ask once more: a replica may lag, or a token be out of date
		case time.Since(start) >= r.patience:
			return fmt.Errorf("the schema registry %s was unavailable for %s: %w", r.servers[0].url, r.patience, err)
		default:
			r.log.Warn("the schema registry is unavailable; retrying", "registry", r.servers[0].url, "error", err)
		}
		r.servers = append(r.servers[1:], r.servers[0])
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

func (r *Registry) get(ctx context.Context, s server, path string) (*answer, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.url+"/"+path, nil)
	if err != nil {
		return nil, err
	}
	request.Header = r.headers.Clone()
	if err := r.authorize(request, s); err != nil {
		return nil, err
	}
	response, err := r.client.Do(request)
	if err != nil {
		return nil, explain(err)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, value.MaxBinary))
	if err := errors.Join(err, response.Body.Close()); err != nil {
		return nil, err
	}
	switch status := response.StatusCode; status {
	case http.StatusUnauthorized, http.StatusForbidden:
		advice := "--registry-user and its password, or give a token"
		if r.tokens != nil {
			r.tokens.Refused()
			advice = "the token and --registry-header"
		}
		return nil, schema.UsageErrorf("the schema registry %s refused access (HTTP %d); check %s", s.url, status, advice)
	case http.StatusBadRequest:
		return nil, schema.UsageErrorf("%s answered HTTP 400 to %s; check --registry, and whether it needs https", s.url, path)
	}
	return &answer{s.url, path, response.StatusCode, response.Header, body}, nil
}

func (r *Registry) authorize(request *http.Request, s server) (err error) {
	var secret string
	switch {
	case r.tokens != nil:
		secret, err = r.tokens.Get(request.Context())
		request.Header.Set("Authorization", "Bearer "+secret)
	case r.user != "":
		if r.password.Given() {
			secret, err = r.password.Read()
		}
		request.SetBasicAuth(r.user, secret)
	case s.user != nil:
		secret, _ = s.user.Password()
		request.SetBasicAuth(s.user.Username(), secret)
	}
	return err
}

// explain names the flag, when a failed request shows that one is wrong.
func explain(err error) error {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	alert, _ := errors.AsType[*net.OpError](err)
	switch {
	case untrusted:
		return schema.UsageErrorf("the schema registry's certificate is not trusted; check --registry and --registry-ca: %w", err)
	case alert != nil && alert.Op == "remote error" && strings.Contains(alert.Err.Error(), "certificate"):
		return schema.UsageErrorf("the schema registry wants a client certificate that it trusts; check --registry-cert and --registry-key: %w", err)
	case errors.Is(err, http.ErrSchemeMismatch):
		return schema.UsageErrorf("check --registry: %w", err)
	}
	return err
}
