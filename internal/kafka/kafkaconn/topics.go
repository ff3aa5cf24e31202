package kafkaconn

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"strconv"

	"github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/simrank/simrank/schema"
)

// TopicID is zero on brokers that have no topic ids.
type TopicID [16]byte

// String is the form that Kafka's tools print, or empty for no id.
func (id TopicID) String() string {
	if id == (TopicID{}) {
		return ""
	}
	return base64.RawURLEncoding.EncodeToString(id[:])
}

// Topic is a topic's layout.
type Topic struct {
	Name    string
	ID      TopicID
	Leaders []Leader // by partition
}

// Leader is the broker that serves a partition.
type Leader struct {
	Address string // empty while there is none
	Epoch   int32  // -1 when the broker does not say
}

// MissingTopicError says that a topic does not exist.
type MissingTopicError struct{ Topic string }

func (e *MissingTopicError) Error() string { return fmt.Sprintf("topic %q does not exist", e.Topic) }

// Topics returns the current layout of the client's topics. It never creates one.
func (c *Client) Topics(ctx context.Context) ([]Topic, error) {
	request := &kmsg.MetadataRequest{Version: 12}
	for _, name := range c.topics {
		request.Topics = append(request.Topics, kmsg.MetadataRequestTopic{Topic: &name})
	}
	answer, err := c.RequestAny(ctx, request, 4) // the first version that can decline to create
	if err != nil {
		return nil, err
	}
	response := answer.(*kmsg.MetadataResponse)
	addresses := map[int32]string{}
	for _, b := range response.Brokers {
		addresses[b.NodeID] = net.JoinHostPort(b.Host, strconv.Itoa(int(b.Port)))
		c.remember(addresses[b.NodeID])
	}
	var topics []Topic
	for _, t := range response.Topics {
		if t.Topic == nil {
			continue
		}
		topic, err := layout(&t, addresses)
		if err != nil {
			return nil, err
		}
		topics = append(topics, topic)
	}
	if len(topics) != len(c.topics) {
		return nil, fmt.Errorf("the broker described %d of the topics %q", len(topics), c.topics)
	}
	return topics, nil
}

func layout(t *kmsg.MetadataResponseTopic, addresses map[int32]string) (Topic, error) {
	topic := Topic{Name: *t.Topic, ID: t.TopicID, Leaders: make([]Leader, len(t.Partitions))}
	code := t.ErrorCode
	switch {
	case code == int16(kafka.UnknownTopicOrPartition):
		return topic, schema.UsageErrorf("%w; create it, or check the name and --brokers", &MissingTopicError{topic.Name})
	case code == 0 && len(t.Partitions) == 0:
		code = int16(kafka.LeaderNotAvailable)
	}
	for _, p := range t.Partitions {
		if p.Partition < 0 || int(p.Partition) >= len(topic.Leaders) {
			return topic, fmt.Errorf("topic %q has %d partitions but one numbered %d", topic.Name, len(topic.Leaders), p.Partition)
		}
		topic.Leaders[p.Partition] = Leader{addresses[p.Leader], p.LeaderEpoch}
	}
	return topic, CodeError(code, "topic %q", topic.Name)
}

// EnsureTopic returns the layout of the client's one topic, which it first
// creates if it is missing, with the broker's default replication. With
// partitions 0 their number is the broker's default too.
func (c *Client) EnsureTopic(ctx context.Context, partitions int, settings map[string]string) (Topic, error) {
	var topics []Topic
	created := false
	err := c.Retry(ctx, func() (err error) {
		topics, err = c.Topics(ctx)
		missing, ok := errors.AsType[*MissingTopicError](err)
		if !ok {
			return err
		}
		if !created {
			if err := c.create(ctx, missing.Topic, partitions, settings); err != nil {
				return err
			}
			created = true
		}
		return CodeError(int16(kafka.LeaderNotAvailable), "new topic %q", missing.Topic)
	})
	if err != nil {
		return Topic{}, err
	}
	return topics[0], nil
}

func (c *Client) create(ctx context.Context, name string, partitions int, settings map[string]string) error {
	topic := kafka.TopicConfig{Topic: name, NumPartitions: partitions, ReplicationFactor: -1}
	if partitions == 0 {
		topic.NumPartitions = -1
	}
	for key, value := range settings {
		topic.ConfigEntries = append(topic.ConfigEntries, kafka.ConfigEntry{ConfigName: key, ConfigValue: value})
	}
	response, err := c.admin().CreateTopics(ctx, &kafka.CreateTopicsRequest{Topics: []kafka.TopicConfig{topic}})
	if err == nil {
		err = response.Errors[name]
	}
	if err == nil {
		c.Log.Info("created the topic", "topic", name)
	} else if !errors.Is(err, kafka.TopicAlreadyExists) {
		return aboutError(fmt.Sprintf("creating topic %q", name), err)
	}
	return nil
}

// TopicSetting returns one value of a topic's configuration.
func (c *Client) TopicSetting(ctx context.Context, topic, name string) (string, error) {
	subject := fmt.Sprintf("reading %s of topic %q", name, topic)
	response, err := c.admin().DescribeConfigs(ctx, &kafka.DescribeConfigsRequest{
		Resources: []kafka.DescribeConfigRequestResource{
			{ResourceType: kafka.ResourceTypeTopic, ResourceName: topic, ConfigNames: []string{name}},
		},
	})
	if err != nil {
		return "", aboutError(subject, err)
	}
	for _, resource := range response.Resources {
		if resource.Error != nil {
			return "", aboutError(subject, resource.Error)
		}
		for _, entry := range resource.ConfigEntries {
			if entry.ConfigName == name {
				return entry.ConfigValue, nil
			}
		}
	}
	return "", schema.UsageErrorf("%s: the broker has no such setting", subject)
}
