package brokertest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// Certs names the PEM files of a self-signed certificate for 127.0.0.1, which
// serves brokers and clients alike.
type Certs struct {
	CA  string // the certificate, which is its own authority
	Key string // the key followed by the certificate, as Kafka wants them
}

// NewCerts makes a certificate that nothing else trusts.
func NewCerts(t testing.TB) Certs {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	Must(t, err)
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "simrank test"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, &key.PublicKey, key)
	Must(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	Must(t, err)
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	return Certs{
		CA:  File(t, string(certificate)),
		Key: File(t, string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}))+string(certificate)),
	}
}

// File is the path of a new temporary file that holds text.
func File(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	Must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// ServerConfig serves with the certificate, and trusts clients that show it.
func (c Certs) ServerConfig(t testing.TB) *tls.Config {
	certificate, err := tls.LoadX509KeyPair(c.CA, c.Key)
	Must(t, err)
	clients := x509.NewCertPool()
	clients.AddCert(certificate.Leaf)
	return &tls.Config{Certificates: []tls.Certificate{certificate}, ClientCAs: clients, MinVersion: tls.VersionTLS12}
}
