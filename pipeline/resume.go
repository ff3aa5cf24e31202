package pipeline

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/pipeline/internal/edgeset"
	"github.com/simrank/simrank/schema"
)

func rulesOf(c schema.Config) edgeset.Rules {
	return edgeset.Rules{
		Undirected: c.Graph == setting.Undirected,
		Bipartite:  c.Graph == setting.Bipartite,
		NumericIDs: c.IDType == setting.Int64IDs,
		Weighted:   c.Weighted,
		Sum:        c.Repeats == setting.RepeatsSum,
		Window:     int64(math.Round(c.WindowSeconds * 1e6)),
	}
}

func newSet(c schema.Config) *edgeset.Set { return edgeset.New(rulesOf(c)) }

// resume takes over the latest generation, if there is one, and opens the source.
func (s *stage) resume(ctx context.Context) error {
	s.set = newSet(s.opts.Config)
	stored, err := s.builder.sink.Latest(ctx)
	if err != nil {
		return err
	}
	if stored != nil {
		if err := s.adopt(ctx, stored); err != nil {
			return err
		}
	}
	if err := s.source.Open(ctx, s.offsets); err != nil {
		return err
	}
	s.report.started(s.builder.latest)
	s.report.ingested(s.status())
	return nil
}

func (s *stage) adopt(ctx context.Context, stored *schema.Snapshot) error {
	m, o := stored.Manifest, s.opts
	s.builder.resume(stored)
	s.outdated = m.Config != o.Config || o.Recover || o.Cold && m.Solver.WarmStart || o.Full && carriesLists(&m)
	if o.Mode == ModeReplace {
		s.replaced = &schema.Snapshot{Manifest: m, Nodes: stored.Nodes, Edges: stored.Edges, History: stored.History}
		return checkReplaceable(&m)
	}
	if err := checkMeaning(&m, o.Config); err != nil {
		return err
	}
	set, err := unlessCancelled(ctx, func() (*edgeset.Set, error) { return restore(stored, o.Config) })
	if err != nil {
		return err
	}
	s.set = set
	s.backlog = backlog{total: m.Events, published: m.Events, attempted: count(m.Events)}
	if err := s.loadBookmark(ctx, &m); err != nil {
		return err
	}
	if offsets := s.bookmark.after(&m); len(offsets) > 0 {
		s.offsets = offsets
	}
	s.report.Info("resuming", "generation", m.Generation, "nodes", m.Nodes, "edges", m.Edges)
	return nil
}

func restore(stored *schema.Snapshot, c schema.Config) (*edgeset.Set, error) {
	set, err := edgeset.Restore(rulesOf(c), stored)
	switch generation := stored.Manifest.Generation; {
	case errors.Is(err, edgeset.ErrTimeless):
		return nil, schema.DataErrorf("--window cannot apply to generation %d, since %w: %s", generation, err, startAfresh)
	case err != nil:
		return nil, schema.DataErrorf("the state of generation %d is damaged: %w; resume from an earlier one with --from-generation", generation, err)
	}
	return set, nil
}

const startAfresh = "keep the stored setting, or build the graph again in a new --out"

func checkReplaceable(m *schema.Manifest) error {
	if len(m.Offsets) == 0 {
		return nil
	}
	return schema.DataErrorf("generation %d was read from the topic %s, and files cannot replace its graph without losing the events before its offsets: "+
		"add them to it with --append, or use a new --out", m.Generation, m.Offsets[0].Topic)
}

// checkMeaning refuses settings under which the stored graph would be another
// than its events would give.
func checkMeaning(m *schema.Manifest, now schema.Config) error {
	was := m.Config
	for _, setting := range [][2]string{
		{"--graph " + was.Graph, "--graph " + now.Graph},
		{"--id-type " + was.IDType, "--id-type " + now.IDType},
		{"--repeats " + was.Repeats, "--repeats " + now.Repeats},
		{weightFlag(was), weightFlag(now)},
	} {
		if setting[0] != setting[1] {
			return meaningError(m, setting[0], setting[1], "")
		}
	}
	switch {
	case was.WindowSeconds > 0 && (now.WindowSeconds == 0 || now.WindowSeconds > was.WindowSeconds):
		return meaningError(m, windowFlag(was), windowFlag(now), " (the edges that have expired are gone)")
	case was.WindowSeconds == 0 && now.WindowSeconds > 0 && was.Repeats == setting.RepeatsSum:
		return meaningError(m, windowFlag(was), windowFlag(now), " (its sums cannot be split by time)")
	}
	return nil
}

func meaningError(m *schema.Manifest, was, now, why string) error {
	return schema.DataErrorf("generation %d was built with %s, and cannot be continued with %s%s: %s", m.Generation, was, now, why, startAfresh)
}

func weightFlag(c schema.Config) string {
	if c.Weighted {
		return "--weight"
	}
	return "no --weight"
}

func windowFlag(c schema.Config) string {
	const day = 24 * time.Hour
	switch window := time.Duration(rulesOf(c).Window) * time.Microsecond; {
	case window == 0:
		return "no --window"
	case window%day == 0:
		return fmt.Sprintf("--window %dd", int64(window/day))
	default:
		return "--window " + window.String()
	}
}
