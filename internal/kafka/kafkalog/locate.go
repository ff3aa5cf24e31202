package kafkalog

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
	"github.com/simrank/simrank/schema"
)

// locate learns the topics' layout, and checks the position of each partition
// that is new, has changed its leader or has failed.
func (f *fetcher) locate(ctx context.Context) error {
	topics, err := f.client.Topics(ctx)
	if missing, ok := errors.AsType[*kafkaconn.MissingTopicError](err); ok && f.known(missing.Topic) {
		return schema.DataErrorf("%w, although it has been read before: it was deleted, or --brokers names another cluster", missing)
	}
	if err != nil {
		return err
	}
	for i := range topics {
		err = graver(err, f.adopt(&topics[i]))
	}
	unchecked := f.feeds(func(p *feed) bool { return !p.checked && p.leader.Address != "" })
	ranges, asked := f.ranges(ctx, unchecked)
	err = graver(err, asked)
	for _, p := range unchecked {
		if r := ranges[p]; r.complete() {
			err = graver(err, f.check(p, r))
		}
	}
	for _, p := range f.feeds(func(p *feed) bool { return !p.checked }) {
		err = graver(err, kafkaconn.CodeError(int16(kafka.LeaderNotAvailable), "%s", p))
	}
	if err == nil {
		f.located = time.Now()
	}
	return err
}

func (f *fetcher) known(topic string) bool {
	return f.topics[topic] != nil || slices.ContainsFunc(f.options.From, func(o schema.Offset) bool { return o.Topic == topic })
}

// adopt brings a topic's feeds in line with its layout.
func (f *fetcher) adopt(topic *kafkaconn.Topic) error {
	f.addFeeds(topic)
	var err error
	for i, p := range f.topics[topic.Name] {
		if i >= len(topic.Leaders) {
			err = graver(err, f.vanished(p, topic))
			continue
		}
		leader := topic.Leaders[i]
		sameTopic := p.topic != nil && p.topic.ID == topic.ID
		if sameTopic && p.checked && leader.Epoch < p.leader.Epoch {
			continue // news from a broker that lags
		}
		p.checked = p.checked && sameTopic && leader == p.leader
		p.topic, p.leader, p.gone = topic, leader, false
	}
	return err
}

// addFeeds gives a feed to every partition that the topic has or once had.
func (f *fetcher) addFeeds(topic *kafkaconn.Topic) {
	feeds, count := f.topics[topic.Name], len(topic.Leaders)
	if feeds != nil && (f.options.Once || count <= len(feeds)) {
		return
	}
	stored := map[int]schema.Offset{}
	for _, o := range f.options.From {
		if o.Topic == topic.Name {
			stored[int(o.Partition)] = o
			count = max(count, int(o.Partition)+1)
		}
	}
	// A partition that joins a known topic has to be read from offset 0.
	fresh := !f.known(topic.Name)
	for i := len(feeds); i < count; i++ {
		o, ok := stored[i]
		if !ok {
			o = schema.Offset{Topic: topic.Name, Partition: int32(i)}
		}
		feeds = append(feeds, &feed{
			stored: o, freed: f.freed, fresh: fresh,
			next: o.Offset, epoch: o.Epoch, topicID: o.TopicID, limit: math.MaxInt64,
		})
	}
	f.topics[topic.Name] = feeds
}

// vanished handles a partition that its topic no longer has.
func (f *fetcher) vanished(p *feed, topic *kafkaconn.Topic) error {
	switch id := topic.ID.String(); {
	case p.gone:
		return nil
	case p.next == 0: // nothing of it was read
	case id != "" && id == p.topicID: // a topic never shrinks, so this broker lags
		return kafkaconn.CodeError(int16(kafka.UnknownTopicOrPartition), "%s", p)
	default:
		if err := f.gap(p, "the topic was re-created without this partition", "what remains"); err != nil {
			return err
		}
	}
	p.gone, p.checked, p.stable, p.topicID = true, false, 0, ""
	f.send(p, &chunk{gone: true})
	return nil
}

// check makes sure that the log still leads up to p's position.
func (f *fetcher) check(p *feed, r *logRange) error {
	id := p.topic.ID.String()
	to := chunk{end: r.start}
	var cause string
	switch {
	case id != "" && p.topicID != "" && id != p.topicID:
		cause = fmt.Sprintf("the topic was deleted and re-created (its id was %s and is %s)", p.topicID, id)
	case p.fresh:
	case p.next < r.start:
		cause = fmt.Sprintf("retention has deleted offsets %d to %d, which were not read yet", p.next, r.start-1)
	case p.next <= r.shared():
		to = chunk{end: p.next, epoch: p.epoch}
	case id == "" || p.topicID == "" || r.shared() < r.start:
		cause = fmt.Sprintf("the log was truncated or re-created, and no longer holds what was read before offset %d", p.next)
	default:
		cause = fmt.Sprintf("the log was truncated at offset %d, after it had been read up to offset %d", r.shared(), p.next)
		to = chunk{end: r.shared(), epoch: r.epoch}
	}
	if cause != "" {
		if err := f.gap(p, cause, fmt.Sprintf("offset %d", to.end)); err != nil {
			return err
		}
	}
	switch {
	case !f.options.Once:
		p.stable = r.stable
	case p.limit == math.MaxInt64 || cause != "" || r.end < p.limit:
		p.stable, p.limit = r.stable, r.stable
	}
	p.checked, p.topicID = true, id
	f.send(p, &to)
	return nil
}

// gap fails, or logs that the reader goes on from elsewhere.
func (f *fetcher) gap(p *feed, cause, from string) error {
	if !f.options.ResumeAtGaps {
		return schema.DataErrorf("%s: %s; to accept that and go on from %s, run with --on-offset-gap resume", p, cause, from)
	}
	f.client.Log.Warn("resuming after an offset gap",
		"topic", p.stored.Topic, "partition", p.stored.Partition, "cause", cause, "from", from)
	return nil
}
