package kafkaconn

import (
	"net"
	"regexp"
	"strconv"
	"strings"

	"github.com/segmentio/kafka-go/compress"

	"github.com/simrank/simrank/internal/kafka/credential"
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

	SASL         string // plain, scram-sha-256, scram-sha-512, oauthbearer, aws-msk-iam or empty
	User         string
	Password     string // used when there is no PasswordFile
	PasswordFile string
	Token        string // used when there is no TokenFile
	TokenFile    string

	// TokenURL has oauthbearer ask an identity provider for its tokens, with User
	// and the password as the client's id and secret.
	TokenURL   string
	Scope      string   // to ask for there; or several, with spaces between
	Extensions []string // NAME=VALUE, sent with each token

	Compression string // of what is written: snappy (the default), gzip, lz4, zstd or none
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

func (c *Config) tlsFiles() credential.TLS {
	return credential.TLS{Prefix: "--tls", CA: c.CAFile, Cert: c.CertFile, Key: c.KeyFile}
}

var codecs = map[string]compress.Compression{
	"": compress.Snappy, "snappy": compress.Snappy, "gzip": compress.Gzip, "lz4": compress.Lz4, "zstd": compress.Zstd, "none": compress.None,
}

func (c *Config) codec() (compress.Compression, error) {
	codec, ok := codecs[c.Compression]
	if !ok {
		return 0, schema.UsageErrorf("--compression %q: it must be snappy, gzip, lz4, zstd or none", c.Compression)
	}
	return codec, nil
}
