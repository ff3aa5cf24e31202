package main

import (
	"context"
	"errors"

	"github.com/simrank/simrank/cmd/simrank/internal/cli"
	"github.com/simrank/simrank/pipeline"
	"github.com/simrank/simrank/sinks/tables"
	"github.com/simrank/simrank/sources/file"
)

func (p *program) computeCommand() *cli.Command {
	output, run := p.withDryRun(p.outputFlags(), p.compute)
	changes := cli.Group{Title: "Changes", Flags: []cli.Flag{
		{Name: "append", Value: cli.Switch(&p.appendFiles), Help: "the files are changes to the graph in --out, not the whole graph"},
	}}
	return &cli.Command{
		Name: "compute", Args: "FILE...", Summary: "Publish a generation from edge files",
		Details: `A FILE may be a folder, a glob, an s3://, gs:// or azblob:// URL, or - for standard input, and may be compressed.
			It may also be an Iceberg table: its folder, a metadata file, or NAMESPACE.TABLE in --catalog.
			The format, separator, header and usual column names are detected. The solve starts from the factors
			of the latest generation in --out.`,
		Examples: `
simrank compute links.txt.gz --out related
simrank compute ratings.csv --src userId --dst movieId --graph bipartite --side dst --out movies
simrank compute clicks.csv --dry-run
simrank compute today.parquet --append --out related
simrank compute shop.links --catalog warehouse --out related --iceberg related`,
		Groups: []cli.Group{
			output, changes, p.fileFlags(), p.fieldFlags(), p.graphFlags(), p.neighborFlags(), p.recommendFlags(), p.factorFlags(),
			p.publishFlags(), p.lakehouseFlags(), p.connectionFlags(false), p.resourceFlags(),
		},
		Run: p.action(p.withTableInput(run)),
	}
}

func (p *program) compute(ctx context.Context, paths []string) error {
	mode := pipeline.ModeReplace
	if p.appendFiles {
		mode = pipeline.ModeAppend
	}
	return p.write(ctx, p.out, func(dir *tables.Dir, rt pipeline.Runtime) (_ pipeline.Result, err error) {
		opts := p.stageOptions(mode)
		opts.Runtime = rt
		graph := p.givenGraph()
		if graph == "" && p.appendFiles {
			// Whatever is wrong with the stored generation, the stage will say.
			if stored, err := dir.Generation(ctx, p.store.FromGeneration); err == nil {
				graph = stored.Manifest.Config.Graph
			}
		}
		source, err := file.New(p.fileConfig(paths, graph))
		if err != nil {
			return pipeline.Result{}, err
		}
		defer func() { err = errors.Join(err, source.Close()) }()
		opts.Config.Graph, err = source.Graph(ctx)
		if err != nil {
			return pipeline.Result{}, err
		}
		return pipeline.Run(ctx, source, dir, opts)
	})
}

// givenGraph is empty when the files are to decide.
func (p *program) givenGraph() string {
	if p.call.Given("graph") {
		return p.stage.Config.Graph
	}
	return ""
}

func (p *program) fileConfig(paths []string, graph string) file.Config {
	c := p.files
	c.Paths, c.Graph, c.Mapping, c.Logger = paths, graph, p.fields(), p.log
	c.NeedTime, c.SkipBad, c.AllowEmpty = p.window > 0, p.onBadEvent == "skip", p.appendFiles
	return c
}
