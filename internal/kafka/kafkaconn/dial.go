package kafkaconn

import (
	"bufio"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
)

var (
	errNotKafka    = errors.New("its answer is not Kafka's")
	errCertificate = errors.New("it asked for a client certificate and then closed the connection")
)

func (c *Client) dial(ctx context.Context, _, address string) (net.Conn, error) {
	return c.connect(ctx, address, c.tls)
}

func (c *Client) connect(ctx context.Context, address string, config *tls.Config) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	g := &greeter{Conn: conn}
	if config == nil {
		return g, nil
	}
	config = config.Clone()
	config.ServerName, _, _ = net.SplitHostPort(address)
	certificate := config.GetClientCertificate
	config.GetClientCertificate = func(asked *tls.CertificateRequestInfo) (*tls.Certificate, error) {
		g.certificateAsked = true
		if certificate == nil {
			return new(tls.Certificate), nil
		}
		return certificate(asked)
	}
	secure := tls.Client(conn, config)
	if err := secure.HandshakeContext(ctx); err != nil {
		_ = conn.Close()
		return nil, g.blame(err)
	}
	g.Conn = secure
	return g, nil
}

// greeter checks a connection's first answer. kafka-go would take an HTTP
// server's text for a list of a billion entries, and allocate it.
type greeter struct {
	net.Conn
	certificateAsked bool
	reader           *bufio.Reader
	greeted          bool
}

func (g *greeter) Write(p []byte) (int, error) {
	n, err := g.Conn.Write(p)
	return n, g.blame(err)
}

func (g *greeter) Read(p []byte) (int, error) {
	if g.reader == nil {
		g.reader = bufio.NewReader(g.Conn)
	}
	if !g.greeted {
		size, err := g.reader.Peek(4)
		if err != nil {
			return 0, g.blame(err)
		}
		if binary.BigEndian.Uint32(size) > 1<<16 { // ApiVersions takes a few hundred bytes
			return 0, errNotKafka
		}
		g.greeted = true
	}
	return g.reader.Read(p)
}

// blame marks an early failure as the certificate's. TLS 1.3 refuses one only
// after the handshake, and its alert may be lost in a reset.
func (g *greeter) blame(err error) error {
	if !g.greeted && g.certificateAsked && (isHangUp(err) || isAlert(err)) {
		return fmt.Errorf("%w (%s)", errCertificate, err.Error())
	}
	return err
}
