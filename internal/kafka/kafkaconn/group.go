package kafkaconn

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/segmentio/kafka-go"

	"github.com/simrank/simrank/schema"
)

// commitTimeout keeps a slow group coordinator from holding up the caller. It is
// enough for a new cluster to create its offsets topic.
const commitTimeout = 15 * time.Second

// CommitOffsets stores those offsets that belong to the client's topics in a
// consumer group, without joining it.
func (c *Client) CommitOffsets(ctx context.Context, group string, offsets []schema.Offset) error {
	request := &kafka.OffsetCommitRequest{GroupID: group, GenerationID: -1, Topics: map[string][]kafka.OffsetCommit{}}
	for _, o := range offsets {
		if slices.Contains(c.topics, o.Topic) {
			request.Topics[o.Topic] = append(request.Topics[o.Topic], kafka.OffsetCommit{Partition: int(o.Partition), Offset: o.Offset})
		}
	}
	if len(request.Topics) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, commitTimeout)
	defer cancel()
	var outage Outage
	for {
		err := c.commit(ctx, request)
		if err == nil || errors.Is(err, schema.ErrUsage) || outage.Wait(ctx, c, err) != nil {
			return err
		}
	}
}

func (c *Client) commit(ctx context.Context, request *kafka.OffsetCommitRequest) error {
	subject := fmt.Sprintf("committing offsets to group %q", request.GroupID)
	response, err := c.admin().OffsetCommit(ctx, request)
	if err != nil {
		return aboutError(subject, err)
	}
	for _, partitions := range response.Topics {
		for _, p := range partitions {
			if errors.Is(p.Error, kafka.UnknownMemberId) || errors.Is(p.Error, kafka.IllegalGeneration) {
				return schema.UsageErrorf("%s: other consumers are members of it; give --group a name of its own", subject)
			}
			if p.Error != nil {
				return aboutError(subject, p.Error)
			}
		}
	}
	return nil
}
