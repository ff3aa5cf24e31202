package brokertest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/simrank/simrank/internal/kafka/broker"
)

// MockLogin has the embedded broker offer a SASL mechanism of one step. judge sees
// the client's message, and gives the broker's answer or refuses.
func MockLogin(b *broker.Broker, mechanism string, judge func(message string) (answer string, ok bool)) {
	b.Control(func(request kmsg.Request) (kmsg.Response, error, bool) {
		b.KeepControl()
		switch request := request.(type) {
		case *kmsg.SASLHandshakeRequest:
			return request.ResponseKind(), nil, request.Mechanism == mechanism
		case *kmsg.SASLAuthenticateRequest:
			response := request.ResponseKind().(*kmsg.SASLAuthenticateResponse)
			answer, ok := judge(string(request.SASLAuthBytes))
			response.SASLAuthBytes = []byte(answer)
			if !ok {
				response.ErrorCode = kerr.SaslAuthenticationFailed.Code
			}
			return response, nil, true
		}
		return nil, nil, false
	})
}

// Provider is an identity provider that gives User, with Password, a new token at
// each request: "token-1", "token-2" and so on, followed by the scope if there is one.
type Provider struct {
	URL string

	mu      sync.Mutex
	issued  int
	seconds int // of a token's life
	status  int // of every answer, if not 0
}

// NewProvider starts a Provider whose tokens last so many seconds.
func NewProvider(t testing.TB, seconds int) *Provider {
	p := &Provider{seconds: seconds}
	server := httptest.NewServer(http.HandlerFunc(p.serve))
	t.Cleanup(server.Close)
	p.URL = server.URL + "/token"
	return p
}

// Fail answers with an HTTP status from now on, or with 0 works again.
func (p *Provider) Fail(status int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.status = status
}

// Issued is the number of tokens so far.
func (p *Provider) Issued() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.issued
}

func (p *Provider) serve(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	w.Header().Set("Content-Type", "application/json")
	answer := map[string]any{}
	switch id, secret, _ := r.BasicAuth(); {
	case p.status != 0:
		w.WriteHeader(p.status)
	case id != User || secret != Password || r.PostFormValue("grant_type") != "client_credentials":
		w.WriteHeader(http.StatusUnauthorized)
		answer["error"], answer["error_description"] = "invalid_client", "bad secret "+secret+r.PostFormValue("client_secret")
	default:
		p.issued++
		answer["access_token"] = fmt.Sprint("token-", p.issued, r.PostFormValue("scope"))
		answer["token_type"], answer["expires_in"] = "Bearer", p.seconds
	}
	_ = json.NewEncoder(w).Encode(answer) // the client has gone
}
