package topic

import (
	"context"
	"fmt"
	"iter"

	"github.com/simrank/simrank/internal/kafka/kafkalog"
	"github.com/simrank/simrank/schema"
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
	key       []byte
	listed    []*entry
	next      int // the place in the mirror's order where the next list is expected
}

func (u *update) run(ctx context.Context, partitions int, lists iter.Seq2[schema.NamedList, error]) error {
	m := u.mirror
	m.round++
	if partitions != m.partitions {
		// Records in a partition that their key has left go first, so that a consumer
		// does not see their tombstones after the new lists.
		if err := u.remove(ctx, u.misplaced); err != nil {
			return err
		}
		m.partitions, m.listed = partitions, nil
	}
	u.listed = make([]*entry, 0, len(m.entries))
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
	m.listed = u.listed
	if len(m.listed) == len(m.entries) {
		return u.writer.Flush(ctx)
	}
	return u.remove(ctx, func(e *entry) bool { return e.round != m.round })
}

func (u *update) misplaced(e *entry) bool { return u.writer.Partition([]byte(e.key)) != e.partition }

// find returns the slot of u.key, and its entry if it has one.
func (u *update) find() (slot, *entry) {
	m := u.mirror
	if u.next < len(m.listed) && m.listed[u.next].key == string(u.key) {
		e := m.listed[u.next]
		u.next++
		return e.slot, e
	}
	at := slot{string(u.key), u.writer.Partition(u.key)}
	e := m.entries[at]
	if e != nil {
		u.next = int(e.place) + 1
	}
	return at, e
}

func (u *update) put(ctx context.Context, list *schema.NamedList) error {
	if err := u.format.fill(&u.message, list); err != nil {
		return err
	}
	u.key = u.format.appendKey(u.key[:0], list)
	at, e := u.find()
	if e != nil && u.mirror.matches(e, &u.message, u.tolerance) {
		u.stats.Unchanged++
	} else {
		value, err := u.format.encode(&u.message)
		if err != nil {
			return fmt.Errorf("the list of node %q: %w", list.Node, err)
		}
		if err := u.write(ctx, at, value); err != nil {
			return err
		}
		e = u.mirror.record(at, &u.message)
		u.stats.Sent++
	}
	if e.round != u.mirror.round {
		e.round, e.place = u.mirror.round, int32(len(u.listed))
		u.listed = append(u.listed, e)
	}
	return nil
}

// remove sends a tombstone for each stale entry, and flushes.
func (u *update) remove(ctx context.Context, stale func(*entry) bool) error {
	for at, e := range u.mirror.entries {
		if !stale(e) {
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
