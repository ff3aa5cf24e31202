package credential_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/simrank/simrank/internal/kafka/credential"
	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
)

func newTokens(t *testing.T, url, secret string) *credential.Tokens {
	tokens, err := credential.NewTokens(credential.Bearer{
		Prefix: "--sasl", URL: url, ClientID: brokertest.User, ClientSecret: credential.Secret{Value: secret},
	})
	brokertest.Must(t, err)
	return tokens
}

func wantToken(t *testing.T, tokens *credential.Tokens, want string) {
	t.Helper()
	if got, err := tokens.Get(t.Context()); got != want || err != nil {
		t.Fatalf("got %q and %v, want %q", got, err, want)
	}
}

func TestATokenIsKeptUntilItIsRefused(t *testing.T) {
	for _, seconds := range []int{3600, 0} { // 0 gives no expiry
		tokens := newTokens(t, brokertest.NewProvider(t, seconds).URL, brokertest.Password)
		wantToken(t, tokens, "token-1")
		wantToken(t, tokens, "token-1")
		tokens.Refused()
		wantToken(t, tokens, "token-2")
	}
}

func TestAnAgeingTokenIsRenewedOrRidesOutAnOutage(t *testing.T) {
	provider := brokertest.NewProvider(t, 3600)
	tokens := newTokens(t, provider.URL, brokertest.Password)
	wantToken(t, tokens, "token-1")
	tokens.Age(0.7)
	wantToken(t, tokens, "token-1")
	tokens.Age(0.2)
	wantToken(t, tokens, "token-2")

	provider.Fail(http.StatusServiceUnavailable)
	tokens.Age(0.9)
	wantToken(t, tokens, "token-2")
	tokens.Age(0.2)
	if _, err := tokens.Get(t.Context()); err == nil || errors.Is(err, schema.ErrUsage) {
		t.Errorf("an expired token and no provider gave %v, want an error worth retrying", err)
	}
}

func TestRefusalsNameTheFlagAndNotTheSecret(t *testing.T) {
	provider := brokertest.NewProvider(t, 3600)
	moved := httptest.NewServer(http.RedirectHandler(provider.URL, http.StatusTemporaryRedirect))
	defer moved.Close()
	for says, tokens := range map[string]*credential.Tokens{
		"invalid_client": newTokens(t, provider.URL, brokertest.Password+"x"),
		"HTTP 307":       newTokens(t, moved.URL, brokertest.Password),
	} {
		_, err := tokens.Get(t.Context())
		if !errors.Is(err, schema.ErrUsage) || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), brokertest.Password) {
			t.Errorf("got %v, want bad usage that says %s", err, says)
		}
	}
}
