// Package produce sends the events of edge files to a topic.
package produce

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/simrank/simrank/internal/kafka/producer"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file"
)

// Counts is the outcome of Files.
type Counts struct {
	Sent    int64 `json:"sent"`
	Skipped int64 `json:"skipped"` // bad rows
}

// Files sends the events of files. What is sent cannot be taken back, so files
// that can be read twice are checked to their end first.
func Files(ctx context.Context, p *producer.Producer, c file.Config, progress func(Counts)) (Counts, error) {
	var counts Counts
	if !slices.ContainsFunc(c.Paths, IsPipe) {
		quiet := c
		quiet.Logger = nil
		if err := eachBatch(ctx, quiet, func(schema.Batch) error { return nil }); err != nil {
			return counts, fmt.Errorf("%w; nothing was sent", err)
		}
	}
	if c.Format == "baskets" {
		c.Logger.Warn("baskets are numbered from 1, and merge with any that the topic has under the same numbers")
	}
	err := eachBatch(ctx, c, func(batch schema.Batch) error {
		for _, row := range batch.Rejected {
			c.Logger.Warn("skipped a bad row", "file", row.Source, "row", row.Offset, "reason", row.Reason)
			counts.Skipped++
		}
		if batch.Events == nil {
			return nil
		}
		if err := p.Write(ctx, batch); err != nil {
			return err
		}
		counts.Sent += batch.Events.NumRows()
		progress(counts)
		return nil
	})
	if err != nil && counts.Sent > 0 {
		err = fmt.Errorf("%w; at least %d events were already sent", err, counts.Sent)
	}
	return counts, err
}

// IsPipe reports whether a path can be read only once.
func IsPipe(path string) bool {
	info, err := os.Stat(path)
	return path == "-" || err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

func eachBatch(ctx context.Context, c file.Config, use func(schema.Batch) error) (err error) {
	source, err := file.New(c)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	return Drain(ctx, source, use)
}

// Drain opens a source and reads it to its end.
func Drain(ctx context.Context, source *file.Source, use func(schema.Batch) error) error {
	if err := source.Open(ctx, nil); err != nil {
		return err
	}
	for {
		batch, err := source.Next(ctx)
		if err == io.EOF { //nolint:errorlint // a wrapped EOF is a broken file
			return nil
		}
		if err == nil {
			err = use(batch)
		}
		if err != nil {
			return err
		}
	}
}
