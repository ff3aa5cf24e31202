// Package topic keeps a compacted Kafka topic equal to the latest neighbour
// table: one JSON record for each node that has neighbours. docs/kafka.md gives
// the format.
package topic

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"reflect"
	"strings"
	"time"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
	"github.com/simrank/simrank/internal/kafka/kafkalog"
	"github.com/simrank/simrank/schema"
)

// Connection holds the broker addresses and the TLS and SASL settings.
type Connection = kafkaconn.Config

// Config says where lists go.
type Config struct {
	Connection Connection
	Topic      string
	// Tolerance is relative. A list with the same neighbours in the same order is
	// sent again only when a score in the topic is off by more than this share of
	// the new score.
	Tolerance float64
	Logger    *slog.Logger // nil logs nothing
	// Recommendations says that the lists are those of that table, which have a format of their own.
	Recommendations bool
}

// flags names the flags that give the topic, and the length of its lists.
func (c Config) flags() (topic, length string) {
	if c.Recommendations {
		return "--publish-recommendations", "--recommend"
	}
	return "--publish-topic", "--top-k"
}

// List is a schema.NamedList in the form that Publish takes. New code needs only PublishLists.
type List struct {
	Node      string
	Side      schema.Side // of a bipartite graph
	Neighbors []string
	Scores    []float32
}

// Stats counts the nodes of one Publish.
type Stats struct{ Sent, Unchanged, Removed int }

// Publisher writes to one topic, and expects to be its only writer. It is not
// safe for concurrent use.
type Publisher struct {
	config Config
	client *kafkaconn.Client
	mirror *mirror // nil when the topic's contents are in doubt

	writer *kafkalog.Writer
	layout kafkaconn.Topic // that the writer was made for
	madeAt time.Time
}

// Open connects, creates the topic if it is missing, and reads it. It refuses a
// topic that is not compacted or that holds other records.
func Open(ctx context.Context, c Config) (*Publisher, error) {
	if !(c.Tolerance >= 0 && c.Tolerance < 1) {
		return nil, schema.UsageErrorf("--publish-tolerance %v: it must be at least 0 and below 1", c.Tolerance)
	}
	client, err := kafkaconn.New(c.Connection, []string{c.Topic}, c.Logger)
	if err != nil {
		return nil, err
	}
	p := &Publisher{config: c, client: client}
	if _, err := p.sync(ctx); err != nil {
		client.Close()
		return nil, err
	}
	return p, nil
}

// Close drops the connections.
func (p *Publisher) Close() error {
	p.client.Close()
	return nil
}

// Publish is PublishLists for lists of the type List.
func (p *Publisher) Publish(ctx context.Context, m *schema.Manifest, lists iter.Seq2[List, error]) (Stats, error) {
	return p.PublishLists(ctx, m, func(yield func(schema.NamedList, error) bool) {
		for l, err := range lists {
			if !yield(schema.NamedList{Node: l.Node, Side: l.Side.String(), Neighbors: l.Neighbors, Scores: l.Scores}, err) {
				return
			}
		}
	})
}

// PublishLists makes the topic hold these lists, which are all of the generation that m
// describes. It does not keep their slices. After a failure or a crash the next call completes the work.
func (p *Publisher) PublishLists(ctx context.Context, m *schema.Manifest, lists iter.Seq2[schema.NamedList, error]) (Stats, error) {
	layout, err := p.sync(ctx)
	if err == nil {
		err = p.prepareWriter(ctx, layout)
	}
	if err != nil {
		return Stats{}, err
	}
	u := update{mirror: p.mirror, writer: p.writer, format: newFormat(m, p.config), tolerance: p.config.Tolerance}
	p.mirror = nil
	if err := u.run(ctx, len(layout.Leaders), lists); err != nil {
		if _, tooLarge := errors.AsType[*kafkalog.TooLargeError](err); tooLarge {
			_, length := p.config.flags()
			err = fmt.Errorf("a node's list does not fit: %w, or lower %s", err, length)
		}
		return u.stats, err
	}
	p.mirror = u.mirror
	return u.stats, nil
}

// writerLife is far below the time after which brokers forget an idle producer.
const writerLife = time.Minute

// prepareWriter keeps a recent writer. Each new one is a producer that the brokers remember for a day.
func (p *Publisher) prepareWriter(ctx context.Context, layout kafkaconn.Topic) error {
	if p.writer != nil && time.Since(p.madeAt) < writerLife && reflect.DeepEqual(layout, p.layout) {
		return nil
	}
	writer, err := kafkalog.NewWriter(ctx, p.client, layout)
	if err == nil {
		p.writer, p.layout, p.madeAt = writer, layout, time.Now()
	}
	return err
}

// sync brings the mirror up to date with the topic.
func (p *Publisher) sync(ctx context.Context) (kafkaconn.Topic, error) {
	compacted := map[string]string{"cleanup.policy": "compact"}
	layout, err := p.client.EnsureTopic(ctx, 0, compacted)
	if err != nil {
		return layout, err
	}
	if p.mirror != nil {
		if current, err := p.mirror.current(ctx, p.client); current || err != nil {
			return layout, err
		}
	}
	p.mirror, p.writer = nil, nil
	if err := p.checkCompacted(ctx); err != nil {
		return layout, err
	}
	p.mirror, err = readMirror(ctx, p.client, p.config)
	if err != nil {
		return layout, err
	}
	// Asked again, so that it has every partition that the mirror has.
	return p.client.EnsureTopic(ctx, 0, compacted)
}

func (p *Publisher) checkCompacted(ctx context.Context) error {
	var policy string
	err := p.client.Retry(ctx, func() (err error) {
		policy, err = p.client.TopicSetting(ctx, p.config.Topic, "cleanup.policy")
		if errors.Is(err, schema.ErrUsage) { // such as no right to describe it
			p.client.Log.Warn("cannot check that the topic is compacted", "error", err)
			policy, err = "compact", nil
		}
		return err
	})
	if err == nil && strings.TrimSpace(policy) != "compact" {
		flag, _ := p.config.flags()
		return schema.UsageErrorf("%s %q has cleanup.policy=%s, so retention would delete the lists that do not change; "+
			"set cleanup.policy=compact, or name a topic that does not exist yet", flag, p.config.Topic, policy)
	}
	return err
}
