package brokertest

import (
	"crypto/tls"
	"net/netip"
	"strconv"
	"testing"

	"github.com/twmb/franz-go/pkg/kfake"

	"github.com/simrank/simrank/internal/kafka/broker"
)

type fake struct {
	*broker.Broker
	options []kfake.Opt
	certs   Certs
}

// Fake starts an embedded cluster, and also returns it for injecting faults.
// Restart keeps its data only with kfake.DataDir.
func Fake(t testing.TB, options ...kfake.Opt) (*Cluster, *broker.Broker) {
	t.Helper()
	// Tests write old timestamps.
	options = append(options, kfake.BrokerConfigs(map[string]string{"log.retention.ms": "-1"}))
	b, err := broker.Start(options...)
	Must(t, err)
	var ports []int
	for _, address := range b.Addrs() {
		ports = append(ports, int(netip.MustParseAddrPort(address).Port()))
	}
	f := &fake{Broker: b, options: append(options, kfake.Ports(ports...)), certs: NewCerts(t)}
	t.Cleanup(func() { f.Close() })
	return &Cluster{Brokers: b.Addrs(), Certs: f.certs, server: f}, b
}

func (f *fake) stop(testing.TB) { f.Close() }
func (f *fake) compact()        { f.Compact() }

func (f *fake) start(t testing.TB) {
	Eventually(t, func() error { // another connection may hold the port for a moment
		b, err := broker.Start(f.options...)
		if err == nil {
			*f.Broker = *b
		}
		return err
	})
}

func (f *fake) secured(t testing.TB, s Security) []string {
	config := f.certs.ServerConfig(t)
	options := []kfake.Opt{kfake.TLS(config)}
	if s == MutualTLS {
		config.ClientAuth = tls.RequireAndVerifyClientCert
	} else {
		options = append(options, kfake.EnableSASL(), kfake.BrokerConfigs(map[string]string{
			"connections.max.reauth.ms": strconv.FormatInt(SessionLifetime.Milliseconds(), 10),
		}))
		for _, mechanism := range []string{"PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"} {
			options = append(options, kfake.Superuser(mechanism, User, Password))
		}
	}
	c, _ := Fake(t, options...)
	return c.Brokers
}
