package topic

import (
	"context"
	"fmt"
	"iter"

	"github.com/simrank/simrank/internal/kafka/kafkalog"
)

// update sends the difference between one generation and the mirror, and applies
// it to the mirror.
type update struct {
	mirror    *mirror
	writer    *kafkalog.Writer
	format    format
	tolerance float64
	message   message
	stats     Stats
}

func (u *update) run(ctx context.Context, lists iter.Seq2[List, error]) error {
	u.mirror.round++
	// Records in a partition that their key has left go first, so that a consumer
	// does not see their tombstones after the new lists.
	if err := u.remove(ctx, u.misplaced); err != nil {
		return err
	}
	for list, err := range lists {
		if err == nil {
			err = ctx.Err()
		}
		if err == nil && len(list.Neighbors) > 0 {
			err = u.put(ctx, &list)
		}
		if err != nil {
			return err
		}
	}
	return u.remove(ctx, func(_ slot, e entry) bool { return e.round != u.mirror.round })
}

func (u *update) misplaced(at slot, _ entry) bool {
	return u.writer.Partition([]byte(at.key)) != at.partition
}

func (u *update) put(ctx context.Context, list *List) error {
	if err := u.format.fill(&u.message, list); err != nil {
		return err
	}
	key := u.format.key(list)
	at := slot{key, u.writer.Partition([]byte(key))}
	e, ok := u.mirror.entries[at]
	if ok && u.mirror.matches(e, &u.message, u.tolerance) {
		u.stats.Unchanged++
	} else {
		value, err := u.format.encode(&u.message)
		if err != nil {
			return fmt.Errorf("the list of node %q: %w", list.Node, err)
		}
		if err := u.write(ctx, at, value); err != nil {
			return err
		}
		e = u.mirror.newEntry(&u.message)
		u.stats.Sent++
	}
	e.round = u.mirror.round
	u.mirror.entries[at] = e
	return nil
}

// remove sends a tombstone for each stale entry, and flushes.
func (u *update) remove(ctx context.Context, stale func(slot, entry) bool) error {
	for at, e := range u.mirror.entries {
		if !stale(at, e) {
			continue
		}
		if err := u.write(ctx, at, nil); err != nil {
			return err
		}
		delete(u.mirror.entries, at)
		u.stats.Removed++
	}
	return u.writer.Flush(ctx)
}

func (u *update) write(ctx context.Context, at slot, value []byte) error {
	u.mirror.length++
	return u.writer.Write(ctx, at.partition, []byte(at.key), value)
}
