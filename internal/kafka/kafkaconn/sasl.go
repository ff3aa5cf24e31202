package kafkaconn

import (
	"context"
	"fmt"
	"strings"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"github.com/simrank/simrank/internal/kafka/credential"
	"github.com/simrank/simrank/schema"
)

// login is a SASL mechanism that loads its secret for each connection.
type login struct {
	name string
	// load may ask another service, and then keeps its answer for as long as it holds.
	load func(context.Context) (sasl.Mechanism, error)
	// refused hears that a broker did not take the secret, and says what to check.
	refused func() (advice string)
}

func (l *login) Name() string { return l.name }

func (l *login) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	mechanism, err := l.load(ctx)
	if err != nil {
		return nil, nil, err
	}
	return mechanism.Start(ctx)
}

// login is nil when SASL is off. It checks the settings, without connecting.
func (c *Config) login() (*login, error) {
	name := strings.ToUpper(c.SASL)
	if name != oauthBearer && (c.TokenURL != "" || c.Scope != "" || len(c.Extensions) > 0) {
		return nil, schema.UsageErrorf("--sasl-token-url, --sasl-scope and --sasl-extension need --sasl oauthbearer")
	}
	switch name {
	case "":
		if c.User != "" || c.PasswordFile != "" || c.TokenFile != "" {
			return nil, schema.UsageErrorf("--sasl-user, --sasl-password-file and --sasl-token-file need --sasl to name a mechanism")
		}
		return nil, nil
	case "PLAIN":
		return c.passwordLogin(name, nil)
	case scram.SHA256.Name():
		return c.passwordLogin(name, scram.SHA256)
	case scram.SHA512.Name():
		return c.passwordLogin(name, scram.SHA512)
	case oauthBearer:
		return c.bearerLogin()
	case "AWS-MSK-IAM":
		return c.iamLogin()
	}
	return nil, schema.UsageErrorf("--sasl %q: it must be plain, scram-sha-256, scram-sha-512, oauthbearer or aws-msk-iam", c.SASL)
}

func (c *Config) password() credential.Secret {
	return credential.Secret{Value: c.Password, File: c.PasswordFile, Flag: "--sasl-password-file", Variable: "SIMRANK_SASL_PASSWORD"}
}

// passwordLogin is PLAIN without an algorithm.
func (c *Config) passwordLogin(name string, algorithm scram.Algorithm) (*login, error) {
	if c.User == "" {
		return nil, schema.UsageErrorf("--sasl %s needs --sasl-user", c.SASL)
	}
	load := func(context.Context) (sasl.Mechanism, error) {
		password, err := c.password().Read()
		if err != nil || algorithm == nil {
			return plain.Mechanism{Username: c.User, Password: password}, err
		}
		mechanism, err := scram.Mechanism(algorithm, c.User, password)
		if err != nil {
			// The library's message quotes the password.
			return nil, schema.UsageErrorf("the SASL user or password has a character that SCRAM forbids, such as a control character")
		}
		return mechanism, nil
	}
	advice := fmt.Sprintf("it refused user %q; check --sasl, --sasl-user and the password", c.User)
	_, err := load(context.Background())
	return &login{name, load, func() string { return advice }}, err
}
