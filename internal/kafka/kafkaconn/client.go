// Package kafkaconn connects to a Kafka cluster, explains why it cannot, and
// retries what is worth retrying.
//
// kafka-go's Transport dials, authenticates and pools the connections. Its own
// message types lack topic ids and leader epochs, and lose what a committed read
// needs from a fetch, so those requests travel over it as kmsg messages.
package kafkaconn

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/compress"
	"github.com/segmentio/kafka-go/protocol/apiversions"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/simrank/simrank/schema"
)

const (
	clientID       = "simrank"
	connectTimeout = 5 * time.Second
	requestTimeout = 30 * time.Second
)

// Client talks to one cluster about a fixed set of topics. It is safe for
// concurrent use.
type Client struct {
	Log *slog.Logger

	config    Config
	topics    []string
	tls       *tls.Config // nil when TLS is off
	login     *login      // nil when SASL is off
	codec     compress.Compression
	transport *kafka.Transport
	patience  atomic.Pointer[patience]
	answered  atomic.Bool // some broker has answered a request, so the settings are right

	mu        sync.Mutex
	addresses []string // the configured and the discovered; the last to answer comes first
	versions  map[string][]apiversions.ApiKeyResponse
}

// New checks the settings, without connecting. A nil logger logs nothing.
func New(config Config, topics []string, log *slog.Logger) (*Client, error) {
	if log == nil {
		log = slog.New(slog.DiscardHandler)
	}
	c := &Client{
		Log:      log,
		config:   config,
		topics:   slices.Compact(slices.Sorted(slices.Values(topics))),
		versions: map[string][]apiversions.ApiKeyResponse{},
	}
	c.patience.Store(&atStart)
	c.transport = &kafka.Transport{
		Dial:           c.dial,
		DialTimeout:    connectTimeout,
		ClientID:       clientID,
		MetadataTopics: c.topics,
	}
	if err := c.configure(); err != nil {
		return nil, err
	}
	return c, checkTopicNames(topics)
}

func (c *Client) configure() (err error) {
	c.addresses, err = c.config.addresses()
	if err != nil {
		return err
	}
	if files := c.config.tlsFiles(); c.config.TLS || files.Given() {
		c.tls, err = files.Config()
		if err != nil {
			return err
		}
	}
	c.login, err = c.config.login()
	if err != nil {
		return err
	}
	if c.login != nil {
		c.transport.SASL = c.login
	}
	c.codec, err = c.config.codec()
	return err
}

// Compression is the codec of the batches that are written.
func (c *Client) Compression() compress.Compression { return c.codec }

// Close drops the connections.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

// ErrUnsupported means that a broker knows no usable version of a request.
var ErrUnsupported = errors.New("the broker is too old")

// Request sends request to the broker at address, in the highest version that
// the broker knows between oldest and the version that request is set to.
func (c *Client) Request(ctx context.Context, address string, request kmsg.Request, oldest int16) (kmsg.Response, error) {
	known, err := c.brokerVersions(ctx, address)
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(known, func(k apiversions.ApiKeyResponse) bool { return k.ApiKey == request.Key() })
	if i < 0 || known[i].MaxVersion < oldest {
		return nil, schema.UsageErrorf("broker %s has no %s request of version %d or later: %w",
			address, kmsg.NameForKey(request.Key()), oldest, ErrUnsupported)
	}
	request.SetVersion(min(request.GetVersion(), known[i].MaxVersion))
	response, err := c.roundTrip(ctx, address, newRawRequest(request), requestTimeout)
	if err != nil {
		return nil, err
	}
	return response.(rawResponse).Response, nil
}

// RequestAny is Request for whichever broker answers.
func (c *Client) RequestAny(ctx context.Context, request kmsg.Request, oldest int16) (kmsg.Response, error) {
	c.mu.Lock()
	addresses := slices.Clone(c.addresses)
	c.mu.Unlock()
	var failures error
	for _, address := range addresses {
		response, err := c.Request(ctx, address, request, oldest)
		switch {
		case err == nil:
			c.prefer(address)
			return response, nil
		case ctx.Err() != nil:
			return nil, err
		case failures == nil, failures.Error() == err.Error(): // the identity provider's is the same for all
			failures = err
		default:
			failures = fmt.Errorf("%w; %w", failures, err)
		}
	}
	return nil, failures
}

func (c *Client) prefer(address string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	i := slices.Index(c.addresses, address)
	c.addresses[0], c.addresses[i] = c.addresses[i], c.addresses[0]
}

func (c *Client) remember(address string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !slices.Contains(c.addresses, address) {
		c.addresses = append(c.addresses, address)
	}
}

func (c *Client) brokerVersions(ctx context.Context, address string) ([]apiversions.ApiKeyResponse, error) {
	c.mu.Lock()
	known := c.versions[address]
	c.mu.Unlock()
	if known != nil {
		return known, nil
	}
	if c.login != nil { // ahead of the connection, whose time limit an identity provider may exceed
		if _, err := c.login.load(ctx); err != nil {
			return nil, err
		}
	}
	response, err := c.roundTrip(ctx, address, new(apiversions.Request), connectTimeout)
	if err != nil {
		return nil, err
	}
	known = response.(*apiversions.Response).ApiKeys
	c.mu.Lock()
	defer c.mu.Unlock()
	c.versions[address] = known
	return known, nil
}

func (c *Client) roundTrip(ctx context.Context, address string, request kafka.Request, timeout time.Duration) (kafka.Response, error) {
	limited, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	response, err := c.transport.RoundTrip(limited, kafka.TCP(address), request)
	// ApiVersions proves nothing: brokers answer it before authentication.
	_, raw := request.(*rawRequest)
	if err == nil {
		if raw {
			c.answered.Store(true)
		}
		return response, nil
	}
	c.mu.Lock()
	delete(c.versions, address) // it may come back as another release
	c.mu.Unlock()
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return nil, c.explain(ctx, address, err, raw)
}

// admin is kafka-go's client, for the requests that it handles well.
func (c *Client) admin() *kafka.Client {
	c.mu.Lock()
	defer c.mu.Unlock()
	return &kafka.Client{Addr: kafka.TCP(c.addresses[0]), Transport: c.transport, Timeout: requestTimeout}
}
