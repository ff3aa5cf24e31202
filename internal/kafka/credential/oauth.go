package credential

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/simrank/simrank/schema"
)

const (
	tokenTimeout = 15 * time.Second
	// renewAt is the share of a token's life after which it is replaced, as in
	// Kafka's Java client. The rest rides out an outage of the identity provider.
	renewAt = 0.8
)

// Bearer says where tokens come from: from an identity provider by OAuth's client
// credentials grant if there is a URL, and otherwise from Token.
type Bearer struct {
	Prefix       string // of the flags Prefix-token-url, Prefix-user and Prefix-scope
	Token        Secret
	URL          string
	ClientID     string
	ClientSecret Secret
	Scope        string // or several, with spaces between
	TLS          TLS    // its authority is trusted beside the system's
}

// Tokens hands out bearer tokens. It is safe for concurrent use.
type Tokens struct {
	bearer Bearer
	client *http.Client

	mu    sync.Mutex
	token *oauth2.Token
	renew time.Time // zero for a token that gives no expiry
}

// NewTokens checks the settings, without connecting.
func NewTokens(b Bearer) (*Tokens, error) {
	if b.URL == "" {
		if b.Scope != "" {
			return nil, schema.UsageErrorf("%s-scope needs %[1]s-token-url", b.Prefix)
		}
		_, err := b.Token.Read()
		return &Tokens{bearer: b}, err
	}
	switch u, err := url.Parse(b.URL); {
	case err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil:
		return nil, schema.UsageErrorf("%s-token-url must be a URL without credentials, such as https://login.example.com/oauth2/token", b.Prefix)
	case b.Token.File != "":
		return nil, schema.UsageErrorf("give %s-token-url or %s, not both", b.Prefix, b.Token.Flag)
	case b.ClientID == "":
		return nil, schema.UsageErrorf("%s-token-url needs the client id in %[1]s-user", b.Prefix)
	}
	if _, err := b.ClientSecret.Read(); err != nil {
		return nil, err
	}
	client, err := providerClient(b.TLS)
	return &Tokens{bearer: b, client: client}, err
}

func providerClient(t TLS) (*http.Client, error) {
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	if t.CA != "" {
		if err := t.addCA(roots); err != nil {
			return nil, err
		}
	}
	return &http.Client{
		Timeout: tokenTimeout,
		// A redirect would take the secret to a host that nobody named.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			Proxy: http.ProxyFromEnvironment, TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true,
		},
	}, nil
}

// Get returns a token that has not expired, as far as can be known.
func (t *Tokens) Get(ctx context.Context) (string, error) {
	if t.client == nil {
		token, err := t.bearer.Token.Read()
		return strings.TrimSpace(token), err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.token != nil && (t.renew.IsZero() || time.Now().Before(t.renew)) {
		return t.token.AccessToken, nil
	}
	token, err := t.fetch(ctx)
	switch {
	case err == nil:
		t.token, t.renew = token, time.Time{}
		if !token.Expiry.IsZero() {
			t.renew = time.Now().Add(time.Duration(renewAt * float64(time.Until(token.Expiry))))
		}
	case t.token == nil || time.Now().After(t.token.Expiry):
		return "", err
	}
	return t.token.AccessToken, nil
}

// Refused has the next Get ask for a new token.
func (t *Tokens) Refused() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.token = nil
}

func (t *Tokens) fetch(ctx context.Context) (*oauth2.Token, error) {
	b := &t.bearer
	secret, err := b.ClientSecret.Read()
	if err != nil {
		return nil, err
	}
	grant := clientcredentials.Config{ClientID: b.ClientID, ClientSecret: secret, TokenURL: b.URL, Scopes: strings.Fields(b.Scope)}
	token, err := grant.Token(context.WithValue(ctx, oauth2.HTTPClient, t.client))
	switch {
	case err == nil:
		return token, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	}
	return nil, b.explain(err)
}

// explain leaves out the provider's own words, which may repeat the secret.
func (b *Bearer) explain(err error) error {
	if bad, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return schema.UsageErrorf("the identity provider's certificate is not trusted (%v); check %s-token-url and %s-ca", bad.Err, b.Prefix, b.TLS.Prefix)
	}
	refusal, answered := errors.AsType[*oauth2.RetrieveError](err)
	if !answered {
		// Not wrapped: callers would take an io.EOF for the end of the input.
		return fmt.Errorf("no token from the identity provider (%s-token-url): %s", b.Prefix, err.Error())
	}
	status := refusal.Response.StatusCode
	if status >= http.StatusInternalServerError || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout {
		return fmt.Errorf("no token from the identity provider (%s-token-url): HTTP %d", b.Prefix, status)
	}
	return schema.UsageErrorf("the identity provider gave client %q no token (HTTP %d %.40q); check %[4]s-token-url, %[4]s-user, its secret and %[4]s-scope",
		b.ClientID, status, refusal.ErrorCode, b.Prefix)
}
