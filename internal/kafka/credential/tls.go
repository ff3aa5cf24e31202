package credential

import (
	"crypto/tls"
	"crypto/x509"
	"os"

	"github.com/simrank/simrank/schema"
)

// TLS names the PEM files that the flags Prefix-ca, Prefix-cert and Prefix-key give.
type TLS struct {
	Prefix        string
	CA, Cert, Key string
}

// Given reports whether any file is named.
func (t TLS) Given() bool { return t.CA != "" || t.Cert != "" || t.Key != "" }

// Config trusts CA in place of the system's authorities, and reads the client's
// certificate again for each connection.
func (t TLS) Config() (*tls.Config, error) {
	config := &tls.Config{
		MinVersion:           tls.VersionTLS12,
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return t.certificate() },
	}
	if t.CA != "" {
		config.RootCAs = x509.NewCertPool()
		if err := t.addCA(config.RootCAs); err != nil {
			return nil, err
		}
	}
	_, err := t.certificate()
	return config, err
}

func (t TLS) addCA(pool *x509.CertPool) error {
	pem, err := os.ReadFile(t.CA)
	if err != nil {
		return schema.UsageErrorf("%s-ca: %w", t.Prefix, err)
	}
	if !pool.AppendCertsFromPEM(pem) {
		return schema.UsageErrorf("%s-ca: %s holds no PEM certificate", t.Prefix, t.CA)
	}
	return nil
}

// certificate is empty when none is named.
func (t TLS) certificate() (*tls.Certificate, error) {
	if t.Cert == "" && t.Key == "" {
		return new(tls.Certificate), nil
	}
	if t.Cert == "" || t.Key == "" {
		return nil, schema.UsageErrorf("%s-cert and %[1]s-key go together", t.Prefix)
	}
	certificate, err := tls.LoadX509KeyPair(t.Cert, t.Key)
	if err != nil {
		return nil, schema.UsageErrorf("%s-cert and %[1]s-key: %w", t.Prefix, err)
	}
	return &certificate, nil
}
