package kafkaconn

import (
	"context"
	"regexp"
	"strings"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"

	"github.com/simrank/simrank/internal/kafka/credential"
	"github.com/simrank/simrank/schema"
)

const oauthBearer = "OAUTHBEARER"

// extensionForm is what RFC 7628 allows, and Kafka with it.
var extensionForm = regexp.MustCompile(`^[A-Za-z]+=[ -~]+$`)

func (c *Config) bearerLogin() (*login, error) {
	var extensions strings.Builder
	for _, extension := range c.Extensions {
		if !extensionForm.MatchString(extension) || strings.HasPrefix(extension, "auth=") {
			return nil, schema.UsageErrorf("--sasl-extension %q: it must be NAME=VALUE, with a name of letters other than auth, such as logicalCluster=lkc-abc123", extension)
		}
		extensions.WriteString(extension + "\x01")
	}
	tokens, err := credential.NewTokens(credential.Bearer{
		Prefix: "--sasl", URL: c.TokenURL, ClientID: c.User, ClientSecret: c.password(), Scope: c.Scope, TLS: c.tlsFiles(),
		Token: credential.Secret{Value: c.Token, File: c.TokenFile, Flag: "--sasl-token-file", Variable: "SIMRANK_SASL_TOKEN"},
	})
	if err != nil {
		return nil, err
	}
	load := func(ctx context.Context) (sasl.Mechanism, error) {
		token, err := tokens.Get(ctx)
		return bearer("n,,\x01auth=Bearer " + token + "\x01" + extensions.String() + "\x01"), err
	}
	refused := func() string {
		tokens.Refused()
		if c.TokenURL != "" {
			return "it refused the token; check --sasl-scope, --sasl-extension and the client's rights"
		}
		return "it refused the token; check --sasl-token-file and --sasl-extension"
	}
	return &login{oauthBearer, load, refused}, nil
}

// bearer is the first message of OAUTHBEARER (RFC 7628), which kafka-go lacks.
type bearer string

func (bearer) Name() string { return oauthBearer }

func (b bearer) Start(context.Context) (sasl.StateMachine, []byte, error) { return b, []byte(b), nil }

// Next sees an empty challenge on success, and a description of the fault otherwise.
func (bearer) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	if len(challenge) > 0 {
		return false, nil, kafka.SASLAuthenticationFailed
	}
	return true, nil, nil
}
