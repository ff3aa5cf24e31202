package kafkaconn

import (
	"context"
	"os"
	"strings"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"

	"github.com/simrank/simrank/schema"
)

// mechanism is nil when SASL is off.
func (c *Config) mechanism() (sasl.Mechanism, error) {
	if c.SASL == "" {
		if c.User != "" || c.PasswordFile != "" || c.TokenFile != "" {
			return nil, schema.UsageErrorf("--sasl-user, --sasl-password-file and --sasl-token-file need --sasl to name a mechanism")
		}
		return nil, nil
	}
	m := rereading{c}
	_, err := m.load()
	return m, err
}

// rereading is a mechanism that loads its secret for each connection.
type rereading struct{ config *Config }

func (m rereading) Name() string { return strings.ToUpper(m.config.SASL) }

func (m rereading) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	loaded, err := m.load()
	if err != nil {
		return nil, nil, err
	}
	return loaded.Start(ctx)
}

func (m rereading) load() (sasl.Mechanism, error) {
	c := m.config
	switch m.Name() {
	case "OAUTHBEARER":
		token, err := secret(c.Token, c.TokenFile, "--sasl-token-file", "SIMRANK_SASL_TOKEN")
		return bearer(strings.TrimSpace(token)), err
	case "PLAIN":
		password, err := c.password()
		return plain.Mechanism{Username: c.User, Password: password}, err
	case scram.SHA256.Name():
		return c.scram(scram.SHA256)
	case scram.SHA512.Name():
		return c.scram(scram.SHA512)
	}
	return nil, schema.UsageErrorf("--sasl %q: it must be plain, scram-sha-256, scram-sha-512 or oauthbearer", c.SASL)
}

func (c *Config) password() (string, error) {
	if c.User == "" {
		return "", schema.UsageErrorf("--sasl %s needs --sasl-user", c.SASL)
	}
	return secret(c.Password, c.PasswordFile, "--sasl-password-file", "SIMRANK_SASL_PASSWORD")
}

func (c *Config) scram(algorithm scram.Algorithm) (sasl.Mechanism, error) {
	password, err := c.password()
	if err != nil {
		return nil, err
	}
	m, err := scram.Mechanism(algorithm, c.User, password)
	if err != nil {
		// The library's message quotes the password.
		return nil, schema.UsageErrorf("the SASL user or password has a character that SCRAM forbids, such as a control character")
	}
	return m, nil
}

func secret(value, file, flag, variable string) (string, error) {
	if file != "" {
		text, err := os.ReadFile(file)
		if err != nil {
			return "", schema.UsageErrorf("%s: %w", flag, err)
		}
		value = strings.TrimRight(string(text), "\r\n")
		if value == "" {
			return "", schema.UsageErrorf("%s: %s is empty", flag, file)
		}
	}
	if value == "" {
		return "", schema.UsageErrorf("--sasl needs a secret, from %s or %s", flag, variable)
	}
	return value, nil
}

// bearer is OAUTHBEARER (RFC 7628), which kafka-go lacks.
type bearer string

func (bearer) Name() string { return "OAUTHBEARER" }

func (b bearer) Start(context.Context) (sasl.StateMachine, []byte, error) {
	return b, []byte("n,,\x01auth=Bearer " + b + "\x01\x01"), nil
}

// Next sees an empty challenge on success, and a description of the fault otherwise.
func (bearer) Next(_ context.Context, challenge []byte) (done bool, response []byte, err error) {
	if len(challenge) > 0 {
		return false, nil, kafka.SASLAuthenticationFailed
	}
	return true, nil, nil
}
