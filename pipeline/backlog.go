package pipeline

import (
	"fmt"
	"slices"

	"github.com/simrank/simrank/schema"
)

const (
	// rejectedBudget is the bytes of bad events that bring a rebuild forward.
	rejectedBudget = 64 << 20
	// rejectedCeiling is the bytes at which the ingest waits, or where it cannot, fails.
	rejectedCeiling = 4 * rejectedBudget
	// fewBadEvents is too few to condemn a topic that is still being written.
	fewBadEvents = 10
	// badStretch is the least number of bad events that condemn the new part of a good topic.
	badStretch = 100
)

// backlog counts the events that no generation holds yet, and keeps the bad ones.
type backlog struct {
	total, published schema.EventCounts
	attempted        int64 // the events in the last snapshot
	rejected         []schema.Rejected
	bytes            int
}

func count(e schema.EventCounts) int64 { return e.Applied + e.Rejected }

func (b *backlog) pending() schema.EventCounts {
	return schema.EventCounts{Applied: b.total.Applied - b.published.Applied, Rejected: b.total.Rejected - b.published.Rejected}
}

// fresh is the number of events that no rebuild has tried to publish.
func (b *backlog) fresh() int64 { return count(b.total) - b.attempted }

// add returns the batch's first bad event, if none was waiting before it.
func (b *backlog) add(batch schema.Batch) (first *schema.Rejected) {
	if batch.Events != nil {
		b.total.Applied += batch.Events.NumRows()
	}
	if len(b.rejected) == 0 && len(batch.Rejected) > 0 {
		first = &batch.Rejected[0]
	}
	b.total.Rejected += int64(len(batch.Rejected))
	b.rejected = append(b.rejected, batch.Rejected...)
	b.bytes += rejectedBytes(batch.Rejected)
	return first
}

// publish drops what a generation with these counts holds.
func (b *backlog) publish(events schema.EventCounts) {
	b.rejected = slices.Clone(b.rejected[events.Rejected-b.published.Rejected:])
	b.bytes = rejectedBytes(b.rejected)
	b.published = events
}

func rejectedBytes(rejected []schema.Rejected) (bytes int) {
	const fixed = 96
	for _, r := range rejected {
		bytes += fixed + len(r.Key) + len(r.Value) + len(r.Reason)
	}
	return bytes
}

func (b *backlog) full() bool     { return b.bytes >= rejectedBudget }
func (b *backlog) overfull() bool { return b.bytes >= rejectedCeiling }

// checkMostlyGood fails when most events are bad: of all so far, or of the new
// ones if they are files or many.
func (b *backlog) checkMostlyGood(mode Mode) error {
	pending := b.pending()
	if mostlyBad(pending) && (mode == ModeAppend || pending.Rejected >= badStretch) {
		return b.mostlyBadError(pending)
	}
	return b.checkTotal()
}

func (b *backlog) checkTotal() error {
	if mostlyBad(b.total) && len(b.rejected) > 0 {
		return b.mostlyBadError(b.total)
	}
	return nil
}

// checkRoom is for input that has to fit one generation.
func (b *backlog) checkRoom(mode Mode) error {
	if !b.overfull() {
		return nil
	}
	if err := b.checkMostlyGood(mode); err != nil {
		return err
	}
	return schema.DataErrorf("%d bad events take more than the %s that one generation keeps: mend them, or split the input (for a topic, run once without --shards); the first is %s",
		len(b.rejected), size(rejectedCeiling), describe(&b.rejected[0]))
}

func mostlyBad(e schema.EventCounts) bool { return e.Rejected > e.Applied }

func (b *backlog) mostlyBadError(e schema.EventCounts) error {
	return schema.DataErrorf("most events are bad (%d of %d), which --on-bad-event skip does not cover: check --format, --src and --dst; the first is %s",
		e.Rejected, count(e), describe(&b.rejected[0]))
}

func describe(r *schema.Rejected) string {
	if r.Partition < 0 {
		return fmt.Sprintf("%s:%d: %s", r.Source, r.Offset, r.Reason)
	}
	return fmt.Sprintf("topic %s, partition %d, offset %d: %s", r.Source, r.Partition, r.Offset, r.Reason)
}
