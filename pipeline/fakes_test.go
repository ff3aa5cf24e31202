package pipeline_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/simrank/simrank/schema"
)

// logSource reads lines such as "a b", "a b 2.5", "-a b" (a removal) and
// "!text" (a bad event), as one partition or as a file.
type logSource struct {
	lines     []string
	batchSize int
	file      bool
	more      chan []string // if set, the log has no end
	next      int

	mu           sync.Mutex
	committed    int64
	committedErr error
}

func topic(lines ...string) *logSource { return &logSource{lines: lines, batchSize: 7} }
func file(lines ...string) *logSource  { return &logSource{lines: lines, batchSize: 7, file: true} }

func (s *logSource) Open(_ context.Context, resume []schema.Offset) error {
	if len(resume) > 0 && !s.file {
		s.next = int(resume[0].Offset)
	}
	return nil
}

func (s *logSource) Next(ctx context.Context) (batch schema.Batch, err error) {
	for s.next == len(s.lines) {
		if s.more == nil {
			return batch, io.EOF
		}
		select {
		case lines := <-s.more:
			s.lines = append(s.lines, lines...)
		case <-ctx.Done():
			return batch, ctx.Err()
		}
	}
	events := schema.NewEventBuilder()
	for end := min(s.next+s.batchSize, len(s.lines)); s.next < end; s.next++ {
		if text, bad := strings.CutPrefix(s.lines[s.next], "!"); bad {
			batch.Rejected = append(batch.Rejected, schema.Rejected{Source: "t", Offset: int64(s.next), Value: []byte(text), Reason: "no good"})
		} else {
			events.Append(s.parse(s.lines[s.next]))
		}
	}
	batch.Events = events.Finish()
	if !s.file {
		batch.Offsets, batch.Lag = []schema.Offset{{Topic: "t", Offset: int64(s.next)}}, int64(len(s.lines)-s.next)
	}
	return batch, nil
}

func (s *logSource) parse(line string) *schema.Event {
	e := &schema.Event{Weight: 1, Time: schema.NoTime, LogTime: schema.NoTime}
	line, removal := strings.CutPrefix(line, "-")
	if removal {
		e.Op = schema.OpRemove
	}
	fields := strings.Fields(line)
	e.Src, e.Dst = []byte(fields[0]), []byte(fields[1])
	if len(fields) > 2 {
		e.Weight, _ = strconv.ParseFloat(fields[2], 64)
	}
	if !s.file {
		e.Lane, e.LogTime = 1, int64(1+s.next)*1e6 // a second for each event
	}
	return e
}

func (s *logSource) Committed(_ context.Context, offsets []schema.Offset) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.committed = offsets[0].Offset
	return s.committedErr
}

type row struct {
	node, neighbor string
	score          float32
}

type generation struct {
	schema.Snapshot
	rejected []schema.Rejected
	parts    map[int][]row
}

func (g *generation) rows() (rows []row) {
	for _, part := range slices.Sorted(maps.Keys(g.parts)) {
		rows = append(rows, g.parts[part]...)
	}
	return rows
}

func (g *generation) label(node int32) string {
	if g.Nodes.Sides != nil {
		return g.Nodes.Sides[node].String() + ":" + g.Nodes.Names[node]
	}
	return g.Nodes.Names[node]
}

// memorySink keeps generations in memory.
type memorySink struct {
	before func(ctx context.Context, operation string) error

	mu          sync.Mutex
	generations []*generation
	drafts      map[string]*generation
	begun       int
	staged      *schema.Staged
	plan        []byte
}

func (s *memorySink) latest() *generation {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.generations) == 0 {
		return nil
	}
	return s.generations[len(s.generations)-1]
}

// do runs an operation under the lock, unless before fails it.
func (s *memorySink) do(ctx context.Context, operation string, work func() error) error {
	if s.before != nil {
		if err := s.before(ctx, operation); err != nil {
			return err
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return work()
}

func (s *memorySink) Latest(context.Context) (*schema.Snapshot, error) {
	if g := s.latest(); g != nil {
		return new(g.Snapshot), nil
	}
	return nil, nil
}

func (s *memorySink) Begin(ctx context.Context, snapshot *schema.Snapshot, rejected []schema.Rejected) (d schema.Draft, err error) {
	err = s.do(ctx, "begin", func() error {
		s.begun++
		if s.drafts == nil {
			s.drafts = map[string]*generation{}
		}
		d = schema.Draft{Generation: int64(len(s.generations) + 1), ID: strconv.Itoa(s.begun)}
		s.drafts[d.ID] = &generation{*snapshot, rejected, map[int][]row{}}
		return nil
	})
	return d, err
}

func (s *memorySink) withDraft(ctx context.Context, operation string, d schema.Draft, work func(*generation) error) error {
	return s.do(ctx, operation, func() error {
		if s.drafts[d.ID] == nil {
			return fmt.Errorf("draft %s is gone", d.ID)
		}
		return work(s.drafts[d.ID])
	})
}

func (s *memorySink) WriteNeighbors(ctx context.Context, d schema.Draft, part int, _ schema.Nodes, all iter.Seq2[schema.Lists, error]) error {
	return s.withDraft(ctx, "neighbors", d, func(g *generation) error {
		var rows []row
		for lists, err := range all {
			if err != nil {
				return err
			}
			for i, end := range lists.Start[1:] {
				for k := lists.Start[i]; k < end; k++ {
					rows = append(rows, row{g.label(lists.First + int32(i)), g.label(lists.Neighbors[k]), lists.Scores[k]})
				}
			}
		}
		g.parts[part] = rows
		return nil
	})
}

func (s *memorySink) Commit(ctx context.Context, d schema.Draft, parts int, m *schema.Manifest) error {
	return s.withDraft(ctx, "commit", d, func(g *generation) error {
		if len(g.parts) < parts {
			return schema.DataErrorf("shards are missing")
		}
		m.Generation = d.Generation
		g.Manifest, s.generations, s.staged = *m, append(s.generations, g), nil
		delete(s.drafts, d.ID)
		return nil
	})
}

func (s *memorySink) Discard(ctx context.Context, d schema.Draft) error {
	return s.do(ctx, "discard", func() error {
		delete(s.drafts, d.ID)
		return nil
	})
}

func (s *memorySink) Stage(ctx context.Context, staged schema.Staged, plan io.WriterTo) error {
	return s.do(ctx, "stage", func() error {
		var content bytes.Buffer
		_, err := plan.WriteTo(&content)
		s.staged, s.plan = &staged, content.Bytes()
		return err
	})
}

func (s *memorySink) Staged(ctx context.Context) (staged *schema.Staged, err error) {
	err = s.do(ctx, "staged", func() error {
		if s.staged != nil {
			staged = new(*s.staged)
			staged.Manifest.Phases = maps.Clone(staged.Manifest.Phases)
		}
		return nil
	})
	return staged, err
}

func (s *memorySink) OpenPlan(ctx context.Context, d schema.Draft) (nodes schema.Nodes, plan io.ReadCloser, err error) {
	err = s.withDraft(ctx, "plan", d, func(g *generation) error {
		nodes, plan = g.Nodes, io.NopCloser(bytes.NewReader(s.plan))
		return nil
	})
	return nodes, plan, err
}
