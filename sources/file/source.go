// Package file reads edge events from files, folders, globs and standard input.
// docs/input.md describes the formats and what is detected. Paths may be s3://,
// gs:// or azblob:// URLs in a program that imports sinks/tables/cloud.
package file

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"sync"

	"github.com/simrank/simrank/internal/base/setting"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file/internal/locate"
)

// Config says what to read and how. Each string is the flag of the same name;
// empty means that it was not given.
type Config struct {
	Paths     []string // files, folders and globs; - is standard input
	Format    string   // auto, csv, tsv, edgelist, jsonl, mtx, arrow, parquet, adjacency or baskets
	Separator string   // auto, tab, space or the characters themselves
	Header    string   // auto, yes or no
	Encoding  string   // auto or a name such as windows-1252
	Comment   string   // auto, none, or what starts a comment line
	Mapping   schema.Mapping
	// Graph is directed, undirected or bipartite. When it is empty the files
	// decide, and the caller must build the kind that Source.Graph returns.
	Graph      string
	NeedTime   bool         // every added edge must have a time, as with --window
	SkipBad    bool         // bad rows go to Batch.Rejected
	AllowEmpty bool         // input without a single byte is no error, as with --append
	Stdin      io.Reader    // nil means os.Stdin
	StdinName  string       // what messages and rejected rows call Stdin; empty is "standard input"
	Logger     *slog.Logger // nil logs nothing
}

// Source delivers the files' events in order. It reads a little ahead of Next.
type Source struct {
	settings *settings
	files    []locate.File
	release  context.CancelFunc // ends the requests to buckets
	opened   map[int]*input     // what Graph has looked at and cannot be opened again

	graph    string
	graphErr error
	decide   sync.Once
	decided  chan struct{}

	batches chan schema.Batch
	err     error // why batches was closed
	stop    context.CancelFunc
}

// New checks c and finds the files. The errors for a wrong setting, a missing
// file and a glob that matches nothing match schema.ErrUsage.
func New(c Config) (*Source, error) {
	settings, err := newSettings(c)
	if err != nil {
		return nil, err
	}
	open, release := context.WithCancel(context.Background())
	files, err := locate.Expand(open, c.Paths, settings.Logger)
	if err != nil {
		release()
		return nil, err
	}
	return &Source{settings: settings, files: files, release: release, opened: map[int]*input{}, decided: make(chan struct{})}, nil
}

// Graph returns the kind of graph that the events are meant for: Config.Graph,
// or else undirected or bipartite if every file declares itself so, or else
// directed. It may be called before Open, and waits for the start of a pipe.
//
// A symmetric file lists each edge once. Unless the graph is undirected, the
// source delivers such an edge in both directions.
func (s *Source) Graph(ctx context.Context) (string, error) {
	s.decide.Do(func() {
		go func() {
			defer close(s.decided)
			s.graph, s.graphErr = s.chooseGraph()
		}()
	})
	select {
	case <-s.decided:
		return s.graph, s.graphErr
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

// Open starts reading. Files have no offsets, so it always starts at the beginning.
func (s *Source) Open(ctx context.Context, _ []schema.Offset) error {
	if _, err := s.Graph(ctx); err != nil {
		return err
	}
	ctx, s.stop = context.WithCancel(context.WithoutCancel(ctx))
	s.batches = make(chan schema.Batch, 2)
	go func() {
		defer close(s.batches)
		s.err = s.readAll(ctx)
	}()
	return nil
}

// Next returns the next batch, or io.EOF after the last file.
func (s *Source) Next(ctx context.Context) (schema.Batch, error) {
	select {
	case batch, ok := <-s.batches:
		switch {
		case ok:
			return batch, nil
		case s.err != nil:
			return batch, s.err
		}
		return batch, io.EOF
	case <-ctx.Done():
		return schema.Batch{}, ctx.Err()
	}
}

// Committed does nothing.
func (s *Source) Committed(context.Context, []schema.Offset) error { return nil }

// Close stops the reading. It does not wait for a pipe that has gone quiet.
func (s *Source) Close() error {
	if s.stop != nil {
		s.stop()
	}
	s.release()
	return nil
}

func (s *Source) chooseGraph() (string, error) {
	graph := s.settings.Graph
	if graph != "" {
		return graph, nil
	}
	for i, f := range s.files {
		in, err := s.settings.open(f)
		if err != nil {
			return "", err
		}
		if in.stored != nil {
			in.close()
		} else {
			s.opened[i] = in
		}
		if in.empty {
			continue
		}
		if in.graph == "" || graph != "" && in.graph != graph {
			return setting.Directed, nil
		}
		graph = in.graph
	}
	return cmp.Or(graph, setting.Directed), nil
}

func (s *Source) readAll(ctx context.Context) error {
	w := newWriter(ctx, s.settings, s.graph, s.batches)
	empty := true
	for i, f := range s.files {
		in := s.opened[i]
		if in == nil {
			var err error
			in, err = s.settings.open(f)
			if err != nil {
				return err
			}
		}
		err := in.readInto(w)
		in.close()
		if err != nil {
			return err
		}
		empty = empty && in.empty
	}
	if empty && !s.settings.AllowEmpty {
		return schema.DataErrorf("%s is empty, as after a failed export; a graph without edges needs at least a header",
			s.settings.displayName(s.files[0]))
	}
	return w.finish()
}
