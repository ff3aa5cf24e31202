package kafkaconn

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"syscall"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/apiversions"
	"github.com/twmb/franz-go/pkg/kerr"

	"github.com/simrank/simrank/schema"
)

const (
	// probeTimeout is for a listener that has reacted, and so will again, however busy.
	probeTimeout = 15 * time.Second
	// silentProbeTimeout is for one that has already let a time limit pass.
	silentProbeTimeout = 2 * time.Second
)

// explain names the cause of a failed exchange and gives it its kind. greeted
// says that the broker has already answered ApiVersions.
func (c *Client) explain(ctx context.Context, address string, err error, greeted bool) error {
	if refusal := c.refusal(err); refusal != "" {
		return schema.UsageErrorf("broker %s: %s", address, refusal)
	}
	if errors.Is(err, schema.ErrUsage) {
		return err
	}
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" && !op.Timeout() {
		return fmt.Errorf("cannot reach broker %s: %s", address, op.Err.Error())
	}
	if !c.answered.Load() {
		if mismatch := c.mismatch(ctx, address, err, greeted); mismatch != "" {
			return schema.UsageErrorf("broker %s: %s", address, mismatch)
		}
	}
	// The cause is not wrapped: callers would take an io.EOF for the end of the
	// input, and a deadline for their own.
	switch {
	case isTimeout(err):
		return fmt.Errorf("cannot reach broker %s: no answer in time", address)
	case isHangUp(err):
		return fmt.Errorf("broker %s closed the connection", address)
	}
	return fmt.Errorf("broker %s: %s", address, err.Error())
}

// refusal describes an error that shows by itself which setting is wrong.
func (c *Client) refusal(err error) string {
	if bad, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return fmt.Sprintf("its TLS certificate is not accepted (%v); check --tls-ca and the host name", bad.Err)
	}
	switch {
	case errors.Is(err, errCertificate):
		return err.Error() + "; check --tls-cert and --tls-key"
	case errors.Is(err, kafka.UnsupportedSASLMechanism):
		return fmt.Sprintf("it does not offer the mechanism --sasl %s", c.config.SASL)
	case errors.Is(err, kafka.IllegalSASLState):
		return "it does not use SASL on this port; leave out --sasl"
	case errors.Is(err, kafka.SASLAuthenticationFailed) && c.login != nil:
		return "SASL authentication failed: " + c.login.refused()
	}
	return ""
}

// mismatch describes a listener that expects another protocol. Such a listener
// just hangs up, as does a proxy whose broker is still starting, so only a
// greeting in the other protocol tells them apart.
func (c *Client) mismatch(ctx context.Context, address string, err error, greeted bool) string {
	timeout := probeTimeout
	if isTimeout(err) {
		timeout = silentProbeTimeout
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	switch {
	case c.login == nil && isHangUp(err) && (greeted || c.greets(ctx, address, c.tls)):
		return "it closed the connection at the first request, as a listener that needs SASL does; give --sasl"
	case greeted:
		return ""
	case c.login != nil && isHangUp(err) && c.greets(ctx, address, c.tls):
		return c.refusal(kafka.SASLAuthenticationFailed) // some brokers hang up instead of saying so
	case c.tls == nil && c.speaksTLS(ctx, address):
		return "it expects TLS; give --tls, or --tls-ca for a private authority"
	case c.tls != nil && c.greets(ctx, address, nil):
		return "it does not use TLS on this port; leave out the --tls flags"
	case notTLS, errors.Is(err, errNotKafka):
		return "what listens there is not a Kafka broker; check --brokers"
	}
	return ""
}

func (c *Client) speaksTLS(ctx context.Context, address string) bool {
	conn, err := c.connect(ctx, address, &tls.Config{MinVersion: tls.VersionTLS12})
	if err == nil {
		_ = conn.Close()
		return true
	}
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	return untrusted || isAlert(err) || errors.Is(err, errCertificate)
}

// greets reports that a broker answers before authentication.
func (c *Client) greets(ctx context.Context, address string, config *tls.Config) bool {
	conn, err := c.connect(ctx, address, config)
	if err != nil {
		return false
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	_, err = protocol.NewConn(conn, clientID).RoundTrip(new(apiversions.Request))
	return err == nil
}

func isTimeout(err error) bool {
	return errors.Is(err, context.DeadlineExceeded) || errors.Is(err, os.ErrDeadlineExceeded)
}

func isHangUp(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}

func isAlert(err error) bool {
	op, ok := errors.AsType[*net.OpError](err)
	return ok && op.Op == "remote error"
}

// CodeError is the error for a response's error code, or nil for none. The
// format and its arguments name what the code is about.
func CodeError(code int16, format string, args ...any) error {
	if code == 0 {
		return nil
	}
	subject := fmt.Sprintf(format, args...)
	if kafka.Error(code).Title() == "" { // kafka-go names only some
		subject += " (" + kerr.TypedErrorForCode(code).Message + ")"
	}
	return aboutError(subject, kafka.Error(code))
}

func aboutError(subject string, err error) error {
	code, _ := errors.AsType[kafka.Error](err)
	switch code {
	case kafka.TopicAuthorizationFailed, kafka.GroupAuthorizationFailed, kafka.ClusterAuthorizationFailed,
		kafka.InvalidTopic, kafka.InvalidGroupId, kafka.PolicyViolation, kafka.InvalidReplicationFactor,
		kafka.InvalidPartitionNumber, kafka.InvalidConfiguration:
		return schema.UsageErrorf("%s: %w", subject, err)
	case kafka.MessageSizeTooLarge, kafka.RecordListTooLarge, kafka.InvalidRecord, kafka.InvalidTimestamp:
		return schema.DataErrorf("%s: %w", subject, err)
	case 0:
		return fmt.Errorf("%s: %s", subject, err.Error()) // not wrapped, as in explain
	}
	return fmt.Errorf("%s: %w", subject, err)
}
