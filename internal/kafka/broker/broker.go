// Package broker runs an in-memory Kafka broker on loopback, for the demo and
// for tests.
package broker

import (
	"fmt"

	"github.com/twmb/franz-go/pkg/kfake"
)

// Broker is a running cluster. CreateTopic and Close, among others, are kfake's.
type Broker struct{ *kfake.Cluster }

// Start starts one broker on a free port, unless the options say otherwise.
func Start(options ...kfake.Opt) (*Broker, error) {
	cluster, err := kfake.NewCluster(append([]kfake.Opt{kfake.NumBrokers(1)}, options...)...)
	if err != nil {
		return nil, fmt.Errorf("starting the embedded broker: %w", err)
	}
	return &Broker{cluster}, nil
}

// Addrs is the value for --brokers.
func (b *Broker) Addrs() []string { return b.ListenAddrs() }
