package kafkalog

import (
	"context"
	"errors"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/simrank/simrank/internal/kafka/kafkaconn"
)

// logRange is what a leader says about a partition's log.
type logRange struct {
	start, stable, end int64
	// epochEnd is where the log leaves the leader epoch of the last batch read,
	// and epoch is the latest epoch before that point.
	epochEnd int64
	epoch    int32
	awaited  int // questions without an answer
}

func (r *logRange) complete() bool { return r.awaited == 0 }

// shared is the offset up to which the log can be the one that was read.
func (r *logRange) shared() int64 { return min(r.end, r.epochEnd) }

// Timestamps that stand for the ends of a log.
const (
	latest   = -1
	earliest = -2
)

// ranges asks the leaders about the feeds. On an error some ranges are incomplete.
func (f *fetcher) ranges(ctx context.Context, feeds []*feed) (map[*feed]*logRange, error) {
	ranges := map[*feed]*logRange{}
	for _, p := range feeds {
		ranges[p] = new(logRange)
	}
	var err error
	for _, question := range []struct {
		timestamp int64
		isolation int8
		store     func(*logRange, int64)
	}{
		{latest, readCommitted, func(r *logRange, offset int64) { r.stable = offset }},
		{earliest, 0, func(r *logRange, offset int64) { r.start = offset }},
		{latest, 0, func(r *logRange, offset int64) { r.end, r.epochEnd = offset, offset }},
	} {
		feeds = await(feeds, ranges)
		err = graver(err, f.listOffsets(ctx, feeds, question.timestamp, question.isolation, func(p *feed, offset int64) {
			question.store(ranges[p], offset)
			ranges[p].awaited--
		}))
	}
	var read []*feed // those with history in this log that a new leader may not share
	for _, p := range feeds {
		if r := ranges[p]; r.complete() && p.next > r.start && p.epoch >= 0 && p.leader.Epoch >= 0 {
			read = append(read, p)
		}
	}
	return ranges, graver(err, f.epochEnds(ctx, await(read, ranges), ranges))
}

// await counts one more question for the feeds that have answered all so far,
// and returns them.
func await(feeds []*feed, ranges map[*feed]*logRange) (answering []*feed) {
	for _, p := range feeds {
		if r := ranges[p]; r.complete() {
			r.awaited++
			answering = append(answering, p)
		}
	}
	return answering
}

func (f *fetcher) listOffsets(ctx context.Context, feeds []*feed, timestamp int64, isolation int8, found func(*feed, int64)) error {
	return eachLeader(feeds, func(address string, feeds []*feed) (kmsg.Response, error) {
		request := &kmsg.ListOffsetsRequest{Version: 7, ReplicaID: -1, IsolationLevel: isolation}
		for _, group := range byTopic(feeds) {
			topic := kmsg.ListOffsetsRequestTopic{Topic: group[0].stored.Topic}
			for _, p := range group {
				topic.Partitions = append(topic.Partitions, kmsg.ListOffsetsRequestTopicPartition{
					Partition: p.stored.Partition, CurrentLeaderEpoch: p.leader.Epoch, Timestamp: timestamp,
				})
			}
			request.Topics = append(request.Topics, topic)
		}
		return f.client.Request(ctx, address, request, 2)
	}, func(_ []*feed, answer kmsg.Response) (err error) {
		for _, t := range answer.(*kmsg.ListOffsetsResponse).Topics {
			for _, got := range t.Partitions {
				p := f.feed(t.Topic, got.Partition)
				if p != nil && got.ErrorCode == 0 && got.Offset >= 0 {
					found(p, got.Offset)
				}
				err = graver(err, kafkaconn.CodeError(got.ErrorCode, "listing the offsets of %s", p))
			}
		}
		return err
	})
}

// epochEnds finds where each log parts from the one that was read (KIP-320).
func (f *fetcher) epochEnds(ctx context.Context, feeds []*feed, ranges map[*feed]*logRange) error {
	return eachLeader(feeds, func(address string, feeds []*feed) (kmsg.Response, error) {
		request := &kmsg.OffsetForLeaderEpochRequest{Version: 4, ReplicaID: -1}
		for _, group := range byTopic(feeds) {
			topic := kmsg.OffsetForLeaderEpochRequestTopic{Topic: group[0].stored.Topic}
			for _, p := range group {
				topic.Partitions = append(topic.Partitions, kmsg.OffsetForLeaderEpochRequestTopicPartition{
					Partition: p.stored.Partition, CurrentLeaderEpoch: p.leader.Epoch, LeaderEpoch: p.epoch,
				})
			}
			request.Topics = append(request.Topics, topic)
		}
		answer, err := f.client.Request(ctx, address, request, 3)
		if errors.Is(err, kafkaconn.ErrUnsupported) {
			return nil, nil
		}
		return answer, err
	}, func(feeds []*feed, answer kmsg.Response) (err error) {
		if answer == nil { // the end of the log is all there is to go by
			for _, p := range feeds {
				ranges[p].awaited--
			}
			return nil
		}
		for _, t := range answer.(*kmsg.OffsetForLeaderEpochResponse).Topics {
			for _, got := range t.Partitions {
				p := f.feed(t.Topic, got.Partition)
				if r := ranges[p]; r != nil && got.ErrorCode == 0 {
					r.awaited--
					// No end is given for an epoch that the log has not reached, and
					// also by brokers that keep no epochs.
					if got.EndOffset >= 0 || p.epoch > p.leader.Epoch {
						r.epochEnd, r.epoch = got.EndOffset, got.LeaderEpoch
					}
				}
				err = graver(err, kafkaconn.CodeError(got.ErrorCode, "checking the leader epoch of %s", p))
			}
		}
		return err
	})
}
