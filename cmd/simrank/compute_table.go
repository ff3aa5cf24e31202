package main

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/simrank/simrank/internal/storage/lake"
	"github.com/simrank/simrank/schema"
)

// withTableInput gives work an input that is an Iceberg table as an Arrow stream
// on standard input. Columns are then chosen and read as those of any file are.
func (p *program) withTableInput(work func(context.Context, []string) error) func(context.Context, []string) error {
	return func(ctx context.Context, paths []string) error {
		input, c := paths[0], &p.files
		named := p.lakehouse.catalog != "" && isTableName(input)
		switch {
		case !named && p.lakehouse.namespace == "" && p.call.Typed("catalog"):
			return errUnusedCatalog
		case !named && (input == "-" || !lake.IsIceberg(ctx, input)):
			return work(ctx, paths)
		case len(paths) > 1:
			return schema.UsageErrorf("an Iceberg table must be the only input: add the others in a second run, with --append")
		case c.Format != "auto" && c.Format != "parquet":
			return schema.UsageErrorf("--format is %s, but the input is an Iceberg table", c.Format)
		}
		ctx, stop := context.WithCancel(ctx)
		defer stop()
		r, w := io.Pipe()
		context.AfterFunc(ctx, func() { w.CloseWithError(ctx.Err()) })
		go func() { w.CloseWithError(notAnEnd(p.readIceberg(ctx, input, named, w))) }()
		c.Format, c.Stdin = "arrow", r
		c.StdinName, _, _ = strings.Cut(input, "?")
		return work(ctx, []string{"-"})
	}
}

// notAnEnd keeps a cut connection from passing for the end of the table, or for damage.
func notAnEnd(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New(err.Error())
	}
	return err
}

// isTableName is true of NAMESPACE.TABLE, unless a file has that name.
func isTableName(input string) bool {
	_, err := os.Lstat(input)
	return errors.Is(err, fs.ErrNotExist) && strings.Contains(input, ".") && !strings.ContainsAny(input, `/*?[`)
}
