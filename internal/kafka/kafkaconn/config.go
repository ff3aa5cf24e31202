package kafkaconn

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/simrank/simrank/schema"
)

// Config says how to reach a cluster. Files that hold credentials are read
// again for each new connection, so they can be rotated under a running process.
type Config struct {
	Brokers []string // HOST:PORT; one that answers is enough

	TLS      bool   // implied by the three files below
	CAFile   string // PEM certificates to trust in place of the system's
	CertFile string // PEM client certificate, for mutual TLS
	KeyFile  string // its PEM key

	SASL         string // plain, scram-sha-256, scram-sha-512, oauthbearer or empty
	User         string
	Password     string // used when there is no PasswordFile
	PasswordFile string
	Token        string // used when there is no TokenFile
	TokenFile    string
}

func (c *Config) addresses() ([]string, error) {
	if len(c.Brokers) == 0 {
		return nil, schema.UsageErrorf("--brokers is needed, as HOST:PORT")
	}
	var addresses []string
	for _, address := range c.Brokers {
		address = strings.TrimSpace(address)
		if strings.Contains(address, "@") {
			// Not quoted back, since what precedes the @ is probably a password.
			return nil, schema.UsageErrorf("--brokers takes HOST:PORT; give credentials with --sasl-user and --sasl-password-file")
		}
		host, port, err := net.SplitHostPort(address)
		if n, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || n == 0 || host == "" {
			return nil, schema.UsageErrorf("--brokers %q: it must be HOST:PORT, such as localhost:9092", address)
		}
		addresses = append(addresses, address)
	}
	return addresses, nil
}

var topicName = regexp.MustCompile(`^[a-zA-Z0-9._-]{1,249}$`)

func checkTopicNames(topics []string) error {
	if len(topics) == 0 {
		return schema.UsageErrorf("--topic is needed")
	}
	for _, topic := range topics {
		if !topicName.MatchString(topic) || topic == "." || topic == ".." {
			return schema.UsageErrorf("%q cannot name a topic: use 1 to 249 letters, digits, dots, dashes and underscores", topic)
		}
	}
	return nil
}

// tlsConfig is nil when TLS is off.
func (c *Config) tlsConfig() (*tls.Config, error) {
	if !c.TLS && c.CAFile == "" && c.CertFile == "" && c.KeyFile == "" {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if c.CAFile != "" {
		pem, err := os.ReadFile(c.CAFile)
		if err != nil {
			return nil, schema.UsageErrorf("--tls-ca: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, schema.UsageErrorf("--tls-ca: %s holds no PEM certificate", c.CAFile)
		}
	}
	_, err := c.clientCertificate()
	return config, err
}

// clientCertificate is empty when none is configured.
func (c *Config) clientCertificate() (*tls.Certificate, error) {
	if c.CertFile == "" && c.KeyFile == "" {
		return new(tls.Certificate), nil
	}
	if c.CertFile == "" || c.KeyFile == "" {
		return nil, schema.UsageErrorf("--tls-cert and --tls-key go together")
	}
	certificate, err := tls.LoadX509KeyPair(c.CertFile, c.KeyFile)
	if err != nil {
		return nil, schema.UsageErrorf("--tls-cert and --tls-key: %w", err)
	}
	return &certificate, nil
}
