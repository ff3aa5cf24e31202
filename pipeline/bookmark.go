package pipeline

import (
	"context"
	"slices"
	"time"

	"github.com/simrank/simrank/schema"
)

// bookmarkEvery is far below any retention, and rare enough for an object store.
const bookmarkEvery = time.Minute

// bookmark is how far the source was read without finding an event for a new
// generation: past records that a filter drops, say, or transaction markers.
// Without it a restart would take their deletion for a gap.
type bookmark struct {
	generation int64
	offsets    []schema.Offset
}

// after returns where to resume from a generation.
func (b bookmark) after(m *schema.Manifest) []schema.Offset {
	if b.generation == m.Generation && b.offsets != nil {
		return b.offsets
	}
	return m.Offsets
}

func (s *stage) loadBookmark(ctx context.Context, m *schema.Manifest) error {
	sink, ok := s.builder.sink.(BookmarkSink)
	if !ok || s.opts.Recover {
		return nil
	}
	offsets, err := sink.Bookmark(ctx, m)
	s.bookmark = bookmark{m.Generation, offsets}
	return err
}

// moveBookmark stores the offsets, if they have moved and the latest generation
// has every event before them.
func (s *stage) moveBookmark(ctx context.Context) error {
	sink, ok := s.builder.sink.(BookmarkSink)
	if !ok || s.task != nil {
		return nil
	}
	latest := s.builder.latest
	if latest == nil || s.outdated || s.backlog.total != latest.Events || slices.Equal(s.offsets, s.bookmark.after(latest)) {
		return nil
	}
	if err := sink.SetBookmark(ctx, latest, s.offsets); err != nil {
		return err
	}
	s.bookmark = bookmark{latest.Generation, s.offsets}
	s.tellSource(ctx, s.offsets)
	return nil
}

// tryBookmark is moveBookmark for a continuous run, which outlives a failure.
func (s *stage) tryBookmark(ctx context.Context, limit time.Duration) {
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if err := s.moveBookmark(limited); err != nil && !cancelled(ctx, err) {
		s.report.Warn("could not store how far the source was read; a restart reads again from the stored offsets", "error", err)
	}
}

// bookmarkTicks never fires in a run that has an end.
func (s *stage) bookmarkTicks() <-chan time.Time {
	switch {
	case s.opts.Mode != ModeFollow:
		return nil
	case s.opts.Every > 0:
		return time.Tick(min(s.opts.Every, bookmarkEvery))
	}
	return time.Tick(bookmarkEvery)
}
