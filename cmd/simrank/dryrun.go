package main

import (
	"context"
	"errors"
	"log/slog"

	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/cmd/simrank/internal/inspect"
	"github.com/simrank/simrank/cmd/simrank/internal/produce"
	"github.com/simrank/simrank/schema"
	"github.com/simrank/simrank/sources/file"
)

type work = func(ctx context.Context, args []string) error

// withDryRun adds --dry-run to the output flags, and returns what runs it or compute.
func (p *program) withDryRun(output cli.Group, compute work) (cli.Group, work) {
	var dry bool
	for i := range output.Flags {
		output.Flags[i].Unless = "dry-run"
	}
	output.Flags = append(output.Flags, cli.Flag{Name: "dry-run", Value: cli.Switch(&dry),
		Help: "print how the input is understood, and stop; needs no --out"})
	return output, func(ctx context.Context, paths []string) error {
		switch {
		case dry:
			return p.dryRun(ctx, paths)
		case p.out == "":
			return schema.UsageErrorf("missing --out DIR")
		}
		return compute(ctx, paths)
	}
}

// dryRun reads the files to their end, and prints what it made of them, also when it fails on the way.
func (p *program) dryRun(ctx context.Context, paths []string) (err error) {
	preview := new(inspect.Preview)
	c := p.fileConfig(paths, p.givenGraph())
	c.Logger = slog.New(preview)
	source, err := file.New(c)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, source.Close()) }()
	graph, err := source.Graph(ctx)
	if err != nil {
		return err
	}
	preview.Start(graph, p.mapping.Weight != "")
	err = produce.Drain(ctx, source, preview.Add)
	p.display.Clear()
	return errors.Join(err, preview.Print(p.stdout, err == nil, p.view))
}
