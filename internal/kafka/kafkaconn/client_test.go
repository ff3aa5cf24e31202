package kafkaconn_test

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
	"github.com/simrank/simrank/internal/testutil/brokertest"
	"github.com/simrank/simrank/schema"
)

var (
	must   = brokertest.Must
	topics = []string{"edges"}
)

func TestBadSettings(t *testing.T) {
	const secret = "hunter2"
	brokers, certs := []string{"localhost:9092"}, brokertest.NewCerts(t)
	for says, config := range map[string]kafkaconn.Config{
		"--brokers is needed":     {},
		`"localhost": it must`:    {Brokers: []string{"localhost"}},
		`"localhost:x": it must`:  {Brokers: []string{"localhost:x"}},
		"HOST:PORT, such as":      {Brokers: []string{"PLAINTEXT://localhost:9092"}},
		"give credentials with":   {Brokers: []string{"ada:" + secret + "@localhost:9092"}},
		"--tls-ca: open":          {Brokers: brokers, CAFile: certs.CA + ".missing"},
		"no PEM certificate":      {Brokers: brokers, CAFile: brokertest.File(t, secret)},
		"go together":             {Brokers: brokers, CertFile: certs.CA},
		"does not match":          {Brokers: brokers, CertFile: certs.CA, KeyFile: brokertest.NewCerts(t).Key},
		"need --sasl":             {Brokers: brokers, User: "ada"},
		"it must be plain":        {Brokers: brokers, SASL: "gssapi"},
		"needs --sasl-user":       {Brokers: brokers, SASL: "plain", Password: secret},
		"SIMRANK_SASL_PASSWORD":   {Brokers: brokers, SASL: "plain", User: "ada"},
		"SIMRANK_SASL_TOKEN":      {Brokers: brokers, SASL: "oauthbearer"},
		"is empty":                {Brokers: brokers, SASL: "oauthbearer", TokenFile: brokertest.File(t, "\n")},
		"need --sasl oauthbearer": {Brokers: brokers, Extensions: []string{"a=b"}},
		"it must be NAME=VALUE":   {Brokers: brokers, SASL: "oauthbearer", Token: secret, Extensions: []string{"a=b\x01c=d"}},
		"--sasl-scope needs":      {Brokers: brokers, SASL: "oauthbearer", Token: secret, Scope: "kafka"},
		"without credentials":     {Brokers: brokers, SASL: "oauthbearer", TokenURL: "https://ada:" + secret + "@localhost"},
		"needs the client id":     {Brokers: brokers, SASL: "oauthbearer", TokenURL: "https://localhost", Password: secret},
		"without -tags nocloud":   {Brokers: brokers, SASL: "aws-msk-iam"},
		"--compression":           {Brokers: brokers, Compression: "brotli"},
		"SCRAM forbids":           {Brokers: brokers, SASL: "scram-sha-256", User: "ada", Password: secret + "\x07"},
	} {
		_, err := kafkaconn.New(config, topics, nil)
		if !errors.Is(err, schema.ErrUsage) || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), secret) {
			t.Errorf("got %v, want bad usage that says %q", err, says)
		}
	}
	for _, names := range [][]string{nil, {""}, {"a b"}, {".."}} {
		if _, err := kafkaconn.New(kafkaconn.Config{Brokers: brokers}, names, nil); !errors.Is(err, schema.ErrUsage) {
			t.Errorf("topics %q: got %v", names, err)
		}
	}
}

func describe(t *testing.T, config kafkaconn.Config) (*kafkaconn.Client, error) {
	client, err := kafkaconn.New(config, topics, nil)
	must(t, err)
	t.Cleanup(client.Close)
	ctx := brokertest.Context(t)
	return client, client.Retry(ctx, func() error {
		_, err := client.Topics(ctx)
		return err
	})
}

// listen hands each connection to serve, and returns the address.
func listen(t *testing.T, serve func(net.Conn)) (string, io.Closer) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				serve(conn)
				_ = conn.Close()
			}()
		}
	}()
	return listener.Addr().String(), listener
}

func TestWrongAddress(t *testing.T) {
	t.Parallel()
	closed, listener := listen(t, nil)
	must(t, listener.Close())
	silent, _ := listen(t, func(conn net.Conn) { _, _ = io.Copy(io.Discard, conn) })
	starting, _ := listen(t, func(net.Conn) {}) // as a proxy does before its broker is up
	web, _ := listen(t, func(conn net.Conn) {
		_, _ = io.WriteString(conn, "HTTP/1.1 400 Bad Request\r\n\r\n")
		_, _ = io.Copy(io.Discard, conn)
	})
	for says, address := range map[string]string{
		"connection refused": closed, "no answer in time": silent, "closed the connection": starting, "not a Kafka broker": web,
	} {
		t.Run(says, func(t *testing.T) {
			t.Parallel()
			_, err := describe(t, kafkaconn.Config{Brokers: []string{address}})
			if err == nil || !strings.Contains(err.Error(), says) || !strings.Contains(err.Error(), address) {
				t.Fatalf("got %v", err)
			}
			if errors.Is(err, schema.ErrUsage) != (address == web) || errors.Is(err, io.EOF) || errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("%q is of the wrong kind", err)
			}
		})
	}
}

func TestOneLiveBrokerIsEnough(t *testing.T) {
	t.Parallel()
	c, _ := brokertest.Fake(t, kfake.SeedTopics(1, topics...))
	dead, _ := listen(t, func(net.Conn) {})
	_, err := describe(t, kafkaconn.Config{Brokers: []string{dead, c.Brokers[0]}})
	must(t, err)
}

func TestTokenFileIsReadForEachConnection(t *testing.T) {
	t.Parallel()
	c, b := brokertest.Fake(t, kfake.SeedTopics(1, topics...))
	var valid atomic.Value
	var endSession atomic.Bool
	valid.Store("first")
	b.Control(func(request kmsg.Request) (kmsg.Response, error, bool) {
		b.KeepControl()
		switch request := request.(type) {
		case *kmsg.SASLHandshakeRequest:
			return request.ResponseKind(), nil, request.Mechanism == "OAUTHBEARER"
		case *kmsg.SASLAuthenticateRequest:
			response := request.ResponseKind().(*kmsg.SASLAuthenticateResponse)
			if string(request.SASLAuthBytes) != "n,,\x01auth=Bearer "+valid.Load().(string)+"\x01\x01" {
				response.SASLAuthBytes = []byte(`{"status":"invalid_token"}`)
			}
			return response, nil, true
		}
		return nil, errors.New("the session has ended"), endSession.Load() && request.Key() == kmsg.Metadata.Int16()
	})
	config := kafkaconn.Config{Brokers: c.Brokers, SASL: "oauthbearer", TokenFile: brokertest.File(t, "first\n")}
	client, err := describe(t, config)
	must(t, err)

	valid.Store("second")
	endSession.Store(true)
	brokertest.Eventually(t, func() error {
		if _, err := client.Topics(t.Context()); !errors.Is(err, schema.ErrUsage) {
			return errors.Join(errors.New("the old token was not refused"), err)
		}
		return nil
	})
	endSession.Store(false)
	must(t, os.WriteFile(config.TokenFile, []byte("second"), 0o600))
	_, err = client.Topics(t.Context())
	must(t, err)
}
