package main

import (
	"context"
	"slices"

	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sinks/tables"
	"github.com/simrank/simrank/sinks/topic"
)

// featureTopic is a topic to keep equal to a table, and the flag that named it.
type featureTopic struct {
	flag string
	topic.Config
}

func (p *program) featureTopics() []featureTopic {
	c := p.publish
	c.Connection, c.Logger = p.kafkaConnection(), p.log
	topics := []featureTopic{{"--publish-topic", c}}
	c.Topic, c.Recommendations = p.recommendationsTopic, true
	topics = append(topics, featureTopic{"--publish-recommendations", c})
	return slices.DeleteFunc(topics, func(t featureTopic) bool { return t.Topic == "" })
}

func (p *program) checkFeatureTopics() error {
	for _, t := range p.featureTopics() {
		switch {
		case len(p.connection.Brokers) == 0:
			return schema.UsageErrorf("%s needs --brokers", t.flag)
		case slices.Contains(p.events.Topics, t.Topic):
			return schema.UsageErrorf("%s %q is also an input --topic: give it a topic of its own", t.flag, t.Topic)
		case t.Recommendations && t.Topic == p.publish.Topic:
			return schema.UsageErrorf("%s %q is also the --publish-topic: give it a topic of its own", t.flag, t.Topic)
		case t.Recommendations && p.stage.Config.Recommend == 0 && p.call.Command != "commit":
			return schema.UsageErrorf("%s needs --recommend N", t.flag)
		}
	}
	return nil
}

func (p *program) publishLists(ctx context.Context, dir *tables.Dir, m *schema.Manifest, t featureTopic, publisher *topic.Publisher) error {
	g, err := dir.Generation(ctx, m.Generation)
	if err != nil {
		return err
	}
	lists := g.Lists
	if t.Recommendations {
		lists = g.Recommendations
	}
	stats, err := publisher.PublishLists(ctx, m, lists(ctx))
	if err == nil {
		p.log.Info("updated the feature topic", "topic", t.Topic, "generation", m.Generation,
			"sent", stats.Sent, "unchanged", stats.Unchanged, "removed", stats.Removed)
	}
	return err
}
